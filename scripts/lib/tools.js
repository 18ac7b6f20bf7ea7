// Finds the tools that the scripts need, and installs those that are missing.
// This runs before the npm packages exist, so it imports none of them.

import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import os from "node:os";
import path from "node:path";
import { announce, Failure, inRoot, readJson, run } from "./command.js";
import { modernNode } from "./node.js";

export { modernNode };

export const WASM_TARGET = "wasm32-unknown-unknown";

const EXE = process.platform === "win32" ? ".exe" : "";

function packagesMatchLockfile() {
  if (!existsSync(inRoot("node_modules/.package-lock.json"))) return false;
  const installed = readJson("node_modules/.package-lock.json").packages;
  return Object.entries(readJson("package-lock.json").packages).every(
    ([name, { version, optional }]) =>
      name === "" || installed[name]?.version === version || (optional && !installed[name]),
  );
}

export async function installPackages() {
  if (packagesMatchLockfile()) return;
  announce("Installing the npm packages…");
  // `npm run` puts the pinned Node on the PATH, and `npm ci` is about to delete it.
  const PATH = (process.env.PATH ?? "")
    .split(path.delimiter)
    .filter((folder) => folder !== inRoot("node_modules/.bin"))
    .join(path.delimiter);
  await run("npm", ["ci", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"], {
    env: { PATH, npm_config_dry_run: "false" },
  });
}

/**
 * The program and arguments that run an npm package's command.
 * @param {string} packageName
 * @param {string} command
 * @param {string[]} args
 * @returns {[string, string[]]}
 */
export function packageCommand(packageName, command, args) {
  // An installed Burgee's dependencies are beside it, or wherever else the package manager put them.
  const folder = (createRequire(import.meta.url).resolve.paths(packageName) ?? [])
    .map((modules) => path.join(modules, packageName))
    .find((candidate) => existsSync(candidate));
  if (!folder) throw new Failure(`The package ${packageName} is missing. Run \`npm install\`.`);
  const { bin } = readJson(path.join(folder, "package.json"));
  const script = path.join(folder, typeof bin === "string" ? bin : bin[command]);
  return [modernNode(), [script, ...args]];
}

export async function installWasmTarget() {
  const folder = await run("rustc", ["--print", "target-libdir", "--target", WASM_TARGET], { capture: true });
  if (existsSync(folder.trim())) return;
  announce(`Adding Rust's ${WASM_TARGET} target…`);
  await run("rustup", ["target", "add", WASM_TARGET]);
}

function userCache() {
  if (process.env.XDG_CACHE_HOME) return process.env.XDG_CACHE_HOME;
  if (process.platform === "darwin") return path.join(os.homedir(), "Library/Caches");
  return process.env.LOCALAPPDATA ?? path.join(os.homedir(), ".cache");
}

/** Installs wasm-bindgen and its test runner at the crate's exact version, and returns their folder. */
export async function installWasmBindgen() {
  const lockfile = readFileSync(inRoot("Cargo.lock"), "utf8");
  const version = /name = "wasm-bindgen"\s+version = "([^"]+)"/.exec(lockfile)?.[1];
  if (!version) throw new Failure("Cargo.lock does not list wasm-bindgen. Restore it from git.");

  const home = path.join(userCache(), "burgee", `wasm-bindgen-${version}`);
  const folder = path.join(home, "bin");
  const programs = ["wasm-bindgen", "wasm-bindgen-test-runner"];
  if (programs.every((program) => existsSync(path.join(folder, program + EXE)))) return folder;

  announce(`Building wasm-bindgen ${version} into ${home}. This happens once and takes a minute or two…`);
  // Optimising it would take minutes, to save a second or two of each build.
  const args = ["install", `wasm-bindgen-cli@${version}`, "--debug", "--force", "--root", home];
  await run("cargo", [...args, ...programs.flatMap((program) => ["--bin", program])], {
    // With its folder on the PATH, cargo does not ask the reader to add it.
    env: { CARGO_PROFILE_DEV_DEBUG: "false", PATH: folder + path.delimiter + process.env.PATH },
  });
  return folder;
}
