// `npm run pack` writes the packages' tarballs to dist/, or to the folder that follows `--`.

import fs from "node:fs";
import path from "node:path";
import { buildCli } from "./lib/build-cli.js";
import { build } from "./lib/build.js";
import { Failure, inRoot, main, run } from "./lib/command.js";

const PACKAGE_FOLDERS = [".", "build/sdk"];
const BUILT = ["build/worker/burgee.wasm", "build/dashboard/index.html", "build/sdk/package.json"];

await main(async () => {
  await build();
  // Even with BURGEE_BUILD=skip, since it holds the version.
  await buildCli();
  const missing = BUILT.find((file) => !fs.existsSync(inRoot(file)));
  if (missing) throw new Failure(`${missing} is not built yet. Unset BURGEE_BUILD.`);

  const [given] = process.argv.slice(2);
  const destination = given ? path.resolve(process.env.INIT_CWD ?? ".", given) : inRoot("dist");
  fs.mkdirSync(destination, { recursive: true });
  for (const folder of PACKAGE_FOLDERS) {
    const args = ["pack", "--json", "--ignore-scripts", "--pack-destination", destination];
    const [{ filename }] = JSON.parse(await run("npm", args, { cwd: inRoot(folder), capture: true }));
    console.log(path.join(destination, filename));
  }
});
