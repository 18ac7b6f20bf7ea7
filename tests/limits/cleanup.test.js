// What is deleted from D1, and all that must outlast it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  auditLog,
  createFlag,
  createHook,
  createMember,
  createProject,
  createSegment,
  drained,
  evaluate,
  eventually,
  includes,
  invalid,
  ok,
  pagesOf,
  proposed,
  range,
  refused,
  serving,
  setState,
  startBurgee,
  tablesHolding,
  v1,
  versionOf,
} from "../webhooks/support.js";

const [HOUR, DAY] = [3_600_000, 86_400_000];

const burgee = await startBurgee({ faults: true, vars: { ALLOW_LOOPBACK: "true" } });
after(() => burgee.dispose());
const api = v1(burgee.root);

const keep = async ({ workspace }, retentionDays) =>
  ok(await api.patch(`/workspaces/${workspace.id}`, { retentionDays }));
const valueAt = (env, version) => api.post(`/envs/${env.id}/evaluate`, { version, context: { key: "a@7" } });
const versionsOf = async (env) => ok(await api.get(`/envs/${env.id}/versions`));
const listOf = (name) => range(300, (n) => `${name}@${n}`);
const holders = (text) => tablesHolding(burgee, text);
const pauseLeft = async () =>
  (await burgee.db.prepare("SELECT due_ms FROM cleanup").first("due_ms")) - burgee.now();

/** Runs each pass at its time, until one finds nothing. */
async function cleanUp() {
  for (let passes = 0; passes < 30; passes += 1) {
    await burgee.advanceClock(Math.max(0, await pauseLeft()));
    await burgee.cron();
    if ((await pauseLeft()) > 23 * HOUR) return;
  }
  assert.fail("The cleanup never came to rest.");
}

test("admins see the database's size, and only an owner sets a retention, which is off at first", async () => {
  const project = await createProject(burgee);
  const path = `/workspaces/${project.workspace.id}`;
  const [admin, owner] = await Promise.all(
    ["admin", "owner"].map(async (role) => v1((await createMember(burgee, project.workspace, role)).client)),
  );
  const before = ok(await admin.get(`${path}/storage`));
  includes(before, { retentionDays: null, older: null });
  await createSegment(burgee, project, { key: "s", allowList: range(50_000, (n) => `customer-${n}`) });
  assert.ok(ok(await admin.get(`${path}/storage`)).databaseBytes > before.databaseBytes + 700_000);

  refused(await admin.patch(path, { retentionDays: 90 }), 403, "insufficient_role");
  for (const retentionDays of [0, 29, 3651, -1, "90"])
    invalid(await owner.patch(path, { retentionDays }), "retentionDays");
  invalid(await admin.get(`${path}/storage?retentionDays=1`), "retentionDays");
  includes(ok(await owner.patch(path, { retentionDays: 90 })), { retentionDays: 90 });
  includes(ok(await admin.patch(path, { ...ok(await admin.get(path)), name: "Renamed" })), {
    retentionDays: 90,
  });
  assert.deepEqual(ok(await admin.get(`${path}/audit-log`))[1].summary, [
    "History, audit entries and settled proposals are now kept for 90 days instead of for ever.",
  ]);
  includes(ok(await owner.patch(path, { retentionDays: null })), { retentionDays: null });
});

test("old versions, entries and proposals go, and what is left reads and rolls back as it did", async () => {
  const [project, neighbour] = [await createProject(burgee), await createProject(burgee)];
  const { env } = project;
  const idle = await createFlag(burgee, project, { key: "idle", defaultValue: true });
  for (const { env: own, ...ofProject } of [project, neighbour]) {
    await createFlag(burgee, ofProject, { key: "a", type: "string", defaultValue: "" });
    for (const value of [`first in ${own.id}`, "second"]) await setState(burgee, own, "a", serving(value));
  }
  await createFlag(burgee, project, { key: "short-lived" });
  ok(await api.delete(`/projects/${project.id}/flags/short-lived`));
  const propose = async (query) =>
    proposed(await api.put(`/envs/${env.id}/flags/a/state?${query}`, serving("maybe")));
  const [cancelled, expired] = [await propose("propose"), await propose("propose")];
  ok(await api.post(`${cancelled}/cancel`));
  const scheduled = await propose(`applyAt=${new Date(burgee.now() + 900 * DAY).toISOString()}`);
  const lastOld = await versionOf(burgee, env);

  await burgee.advanceClock(40 * DAY);
  await setState(burgee, env, "a", serving("third"));
  const [newest] = await versionsOf(env);
  const storage = ok(await api.get(`/workspaces/${project.workspace.id}/storage?retentionDays=30`));
  includes(storage.older, { versions: lastOld });
  await keep(project, 30);
  await burgee.cron();
  assert.equal((await versionsOf(env)).length, lastOld + 1, "Nothing goes in the first hour.");
  await cleanUp();

  assert.deepEqual(await versionsOf(env), [newest]);
  for (const text of [`first in ${env.id}`, "short-lived"]) assert.deepEqual(await holders(text), [], text);
  for (const path of [cancelled, expired]) refused(await api.get(path), 404, "not_found");
  assert.equal(ok(await api.get(scheduled)).status, "pending");
  assert.deepEqual(ok(await api.get(`/flags/${idle.id}/audit-log`)).data, []);
  assert.ok(
    (await auditLog(burgee, project)).every(
      ({ createdAt }) => Date.parse(createdAt) > burgee.now() - 35 * DAY,
    ),
  );
  assert.deepEqual(await holders(`first in ${neighbour.env.id}`), ["audit_items", "history"]);

  const tooOld = await api.post(`/envs/${env.id}/rollback`, { version: lastOld - 1 });
  assert.match(
    refused(tooOld, 404, "not_found").error,
    new RegExp(`retention.* has ${lastOld} to ${lastOld + 1}`),
  );
  ok(await api.post(`/envs/${env.id}/rollback`, { version: lastOld }));
  assert.equal((await evaluate(burgee, env, "a")).value, "second");
  assert.equal((await evaluate(burgee, env, "idle")).value, true);
});

test("an environment that nobody changes keeps its newest version, with who made it", async () => {
  const project = await createProject(burgee);
  for (const key of ["a", "b"]) await createFlag(burgee, project, { key });
  const [newest] = await versionsOf(project.env);
  await keep(project, 30);
  await burgee.advanceClock(40 * DAY);
  await cleanUp();
  assert.deepEqual(await versionsOf(project.env), [newest]);
});

test("the pieces of a key list go only once no state, version or proposal refers to them", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging", "gone"] });
  const { production, staging, gone } = project.envs;
  await createSegment(burgee, project, { key: "s" });
  await createFlag(burgee, project, { key: "in", rules: [{ if: { $segment: "s" }, value: true }] });
  const setList = async (env, name, side = "allowList") =>
    ok(await api.put(`/envs/${env.id}/segments/s/state`, { allowList: [], [side]: listOf(name) }));
  const hasPieces = async (name) => (await holders(`${name}@299`)).includes("key_chunks");
  await setList(production, "a");
  const withA = await versionOf(burgee, production);
  await setList(production, "b", "denyList");
  await setList(gone, "c");
  await setList(gone, "d");
  const later = new Date(burgee.now() + 900 * DAY).toISOString();
  const promotion = proposed(
    await api.post(`/envs/${staging.id}/promote?applyAt=${later}`, { from: gone.id }),
  );
  ok(await api.delete(`/envs/${gone.id}`));
  await cleanUp();
  assert.deepEqual(await Promise.all(["a", "b", "c", "d"].map(hasPieces)), [true, true, false, true]);
  assert.equal(ok(await valueAt(production, withA)).evaluations.in.value, true);

  await createFlag(burgee, project, { key: "newer" });
  await keep(project, 30);
  await burgee.advanceClock(40 * DAY);
  await cleanUp();
  assert.deepEqual(await Promise.all(["a", "b", "d"].map(hasPieces)), [false, true, true]);
  ok(await api.post(`${promotion}/apply`));
  assert.deepEqual(ok(await api.get(`/envs/${staging.id}/segments/s`)).allowList, listOf("d"));
  assert.deepEqual(ok(await api.get(`/envs/${production.id}/segments/s`)).denyList, listOf("b"));
});

test("a rollback whose key list is deleted under it saves nothing", async (t) => {
  t.after(() => burgee.faults.heal());
  const project = await createProject(burgee);
  const { env } = project;
  await createSegment(burgee, project, { key: "s", allowList: listOf("e") });
  const version = await versionOf(burgee, env);
  for (const key of ["x", "y"]) ok(await api.put(`/envs/${env.id}/segments/s/state`, { allowList: [key] }));
  await keep(project, 30);
  await burgee.advanceClock(40 * DAY);

  await burgee.faults.resetCounts();
  await burgee.faults.hang("DB", { match: /INSERT INTO states/ });
  const rollback = api.post(`/envs/${env.id}/rollback`, { version });
  await eventually(async () => (await burgee.faults.counts()).faultsFired > 0, { timeout: 60_000 });
  const isDeleted = async () => !(await holders("e@299")).includes("key_chunks");
  for (let passes = 0; !(await isDeleted()); passes += 1) {
    assert.ok(passes < 30);
    await burgee.db.prepare("UPDATE cleanup SET due_ms = 0").run();
    await burgee.cron();
  }
  await burgee.faults.heal();
  assert.match(refused(await rollback, 404, "not_found").error, /retention/);
  assert.deepEqual(ok(await api.get(`/envs/${env.id}/segments/s`)).allowList, ["y"]);
});

test("a paused webhook loses nothing, however old", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  ok(await api.patch(hook.path, { enabled: false }));
  await createFlag(burgee, project, { key: "a" });
  const proposal = proposed(await api.put(`/envs/${project.env.id}/flags/a/state?propose`, serving(true)));
  ok(await api.post(`${proposal}/cancel`));
  await keep(project, 30);
  await burgee.advanceClock(40 * DAY);
  await cleanUp();
  ok(await api.get(proposal));
  ok(await api.patch(hook.path, { enabled: true }));
  const types = (await drained(burgee, hook)).map(({ type }) => type);
  assert.deepEqual(types, ["flag.created", "proposal.created", "proposal.cancelled"]);
  await cleanUp();
  refused(await api.get(proposal), 404, "not_found");
});

test("with no retention, a deleted workspace's trail goes after 30 days, and a deleted project's stays", async () => {
  const [deleted, kept] = [await createProject(burgee), await createProject(burgee)];
  ok(await api.delete(`/workspaces/${deleted.workspace.id}`));
  ok(await api.delete(`/projects/${kept.id}`));
  const logOfKept = () =>
    pagesOf(burgee.root, `/api/v1/workspaces/${kept.workspace.id}/audit-log?projectId=${kept.id}`);
  const before = await logOfKept();
  await cleanUp();
  assert.ok((await holders(deleted.workspace.id)).includes("audit"));
  await burgee.advanceClock(30 * DAY);
  await cleanUp();
  assert.deepEqual(await holders(deleted.workspace.id), ["publications"]);
  assert.deepEqual(await logOfKept(), before);
});

test("a large deletion is spread out, to leave most of the free plan's daily rows", async () => {
  const project = await createProject(burgee);
  const flags = range(1500, (n) => ({ key: `flag-${n}`, type: "boolean" }));
  const document = { formatVersion: 1, environments: [{ key: "production" }], segments: [], flags };
  ok(await api.put(`/projects/${project.id}/export`, document));
  await createFlag(burgee, project, { key: "newer" });
  await keep(project, 30);
  await burgee.advanceClock(40 * DAY);
  await burgee.faults.resetCounts();
  const started = burgee.now();
  await burgee.cron();
  const { rowsWritten } = (await burgee.faults.counts()).d1;
  const days = ((await pauseLeft()) + burgee.now() - started) / DAY;
  assert.ok(rowsWritten >= 1500 && rowsWritten / days < 20_100, `${rowsWritten} rows in ${days} days`);
});
