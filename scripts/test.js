// `npm test` runs every test. `npm run test:e2e -- <files>` runs end-to-end tests on the existing build.

import path from "node:path";
import { build } from "./lib/build.js";
import { installChromiumInCi } from "./lib/chromium.js";
import { announce, main, run } from "./lib/command.js";
import {
  installPackages,
  installWasmBindgen,
  installWasmTarget,
  modernNode,
  WASM_TARGET,
} from "./lib/tools.js";

async function testRust() {
  announce("Running the native tests…");
  await run("cargo", ["test", "--workspace"]);

  await installWasmTarget();
  const PATH = [await installWasmBindgen(), path.dirname(modernNode()), process.env.PATH].join(
    path.delimiter,
  );
  announce("Running the engine's vectors on wasm32…");
  await run("cargo", ["test", "-p", "burgee-engine", "--target", WASM_TARGET, "--test", "vectors"], {
    env: { PATH },
  });
}

/** @param {string[]} args Test files, and options for Node's test runner in the form `--name=value`. */
async function testEndToEnd(args) {
  const options = args.filter((arg) => arg.startsWith("-"));
  const files = args.filter((arg) => !arg.startsWith("-"));
  await installChromiumInCi();
  announce("Running the end-to-end tests…");
  // The tests mostly wait, so two files at once pay off even on two cores.
  const defaults = [
    "--test",
    "--test-reporter=spec",
    "--test-concurrency=2",
    "--test-timeout=900000",
    "--disable-warning=ExperimentalWarning",
  ];
  await run(modernNode(), [...defaults, ...options, ...(files.length > 0 ? files : ["tests/**/*.test.js"])]);
}

await main(async () => {
  const args = process.argv.slice(2);
  if (args[0] === "--e2e") {
    await installPackages();
    await testEndToEnd(args.slice(1));
  } else {
    await build();
    await testRust();
    await testEndToEnd(args);
  }
});
