// Everything that is shipped, built in order. BURGEE_BUILD chooses how:
//   release  the default, and what is deployed
//   quick    an incremental build without link-time optimisation or wasm-opt
//   skip     whatever is in build/ already

import { buildCli } from "./build-cli.js";
import { buildDashboard } from "./build-dashboard.js";
import { buildSdk } from "./build-sdk.js";
import { buildWorker } from "./build-worker.js";
import { Failure } from "./command.js";
import { installPackages } from "./tools.js";

export async function build() {
  const mode = process.env.BURGEE_BUILD || "release";
  if (mode !== "release" && mode !== "quick" && mode !== "skip") {
    throw new Failure(`BURGEE_BUILD is "${mode}". Set it to release, quick or skip.`);
  }
  await installPackages();
  if (mode === "skip") return;
  await buildCli();
  await buildDashboard();
  await buildWorker(mode);
  await buildSdk(mode);
}
