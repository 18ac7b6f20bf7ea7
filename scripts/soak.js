// `npm run soak` puts the existing build under two minutes of load on loopback, and then gives it the heaviest
// requests. Last, it watches the SDK's memory. See tests/soak.

import { main, run } from "./lib/command.js";
import { installPackages, modernNode } from "./lib/tools.js";

await main(async () => {
  await installPackages();
  for (const script of ["tests/soak/load.js", "tests/soak/peaks.js", "tests/soak/sdk-memory.js"]) {
    await run(modernNode(), ["--expose-gc", "--disable-warning=ExperimentalWarning", script]);
  }
});
