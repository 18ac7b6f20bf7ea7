// `npm run deploy` puts Burgee on your Cloudflare account. It is safe to repeat.
//   --dry-run        builds and checks the upload, with no account
//   --url <address>  where to check /health, if not at the address that wrangler reports

import { parseArgs } from "node:util";
import { adminTokenFromEnvironment } from "./lib/admin-token.js";
import { build } from "./lib/build.js";
import { Failure, main, ROOT } from "./lib/command.js";

function readOptions() {
  try {
    const { values } = parseArgs({ options: { "dry-run": { type: "boolean" }, url: { type: "string" } } });
    return { dryRun: values["dry-run"], url: values.url && new URL(values.url).origin };
  } catch (error) {
    throw new Failure(`${error}\nUsage: npm run deploy -- [--dry-run] [--url https://flags.example.com]`);
  }
}

await main(async () => {
  const options = { ...readOptions(), adminToken: adminTokenFromEnvironment() };
  await build();
  // Reading wrangler.toml takes a package that the build may only just have installed.
  const { deploy } = await import("./lib/deploy.js");
  await deploy({ ...options, folder: ROOT });
});
