// `npm run format`

import { main, run } from "./lib/command.js";
import { installPackages, packageCommand } from "./lib/tools.js";

await main(async () => {
  await installPackages();
  for (const folder of [".", "bench", "fuzz"]) {
    await run("cargo", ["fmt", "--all", `--manifest-path=${folder}/Cargo.toml`]);
  }
  await run(...packageCommand("prettier", "prettier", ["--write", "--log-level=warn", "."]));
});
