// `npm run format`

import { main, run } from "./lib/command.js";
import { installPackages, packageCommand } from "./lib/tools.js";

await main(async () => {
  await installPackages();
  await run("cargo", ["fmt", "--all"]);
  await run(...packageCommand("prettier", "prettier", ["--write", "--log-level=warn", "."]));
});
