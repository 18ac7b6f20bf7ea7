// @ts-check
// `npm run fuzz -- <target> [<seconds>]` runs one fuzzer, for ten minutes by default. See docs/development.md.

import fs from "node:fs";
import path from "node:path";
import { Failure, inRoot, main, run } from "../scripts/lib/command.js";
import { installPackages, modernNode } from "../scripts/lib/tools.js";
import { installFuzzers } from "./install.js";

const RUST_TARGETS = fs.readdirSync(inRoot("fuzz/targets")).map((file) => path.basename(file, ".rs"));
const TARGETS = [...RUST_TARGETS, "readers", "routes", "schema"];
const NODE_OPTIONS = ["--enable-source-maps", "--disable-warning=ExperimentalWarning"];

/**
 * @param {string} target
 * @param {string} seconds
 */
function runLibFuzzer(target, seconds) {
  const folders = [`fuzz/corpus/${target}`, `fuzz/seeds/${target}`];
  fs.mkdirSync(inRoot(folders[0]), { recursive: true });
  const options = [`-max_total_time=${seconds}`, "-max_len=32768", "-timeout=10"];
  return run("cargo", ["fuzz", "run", "--sanitizer=none", target, ...folders, "--", ...options]);
}

/** Node cannot run the command's and the SDK's sources as they are. */
async function bundleReaders() {
  const { build } = await import("esbuild");
  const outfile = inRoot("build/fuzz/readers.js");
  await build({
    entryPoints: [inRoot("fuzz/readers/main.ts")],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    mainFields: ["module", "main"],
    external: ["yaml"],
    sourcemap: true,
  });
  return outfile;
}

await main(async () => {
  const [target, seconds = "600", ...options] = process.argv.slice(2);
  if (!TARGETS.includes(target) || !/^[1-9]\d*$/.test(seconds)) {
    throw new Failure(`Usage: npm run fuzz -- <target> [<seconds>]\nThe targets are ${TARGETS.join(", ")}.`);
  }
  if (RUST_TARGETS.includes(target)) return runLibFuzzer(target, seconds);

  await installPackages();
  await installFuzzers();
  const scripts = { routes: "fuzz/routes/garbled.ts", schema: "fuzz/routes/schemathesis.ts" };
  const script = target === "routes" || target === "schema" ? scripts[target] : await bundleReaders();
  return run(modernNode(), [...NODE_OPTIONS, script, seconds, ...options]);
});
