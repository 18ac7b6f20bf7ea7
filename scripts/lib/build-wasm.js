// Compiles a crate to wasm, for the Worker and for the SDK.

import fs from "node:fs";
import path from "node:path";
import { run } from "./command.js";
import { writeAtomically } from "./steps.js";
import { installWasmTarget, WASM_TARGET } from "./tools.js";

// Named one by one, so that wasm-opt never emits a feature that workerd lacks.
export const WASM_FEATURE_FLAGS = [
  "bulk-memory",
  "exception-handling",
  "multivalue",
  "mutable-globals",
  "nontrapping-float-to-int",
  "reference-types",
  "sign-ext",
  "simd",
].map((feature) => `--enable-${feature}`);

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
 * Gives the files that it read and wrote.
 * @param {{ crate: string, profile: string, output: string }} options
 */
export async function compileWasm({ crate, profile, output }) {
  await installWasmTarget();
  // One crate at a time: the features that the Worker switches on would give the SDK's wasm imports.
  await run("cargo", ["build", "-p", crate, "--lib", "--target", WASM_TARGET, "--profile", profile]);

  /** @type {{ target_directory: string, packages: { manifest_path: string }[] }} */
  const workspace = JSON.parse(
    await run("cargo", ["metadata", "--no-deps", "--format-version=1"], { capture: true }),
  );
  const artifact = path.join(workspace.target_directory, WASM_TARGET, profile, crate.replaceAll("-", "_"));
  writeAtomically(output, fs.readFileSync(`${artifact}.wasm`));
  const sources = prerequisites(fs.readFileSync(`${artifact}.d`, "utf8"));
  const manifests = workspace.packages.map((member) => member.manifest_path);
  return { inputs: [...sources, ...manifests, "Cargo.lock", ".cargo"], outputs: [output] };
}
