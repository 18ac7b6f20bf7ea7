import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { test } from "node:test";
import { readVars } from "../../scripts/lib/settings.js";
import { ADMIN_TOKEN, createClient, eventually, ok, PATIENTLY } from "../support/index.js";
import { npm, temporaryFolder } from "./npm.js";

function liveProcesses() {
  const table = execFileSync("ps", ["-A", "-o", "pid=,ppid=,stat=,args="], { encoding: "utf8" });
  return [...table.matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)].map(([, pid, parent, command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    command,
  }));
}

function descendants(pid, all = liveProcesses()) {
  return all
    .filter(({ parent }) => parent === pid)
    .flatMap((child) => [child, ...descendants(child.pid, all)]);
}

const launch = (stateDir, env) =>
  npm(["start"], { PORT: "0", ADMIN_TOKEN, BURGEE_STATE_DIR: stateDir, ...env });

async function start(t, stateDir, env) {
  const command = launch(stateDir, env);
  let running = true;
  command.finished.then(() => (running = false));
  async function stop() {
    try {
      if (running) process.kill(-command.pid, "SIGINT");
    } catch (error) {
      // The group can be gone a moment before Node reports that its output has closed.
      if (error.code !== "ESRCH") throw error;
    }
    await command.finished;
  }
  t.after(stop);
  await eventually(() => !running || command.output.includes("Ctrl+C"), PATIENTLY);
  assert.ok(running, command.output);

  const printed = (pattern) => pattern.exec(command.output)[1];
  return {
    pid: command.pid,
    stop,
    printed,
    root: createClient(printed(/running at (\S+)/), printed(/Admin token +(\S+)/)),
    curl: () => JSON.parse(execSync(printed(/^ *(curl .*)$/m), { encoding: "utf8" })),
  };
}

test("the printed curl line evaluates a flag, follows a change, and still does after a restart", async (t) => {
  const stateDir = temporaryFolder(t);
  const first = await start(t, stateDir);
  assert.partialDeepStrictEqual(first.curl(), { flag_key: "new-checkout", value: true, reason: "TARGETED" });
  const link = new URL(first.printed(/^ *(\S+\/sign-in#\S+)$/m));
  const signedIn = await createClient(link.origin).post("/api/v1/sessions", { token: link.hash.slice(1) });
  assert.equal(ok(signedIn).type, "root");
  const pro = { key: "user-123", attributes: { plan: "pro" } };
  const sdk = createClient(first.root.url, first.printed(/Client key +(\S+)/));
  const darkMode = ok(await sdk.post("/v1/evaluate", { flag_key: "dark-mode", context: pro }));
  assert.partialDeepStrictEqual(darkMode, { value: true, reason: "TARGETED" }, "as docs/clients.md shows");

  const state = `/api/v1/envs/${first.printed(/Environment id +(\S+)/)}/flags/new-checkout/state`;
  ok(await first.root.put(state, { rules: [], defaultValue: false }));
  assert.partialDeepStrictEqual(first.curl(), { value: false, reason: "FALLTHROUGH" });
  await first.stop();

  const second = await start(t, stateDir);
  assert.equal(second.printed(/Server key +(\S+)/), first.printed(/Server key +(\S+)/));
  await eventually(() =>
    assert.partialDeepStrictEqual(second.curl(), { value: false, reason: "FALLTHROUGH" }),
  );
  await second.stop();
});

test("nothing answers on the port until the database is migrated and the demo is there", async (t) => {
  const listener = net.createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address();
  await once(listener.close(), "close");

  const root = createClient(`http://127.0.0.1:${port}`, ADMIN_TOKEN);
  async function firstAnswerAfterHealth() {
    await eventually(() => root.get("/health"), { ...PATIENTLY, interval: 2 });
    return root.get("/api/v1/projects");
  }
  const [projects] = await Promise.all([
    firstAnswerAfterHealth(),
    start(t, temporaryFolder(t), { PORT: String(port) }),
  ]);
  assert.deepEqual(
    ok(projects).map(({ key }) => key),
    ["shop", "instance"],
  );
});

const STOPS = [
  ["SIGINT", "the terminal's group"],
  ["SIGKILL", "the terminal's group"],
  ["SIGTERM", "npm"],
  ["SIGHUP", "npm"],
  ["SIGKILL", "npm"],
  ["SIGTERM", "start.js"],
  ["SIGKILL", "start.js"],
  ["SIGKILL", "serve.js"],
];

test("no process is left behind", async (t) => {
  const stateDir = temporaryFolder(t);
  for (const [signal, target] of STOPS) {
    await t.test(`after ${signal} to ${target}`, async (t) => {
      const { pid } = await start(t, stateDir);
      const started = descendants(pid);
      assert.ok(started.some(({ command }) => command.includes("workerd")));

      const script = started.findLast(({ command }) => command.endsWith(target));
      process.kill(script?.pid ?? (target === "npm" ? pid : -pid), signal);
      const pids = new Set([pid, ...started.map((child) => child.pid)]);
      const survivors = () => liveProcesses().filter((child) => pids.has(child.pid));
      await eventually(() => assert.deepEqual(survivors(), []), { ...PATIENTLY, interval: 100 });
    });
  }
});

test("a wrong setting is named before anything starts", async (t) => {
  const listener = net.createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  t.after(() => listener.close());
  const { port } = listener.address();

  for (const [env, message] of [
    [{ PORT: String(port) }, `Port ${port} is already in use`],
    [{ PORT: "eighty" }, 'PORT is "eighty"'],
    [{ ADMIN_TOKEN: "short" }, "at least 16 characters"],
  ]) {
    const command = launch(temporaryFolder(t), env);
    assert.equal(await command.finished, 1);
    assert.ok(command.output.includes(message), command.output);
  }
});

test("a generated admin token is kept in .dev.vars, beside what was there", (t) => {
  delete process.env.ADMIN_TOKEN;
  const file = path.join(temporaryFolder(t), ".dev.vars");
  fs.writeFileSync(file, '\uFEFFREGION="eu"\r\nADMIN_TOKEN=\r\n', "utf16le");
  const vars = readVars(file);
  assert.equal(vars.REGION, "eu");
  assert.match(vars.ADMIN_TOKEN, /^\w{32,}$/);
  assert.deepEqual(readVars(file), vars);
});
