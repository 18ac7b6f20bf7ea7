// Builds build/sdk, the package @burgee/sdk as `npm pack` takes it.

import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { compileWasm, WASM_FEATURE_FLAGS } from "./build-wasm.js";
import { announce, Failure, inRoot, run } from "./command.js";
import { step } from "./steps.js";
import { packageCommand } from "./tools.js";

const THIS_SCRIPT = "scripts/lib/build-sdk.js";
const FOLDER = "build/sdk";
const WASM = "burgee-sdk.wasm";
const MAX_GZIPPED_BYTES = 450_000;
const PUBLIC_TYPES = ["errors.d.ts", "node.d.ts", "openfeature.d.ts", "types.d.ts"];

/** @typedef {import("./build-worker.js").Profile} Profile */

/**
 * @param {Profile} profile
 * @param {string} output
 */
async function compile(profile, output) {
  announce(`Compiling the SDK (${profile})…`);
  const used = await compileWasm({
    crate: "burgee-sdk",
    profile: profile === "quick" ? "quick" : "sdk",
    output,
  });
  if (profile === "release") {
    // Sorting puts the copies of each generic function side by side, where gzip finds what they share.
    const passes = ["-O2", "--reorder-functions-by-name", "--strip-debug"];
    await run(
      ...packageCommand("binaryen", "wasm-opt", [output, ...passes, "-o", output, ...WASM_FEATURE_FLAGS]),
    );
  }
  return { ...used, inputs: [...used.inputs, THIS_SCRIPT] };
}

async function bundle() {
  const esbuild = await import("esbuild");
  /** @type {import("esbuild").BuildOptions} */
  const options = {
    absWorkingDir: inRoot("sdk"),
    outdir: inRoot(FOLDER),
    bundle: true,
    format: "esm",
    target: "es2023",
    // The provider imports the package by its name, and so gets the entry point that suits the runtime.
    external: ["node:*", "@burgee/sdk", "@openfeature/*", "*.wasm"],
    tsconfigRaw: {},
  };
  const runtimes = ["src/node.ts", "src/workerd.ts"];
  await esbuild.build({ ...options, entryPoints: runtimes, splitting: true, chunkNames: "shared" });
  await esbuild.build({ ...options, entryPoints: ["src/openfeature.ts"] });
  await esbuild.stop();
}

async function declareTypes() {
  const folder = inRoot(FOLDER, "types");
  const declarations = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--noCheck"];
  await run(...packageCommand("typescript", "tsc", ["-p", "sdk", ...declarations, "--outDir", folder]));
  for (const file of fs.readdirSync(folder)) {
    if (!PUBLIC_TYPES.includes(file)) fs.rmSync(path.join(folder, file));
  }
}

function checkSize() {
  const entries = fs.readdirSync(inRoot(FOLDER), { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile());
  const contents = files.map((file) => fs.readFileSync(path.join(file.parentPath, file.name)));
  const bytes = gzipSync(Buffer.concat(contents)).length;
  if (bytes > MAX_GZIPPED_BYTES) {
    throw new Failure(`The SDK is ${bytes} bytes gzipped, and may be ${MAX_GZIPPED_BYTES} at most.`);
  }
}

/**
 * @param {Profile} profile
 * @param {string} compiled
 */
async function assemble(profile, compiled) {
  announce("Packaging the SDK…");
  fs.rmSync(inRoot(FOLDER), { recursive: true, force: true });
  await bundle();
  await declareTypes();
  fs.copyFileSync(compiled, inRoot(FOLDER, WASM));
  const copied = ["sdk/package.json", "sdk/README.md", "LICENSE"];
  for (const file of copied) fs.copyFileSync(inRoot(file), inRoot(FOLDER, path.basename(file)));
  if (profile === "release") checkSize();
  const inputs = [compiled, ...copied, "sdk/src", "sdk/tsconfig.json", "package-lock.json", THIS_SCRIPT];
  return { inputs, outputs: [FOLDER] };
}

/** @param {Profile} profile */
export async function buildSdk(profile) {
  const compiled = inRoot("build", profile, WASM);
  await step(`compile-sdk-${profile}`, process.env.RUSTFLAGS ?? "", () => compile(profile, compiled));
  await step("package-sdk", profile, () => assemble(profile, compiled));
}
