// `npm run bench`: installs the peers, builds for release and measures. See docs/performance.md.

import { spawnSync } from "node:child_process";
import { build } from "../scripts/lib/build.js";
import { attempt, Failure, inRoot, main, run } from "../scripts/lib/command.js";
import { modernNode } from "../scripts/lib/tools.js";
import { installPeers } from "./lib/install.js";
import { NATIVE_PACKAGE } from "./lib/native.js";
import { readOptions } from "./lib/options.js";

await main(async () => {
  const args = process.argv.slice(2);
  const needsPeers = !readOptions().events;
  if (needsPeers && spawnSync("wrk", ["--version"]).error) {
    throw new Failure("The benchmark needs wrk. Install it with `apt install wrk` or `brew install wrk`.");
  }
  process.env.BURGEE_BUILD = "release";
  await build();
  if (needsPeers) {
    await installPeers();
    await run("cargo", ["build", "--locked", ...NATIVE_PACKAGE]);
  }
  if (!(await attempt(modernNode(), [inRoot("bench/main.js"), ...args])).ok) process.exitCode = 1;
});
