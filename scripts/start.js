// `npm start`. This half runs on any Node 20; serve.js runs on the Node that miniflare needs.

import { inRoot, main } from "./lib/command.js";
import { supervise, whenNpmEnds } from "./lib/supervise.js";
import { installPackages, modernNode } from "./lib/tools.js";

await main(async () => {
  whenNpmEnds(() => process.kill(process.pid, "SIGTERM"));
  await installPackages();
  supervise(modernNode(), inRoot("scripts/serve.js"));
});
