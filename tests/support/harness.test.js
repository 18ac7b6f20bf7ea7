// A fault that silently failed to fire would let the tests that rely on it pass for nothing.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { temporaryFolder } from "../commands/npm.js";
import { createFlag, createProject, evaluate, eventually, ok, PATIENTLY, startBurgee } from "./index.js";
import { createBanner, setBanner, versionInKv } from "./live.js";

async function start(t, options) {
  const burgee = await startBurgee({ faults: true, ...options });
  t.after(() => burgee.dispose());
  return burgee;
}

test("a fault reaches only its own isolate, until it is healed", async (t) => {
  const burgee = await start(t, { isolates: 2 });
  const [broken, sound] = burgee.isolates;
  await broken.faults.fail("DB");
  assert.ok((await broken.root.get("/api/v1/workspaces")).status >= 500);
  ok(await sound.root.get("/api/v1/workspaces"));
  await broken.faults.heal();
  ok(await broken.root.get("/api/v1/workspaces"));
});

test("a call that fails afterwards has taken effect, and one that fails before has not", async (t) => {
  const burgee = await start(t);
  for (const when of ["before", "after"]) {
    await burgee.faults.fail("DB", { match: /INSERT INTO workspaces/, when });
    await burgee.root.post("/api/v1/workspaces", { name: when });
    await burgee.faults.heal();
  }
  const names = ok(await burgee.root.get("/api/v1/workspaces")).map(({ name }) => name);
  assert.deepEqual([names.includes("before"), names.includes("after")], [false, true]);
});

test("stale KV hides a write until the clock has moved on", async (t) => {
  const burgee = await start(t, { isolates: 3 });
  const [, early, late] = burgee.isolates;
  for (const { faults } of [early, late]) {
    await faults.staleKv();
    for (const binding of ["DB", "HUB"]) await faults.fail(binding);
  }
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "on", defaultValue: true });
  await burgee.advanceClock(5000);
  await eventually(async () => {
    const { keys } = await burgee.kv.list();
    const values = await Promise.all(keys.map(({ name }) => burgee.kv.get(name)));
    return values.some((value) => value.includes('"on"'));
  });

  await assert.rejects(evaluate(early, project.env, "on"));
  await burgee.advanceClock(61_000);
  assert.equal((await evaluate(late, project.env, "on")).value, true);
});

test("calls are counted, and storage outlives a killed process", async (t) => {
  const burgee = await start(t);
  const project = await createProject(burgee);
  await eventually(async () => (await burgee.objects.faults.counts()).kv.writes.length > 0);
  const { d1, requests } = await burgee.faults.counts();
  assert.ok(d1.queries > 0 && d1.rowsRead > 0 && d1.rowsWritten > 0 && requests.HUB > 0);

  await burgee.kill();
  await assert.rejects(fetch(`${burgee.url}/health`));
  await burgee.restart();
  assert.equal(ok(await burgee.root.get(`/api/v1/projects/${project.id}`)).key, project.key);
});

test("once the clock has moved, the retries and alarms that fell due have run", async (t) => {
  const burgee = await start(t);
  const { env } = await createBanner(burgee);
  await burgee.withClockStopped(async () => {
    await burgee.faults.fail("HUB");
    const version = await setBanner(burgee, env, "new");
    await burgee.settled();
    await burgee.faults.heal();
    assert.equal(await versionInKv(burgee, env), version - 1);
    await burgee.advanceClock(2000);
    assert.equal(await versionInKv(burgee, env), version);

    // KV has just been written, so this one waits for the hub's alarm.
    await setBanner(burgee, env, "newer");
    await burgee.advanceClock(1000);
    assert.equal(await versionInKv(burgee, env), version);
    await burgee.advanceClock(100);
    assert.equal(await versionInKv(burgee, env), version + 1);
  });
});

test("a test file that fails at its top level leaves no workerd running", async (t) => {
  const folder = temporaryFolder(t);
  const file = path.join(folder, "failing.mjs");
  const source = `
    import { after } from "node:test";
    import { startBurgee } from ${JSON.stringify(import.meta.resolve("./index.js"))};
    const burgee = await startBurgee({ stateDir: ${JSON.stringify(folder)} });
    after(() => burgee.dispose());
    throw new Error("It failed beside " + burgee.url);`;
  fs.writeFileSync(file, source);
  const { stdout, stderr } = spawnSync(process.execPath, [file], { env: { PATH: process.env.PATH } });
  const [, url] = /It failed beside (http\S+)/.exec(stdout + stderr);
  await eventually(() => assert.rejects(fetch(`${url}/health`)), PATIENTLY);
});
