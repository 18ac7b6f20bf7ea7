// Builds build/worker: cargo, then wasm-bindgen, wasm-opt and esbuild.

import fs from "node:fs";
import path from "node:path";
import { announce, inRoot, run } from "./command.js";
import { step, writeAtomically } from "./steps.js";
import { installWasmBindgen, installWasmTarget, packageCommand, WASM_TARGET } from "./tools.js";

/** @typedef {"release" | "quick"} Profile */

const THIS_SCRIPT = "scripts/lib/build-worker.js";

// Named one by one, so that wasm-opt never emits a feature that workerd lacks.
const WASM_FEATURES = [
  "bulk-memory",
  "exception-handling",
  "multivalue",
  "mutable-globals",
  "nontrapping-float-to-int",
  "reference-types",
  "sign-ext",
  "simd",
];

/**
 * The source files in a Makefile rule that cargo wrote.
 * @param {string} rule
 */
const prerequisites = (rule) =>
  rule
    .slice(rule.indexOf(": ") + 2)
    .trim()
    .split(/(?<!\\) /)
    .map((file) => file.replaceAll("\\ ", " "));

/**
 * @param {Profile} profile
 * @param {string} output
 */
async function compile(profile, output) {
  await installWasmTarget();
  announce(`Compiling the Worker (${profile}). The first time takes a few minutes…`);
  await run("cargo", ["build", "-p", "burgee", "--lib", "--target", WASM_TARGET, "--profile", profile]);

  /** @type {{ target_directory: string, packages: { manifest_path: string }[] }} */
  const workspace = JSON.parse(
    await run("cargo", ["metadata", "--no-deps", "--format-version=1"], { capture: true }),
  );
  const artifact = path.join(workspace.target_directory, WASM_TARGET, profile, "burgee");
  writeAtomically(output, fs.readFileSync(`${artifact}.wasm`));
  const sources = prerequisites(fs.readFileSync(`${artifact}.d`, "utf8"));
  const manifests = workspace.packages.map((crate) => crate.manifest_path);
  return { inputs: [...sources, ...manifests, "Cargo.lock", ".cargo"], outputs: [output] };
}

/**
 * @param {Profile} profile
 * @param {string} compiled
 * @param {string} folder
 */
async function bind(profile, compiled, folder) {
  const wasmBindgen = path.join(await installWasmBindgen(), "wasm-bindgen");
  announce("Generating the JavaScript bindings…");
  fs.rmSync(folder, { recursive: true, force: true });
  // With these two, the bindings replace an instance that has trapped. See entry/recovery.ts.
  const recovery = ["--experimental-reset-state-function", "--force-enable-abort-handler"];
  await run(wasmBindgen, [compiled, "--target=module", "--no-typescript", "--out-dir", folder, ...recovery]);

  if (profile === "release") {
    announce("Shrinking the wasm…");
    const wasm = path.join(folder, "burgee_bg.wasm");
    const features = WASM_FEATURES.map((feature) => `--enable-${feature}`);
    // Sorting puts the copies of each generic function side by side, where gzip finds what they share.
    // The optimising passes take a minute, and make the Worker neither faster nor smaller once gzipped.
    const passes = ["--reorder-functions-by-name"];
    await run(...packageCommand("binaryen", "wasm-opt", [wasm, ...passes, "-o", wasm, ...features]));
  }
  return { inputs: [compiled, THIS_SCRIPT], outputs: [folder] };
}

/** @param {string} bindings The folder that wasm-bindgen wrote. */
async function bundle(bindings) {
  const esbuild = await import("esbuild");
  const glue = path.join(bindings, "burgee.js");
  const { outputFiles } = await esbuild.build({
    entryPoints: [inRoot("entry/index.ts")],
    absWorkingDir: inRoot(),
    bundle: true,
    format: "esm",
    target: "es2024",
    external: ["cloudflare:*"],
    write: false,
    plugins: [
      {
        name: "rust",
        setup(build) {
          build.onResolve({ filter: /^burgee:rust$/ }, () => ({ path: glue }));
          build.onResolve({ filter: /\.wasm$/ }, () => ({ path: "./burgee.wasm", external: true }));
          // In workerd a plain import of a wasm file already gives the compiled module.
          build.onLoad({ filter: /burgee\.js$/ }, () => ({
            contents: fs.readFileSync(glue, "utf8").replace("import source ", "import "),
          }));
        },
      },
    ],
  });
  await esbuild.stop();
  writeAtomically(inRoot("build/worker/burgee.wasm"), fs.readFileSync(path.join(bindings, "burgee_bg.wasm")));
  writeAtomically(inRoot("build/worker/index.js"), outputFiles[0].contents);
  return { inputs: [bindings, "entry", "package-lock.json", THIS_SCRIPT], outputs: ["build/worker"] };
}

/** @param {Profile} profile */
export async function buildWorker(profile) {
  const compiled = inRoot("build", profile, "burgee.wasm");
  const bindings = inRoot("build", profile, "bindings");
  await step(`compile-${profile}`, process.env.RUSTFLAGS ?? "", () => compile(profile, compiled));
  await step(`bind-${profile}`, "", () => bind(profile, compiled, bindings));
  await step("bundle", profile, () => bundle(bindings));
}
