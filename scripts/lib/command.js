// What every script shares: running other programs, and failing with a readable message.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

/** The repository, or the installed package. The bundled command is as deep in it as this file is. */
export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** @param {string[]} parts */
export const inRoot = (...parts) => path.resolve(ROOT, ...parts);

/** @param {string} file From the root. */
export const readJson = (file) => JSON.parse(readFileSync(inRoot(file), "utf8"));

/** A failure that the reader can fix. It is shown without a stack trace. */
export class Failure extends Error {}

/** @param {string} message */
export const announce = (message) => console.error(`[burgee] ${message}`);

/** @param {() => Promise<unknown>} script */
export async function main(script) {
  try {
    await script();
  } catch (error) {
    if (error instanceof Failure) announce(error.message);
    else console.error(error);
    process.exit(1);
  }
}

/**
 * @typedef {object} RunOptions
 * @property {NodeJS.ProcessEnv} [env] Added to this process's environment.
 * @property {string} [cwd] By default, the root.
 * @property {boolean} [capture] Returns the output instead of showing it.
 */

/**
 * Runs a program, whatever its outcome.
 * @param {string} program
 * @param {string[]} args
 * @param {RunOptions} [options]
 * @returns {Promise<{ ok: boolean, stdout: string, stderr: string }>}
 */
export function attempt(program, args, { env, cwd = ROOT, capture = false } = {}) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = program === "npm" && process.platform === "win32";
  const child = spawn(program, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: capture ? ["inherit", "pipe", "pipe"] : "inherit",
    shell,
  });
  const output = { stdout: "", stderr: "" };
  child.stdout?.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr?.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  return new Promise((resolve, reject) => {
    child.on("error", (error) => {
      const hint = /^(cargo|rust)/.test(program) ? " Install Rust from https://rustup.rs and try again." : "";
      reject(new Failure(`Could not run ${program}: ${error.message}.${hint}`));
    });
    child.on("close", (code) => resolve({ ok: code === 0, ...output }));
  });
}

/**
 * Runs a program that must succeed, and returns what it printed if `capture` is set.
 * @param {string} program
 * @param {string[]} args
 * @param {RunOptions} [options]
 */
export async function run(program, args, options) {
  const { ok, stdout, stderr } = await attempt(program, args, options);
  if (ok) return stdout;
  const words = [program, ...args].map((word) => (path.isAbsolute(word) ? path.basename(word) : word));
  throw new Failure(`\`${words.join(" ")}\` failed.\n${stdout}${stderr}`.trim());
}
