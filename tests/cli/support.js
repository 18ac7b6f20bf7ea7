// Runs the built command as a user would.
//
//   const { project, cli, write } = await setUp(t, burgee);      a new project, with production and staging
//   const { code, stdout, stderr } = await cli(["list"], { env, input, terminal: true });
//   await cli.ok("off", "dark-mode");                            its output, asserting exit code 0
//   await cli.json("list");                                      the same with --json, parsed

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { inRoot } from "../../scripts/lib/command.js";
import { temporaryFolder } from "../commands/npm.js";
import { ADMIN_TOKEN, createProject } from "../support/index.js";

/** Tests that need a terminal get one from util-linux's `script`. */
export const NEEDS_TERMINAL = { skip: process.platform !== "linux" };

const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** `finished` gives the result once it has ended. Until then `stdout` and `stderr` grow. */
export function launch(words, { cwd, env, input, terminal }) {
  const line = `stty cols 200; ${words.map(quoted).join(" ")}`;
  const [program, ...args] = terminal ? ["script", "-qec", line, "/dev/null"] : words;
  const child = spawn(program, args, { cwd, env });
  const running = { child, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"])
    child[name].setEncoding("utf8").on("data", (text) => (running[name] += text));
  if (!terminal) child.stdin.end(input);
  running.finished = once(child, "close").then(([code]) => ({
    code,
    stdout: running.stdout,
    stderr: running.stderr,
  }));
  return running;
}

export function commandLine(program, cwd, usualEnv) {
  const start = (args, { env, ...options } = {}) =>
    launch([...program, ...args], { cwd, env: { ...usualEnv, ...env }, ...options });
  const cli = (args, options) => start(args, options).finished;
  async function ok(...args) {
    const { code, stdout, stderr } = await cli(args);
    assert.equal(code, 0, `burgee ${args.join(" ")}\n${stdout}${stderr}`);
    return stdout;
  }
  async function fails(args, pattern, options) {
    const { code, stdout, stderr } = await cli(args, options);
    assert.equal(code, 1, stdout + stderr);
    assert.match(stderr, pattern);
    assert.doesNotMatch(stderr, /^\s+at /m, "no stack");
  }
  return Object.assign(cli, {
    start,
    ok,
    fails,
    json: async (...args) => JSON.parse(await ok(...args, "--json")),
  });
}

export async function setUp(t, burgee, environments = ["production", "staging"]) {
  const project = await createProject(burgee, { environments });
  const folder = temporaryFolder(t);
  const cli = commandLine([process.execPath, inRoot("build/cli/burgee.js")], folder, {
    PATH: process.env.PATH,
    TERM: "xterm",
    XDG_CONFIG_HOME: path.join(folder, "config"),
    BURGEE_URL: burgee.url,
    BURGEE_TOKEN: ADMIN_TOKEN,
    BURGEE_PROJECT: project.key,
  });
  function write(name, contents) {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, contents.constructor === Object ? JSON.stringify(contents) : contents);
    return name;
  }
  return { project, folder, cli, write };
}
