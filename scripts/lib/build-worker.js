// Builds build/worker: cargo, then wasm-bindgen, wasm-opt and esbuild.

import fs from "node:fs";
import path from "node:path";
import { compileWasm, WASM_FEATURE_FLAGS } from "./build-wasm.js";
import { announce, Failure, inRoot, run } from "./command.js";
import { step, writeAtomically } from "./steps.js";
import { installWasmBindgen, packageCommand } from "./tools.js";

/** @typedef {"release" | "quick"} Profile */

const THIS_SCRIPT = "scripts/lib/build-worker.js";

/**
 * @param {Profile} profile
 * @param {string} output
 */
function compile(profile, output) {
  announce(`Compiling the Worker (${profile}). The first time takes a few minutes…`);
  return compileWasm({ crate: "burgee", profile, output });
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
    // Sorting puts the copies of each generic function side by side, where gzip finds what they share.
    // The optimising passes take a minute, and make the Worker neither faster nor smaller once gzipped.
    const passes = ["--reorder-functions-by-name"];
    await run(
      ...packageCommand("binaryen", "wasm-opt", [wasm, ...passes, "-o", wasm, ...WASM_FEATURE_FLAGS]),
    );
  }
  return { inputs: [compiled, THIS_SCRIPT], outputs: [folder] };
}

/**
 * Adapts wasm-bindgen's JavaScript to workerd.
 * @param {string} glue
 */
function adaptGlue(glue) {
  // A callback checks that it belongs to the live instance, and only then is a dead instance replaced.
  // So after a CPU-limit kill, the first timer or message would run with pointers into the old memory.
  const staleCallback = "if (state.instance !== __wbg_instance_id) {";
  if (!glue.includes(staleCallback) || !glue.includes("function __wbg_call_guard()")) {
    throw new Failure(`wasm-bindgen's output has changed. Update adaptGlue in ${THIS_SCRIPT}.`);
  }
  const guarded = glue.replaceAll(staleCallback, `__wbg_call_guard();\n${staleCallback}`);
  // A module is listed once for each function that Rust imports from it, which wrangler would warn of.
  const listedOnce = guarded.replace(/( *"burgee:traps": import\d+,\n)+/, "$1");
  // A plain import of a wasm file already gives the compiled module.
  return listedOnce.replace("import source ", "import ");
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
          build.onResolve({ filter: /^burgee:traps$/ }, () => ({ path: inRoot("entry/traps.ts") }));
          build.onResolve({ filter: /\.wasm$/ }, () => ({ path: "./burgee.wasm", external: true }));
          build.onLoad({ filter: /burgee\.js$/ }, () => ({
            contents: adaptGlue(fs.readFileSync(glue, "utf8")),
          }));
        },
      },
    ],
  });
  await esbuild.stop();
  writeAtomically(inRoot("build/worker/burgee.wasm"), fs.readFileSync(path.join(bindings, "burgee_bg.wasm")));
  writeAtomically(inRoot("build/worker/index.js"), outputFiles[0].contents);
  return {
    inputs: [bindings, "entry", "sdk/src/crossing.ts", "package-lock.json", THIS_SCRIPT],
    outputs: ["build/worker"],
  };
}

/** @param {Profile} profile */
export async function buildWorker(profile) {
  const compiled = inRoot("build", profile, "burgee.wasm");
  const bindings = inRoot("build", profile, "bindings");
  await step(`compile-${profile}`, process.env.RUSTFLAGS ?? "", () => compile(profile, compiled));
  await step(`bind-${profile}`, "", () => bind(profile, compiled, bindings));
  await step("bundle", profile, () => bundle(bindings));
}
