// What the real Burgee would never send, and a wasm that traps.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { eventually, PATIENTLY } from "../support/index.js";
import { watchMemory } from "./memory.js";
import { connect, fakeBurgee, flagEntry, installedIn, open, PRO, rulesetOf } from "./support.js";

const at = (version, members) =>
  rulesetOf([flagEntry("version", {}, { defaultValue: version })], { version, ...members });
const isRuleset = (request) => request.url.startsWith("/v1/ruleset");

test("with no stream it polls, and keeps its ruleset through every bad answer", async (t) => {
  let answer = (response) => response.end(at(5));
  const server = await fakeBurgee(t, (request, response) =>
    isRuleset(request) ? answer(response) : response.writeHead(503).end(),
  );
  const flags = await open(t, { ...server, ruleset: at(5), pollIntervalMs: 10, timeoutMs: 1000 });
  const environmentId = "00000000-0000-4000-8000-000000000002";
  for (const [badAnswer, cause] of [
    [(response) => response.end(at(6).slice(0, -9)), /does not parse/],
    [(response) => response.end(at(4)), /older than 5/],
    [(response) => response.end("<html>Sign in</html>"), /does not parse/],
    [(response) => response.end(at(6, { format: 2 })), /format 2/],
    [(response) => response.end(at(6, { ruleset: {} })), /flags/],
    [(response) => response.end(at(6, { environmentId })), /another environment/],
    [(response) => response.end(Buffer.of(0xff)), /utf-8/],
    [(response) => response.writeHead(302, { location: "/elsewhere" }).end(), /302/],
    [(response) => response.writeHead(200, { "content-encoding": "gzip" }).end("plain"), /header/],
    [(response) => response.write("{"), /in time/],
  ]) {
    answer = badAnswer;
    await eventually(() => assert.match(flags.status.error?.message ?? "", cause));
    assert.deepEqual([flags.value("version", {}, 0), flags.status.isStale], [5, true]);
  }
  answer = (response) => response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(at(6)));
  await eventually(() => flags.value("version", {}, 0) === 6 && !flags.status.isStale);
});

test("connect gives up in time on a server that never answers, and such a server holds no process open", async (t) => {
  const server = await fakeBurgee(t, () => {});
  await assert.rejects(connect({ ...server, timeoutMs: 100 }), { code: "unavailable", message: /in time/ });
  const options = { ...server, ruleset: at(5), timeoutMs: 300, pollIntervalMs: 1, reportIntervalMs: 1 };
  const script = `
    import { connect } from "@burgee/sdk";
    const flags = await connect(${JSON.stringify(options)});
    setTimeout(() => console.log(flags.value("version", {}, 0), flags.status.isStale), 200);`;
  const run = promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], {
    cwd: installedIn(t),
    ...PATIENTLY,
  });
  assert.equal((await run).stdout, "5 true\n");
});

test("a report is not lost to an idle socket that the server has closed", async (t) => {
  const used = new WeakSet();
  const server = await fakeBurgee(t, (request, response) => {
    if (used.has(request.socket)) return void request.socket.destroy();
    used.add(request.socket);
    if (isRuleset(request)) response.end(at(5));
    else response.writeHead(204).end();
  });
  const flags = await open(t, server);
  for (let round = 0; round < 3; round++) {
    flags.value("version", {}, 0);
    assert.equal(await flags.flush(), true);
  }
});

test("a damaged saved ruleset is passed over with a warning", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const server = await fakeBurgee(t, (_, response) => response.end(at(5)));
  const flags = await open(t, { ...server, ruleset: at(9).slice(0, 40) });
  assert.deepEqual([flags.status.version, warn.mock.callCount()], [5, 1]);
});

test("after a trap it answers from a new instance, with the same ruleset", async (t) => {
  const { Instance } = WebAssembly;
  const started = [];
  t.mock.method(WebAssembly, "Instance", function (module) {
    const instance = new Instance(module);
    started.push(instance.exports);
    return instance;
  });
  const flags = await connect({ ruleset: rulesetOf([flagEntry("pro", { rules: PRO })]) });
  const errors = [];
  flags.on("error", (error) => errors.push(error));
  for (const isPro of [
    () => flags.value("pro", { plan: "pro" }, false),
    () => flags.all({ plan: "pro" }).pro,
  ]) {
    assert.equal(isPro(), true);
    // A call that is cut off leaves the instance so that its next call traps too.
    assert.throws(() => started.at(-1).resize_input(2 ** 32 - 1), WebAssembly.RuntimeError);
    assert.equal(isPro(), true);
  }
  await eventually(() => errors.length === 2);
  assert.ok(
    errors.every(({ code, cause }) => code === "trapped" && cause instanceof WebAssembly.RuntimeError),
  );
  assert.equal(started.length, 3);
});

// `npm run soak` does the same with 1,000 updates and ten million evaluations.
test("the wasm's memory is flat over 100 updates and 100,000 evaluations", async (t) => {
  const { settled, last } = await watchMemory(t, { updates: 100, evaluations: 100_000 });
  assert.ok(last.wasm <= settled.wasm * 1.1, `From ${settled.wasm} bytes to ${last.wasm}`);
});
