// `npm run soak` puts the existing build under two minutes of load on loopback. See tests/soak/load.js.

import { main, run } from "./lib/command.js";
import { installPackages, modernNode } from "./lib/tools.js";

await main(async () => {
  await installPackages();
  await run(modernNode(), ["--disable-warning=ExperimentalWarning", "tests/soak/load.js"]);
});
