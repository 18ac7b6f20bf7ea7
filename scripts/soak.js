// `npm run soak [-- <seconds>]` puts the existing build under load on loopback, for two minutes by default, and then
// gives it the heaviest requests. Last, it watches the SDK's memory. See tests/soak.

import { main, run } from "./lib/command.js";
import { installPackages, modernNode } from "./lib/tools.js";

await main(async () => {
  await installPackages();
  const load = ["tests/soak/load.js", ...process.argv.slice(2)];
  for (const script of [load, ["tests/soak/peaks.js"], ["tests/soak/sdk-memory.js"]]) {
    await run(modernNode(), ["--expose-gc", "--disable-warning=ExperimentalWarning", ...script]);
  }
});
