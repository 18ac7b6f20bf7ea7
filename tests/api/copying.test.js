import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  createFlag,
  createProject,
  createSegment,
  includes,
  invalid,
  keysOf,
  ok,
  range,
  refused,
  serving,
  setState,
  startBurgee,
  stateOf,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const inSegment = (key) => ({ defaultValue: 0, rules: [{ if: { $segment: key }, value: 9 }] });
const valuesIn = async (env) => ok(await burgee.as(env.serverKey).get(`/v1/client/${env.key}/flags?key=ada`));

async function withTwoFlags() {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const [a, b] = await Promise.all(
    ["a", "b"].map((key) => createFlag(burgee, project, { key, type: "number", defaultValue: 0 })),
  );
  const { production, staging } = project.envs;
  const rollback = (body) => api.post(`/envs/${production.id}/rollback`, body);
  const promote = (body) => api.post(`/envs/${production.id}/promote`, { from: staging.id, ...body });
  return {
    project,
    a,
    b,
    production,
    staging,
    rollback,
    promote,
    version: await versionOf(burgee, production),
  };
}

test("a rollback restores states as a new version, which can itself be rolled back", async () => {
  const { project, production, staging, rollback, version } = await withTwoFlags();
  await setState(burgee, production, "a", { ...serving(1), enabled: false, offValue: 7, mutexGroup: "g" });
  await setState(burgee, production, "b", serving(2));
  await setState(burgee, staging, "b", serving(3));
  const entries = await auditLog(burgee, project);

  const report = answered(await rollback({ version }), 200);
  assert.deepEqual([report.version, keysOf(report.changes), report.skipped], [version + 3, ["a", "b"], []]);
  assert.deepEqual(await valuesIn(production), { a: 0, b: 0 });
  assert.deepEqual(await valuesIn(staging), { a: 0, b: 3 });
  includes(await stateOf(burgee, production, "a"), { enabled: true, mutexGroup: null });
  assert.deepEqual((await auditLog(burgee, project)).slice(1), entries);

  ok(await rollback({ version: version + 2 }));
  assert.deepEqual(await valuesIn(production), { a: 7, b: 2 });
});

test("a rollback can be limited to some keys, and a dry run only reports", async () => {
  const { project, production, rollback, version } = await withTwoFlags();
  await setState(burgee, production, "a", serving(1));
  await setState(burgee, production, "b", serving(2));
  const entries = await auditLog(burgee, project);

  const rehearsed = ok(await rollback({ version, keys: ["b"], dryRun: true }));
  assert.deepEqual(rehearsed.changes[0].changes, { defaultValue: { from: 2, to: 0 } });
  assert.deepEqual(await auditLog(burgee, project), entries);
  assert.equal(await versionOf(burgee, production), version + 2);

  assert.deepEqual(ok(await rollback({ version, keys: ["b"] })).changes, rehearsed.changes);
  assert.deepEqual(await valuesIn(production), { a: 1, b: 0 });
  includes(ok(await rollback({ version, keys: ["b"] })), { version: version + 3, changes: [] });
});

test("a rollback restores a segment's lists, and follows a renamed prerequisite", async () => {
  const { project, a, production, rollback } = await withTwoFlags();
  const allowList = [...range(300, String), "ada"];
  await createSegment(burgee, project, { key: "s", allowList });
  await setState(burgee, production, "b", { ...inSegment("s"), prerequisites: [{ key: "a", value: 0 }] });
  const version = await versionOf(burgee, production);
  await setState(burgee, production, "b", { ...serving(1), prerequisites: [] });
  ok(await api.put(`/envs/${production.id}/segments/s/state`, { allowList: [] }));
  ok(await api.patch(`/flags/${a.id}`, { key: "renamed" }));

  ok(await rollback({ version }));
  assert.deepEqual(await valuesIn(production), { renamed: 0, b: 9 });
  assert.deepEqual(ok(await api.get(`/envs/${production.id}/segments/s`)).allowList, allowList);
  assert.deepEqual(keysOf((await stateOf(burgee, production, "b")).prerequisites), ["renamed"]);
});

test("a rollback reports what was created, deleted or switched everywhere since", async () => {
  const { project, a, production, rollback, version } = await withTwoFlags();
  await createFlag(burgee, project, { key: "newer", defaultValue: true });
  ok(await api.delete(`/projects/${project.id}/flags/b`));
  ok(await api.post(`/flags/${a.id}/toggle`));
  assert.deepEqual(keysOf(ok(await rollback({ version })).skipped).toSorted(), ["a", "b", "newer"]);
  assert.deepEqual(await valuesIn(production), { a: 0, newer: true });
});

test("a rollback that would break a newer schema or make a cycle is refused whole", async () => {
  const { project, production, rollback } = await withTwoFlags();
  await createFlag(burgee, project, { key: "json", type: "json", defaultValue: 1 });
  await setState(burgee, production, "json", serving("text"));
  await setState(burgee, production, "a", { ...serving(0), prerequisites: [{ key: "b", value: 0 }] });
  const version = await versionOf(burgee, production);
  await setState(burgee, production, "json", serving(2));
  await setState(burgee, production, "a", { ...serving(5), prerequisites: [] });
  await setState(burgee, production, "b", { ...serving(6), prerequisites: [{ key: "a", value: 5 }] });
  ok(await api.patch(`/projects/${project.id}/flags/json`, { jsonSchema: { type: "number" } }));

  assert.match(invalid(await rollback({ version })).error, /json/);
  assert.match(invalid(await rollback({ version, keys: ["a"] })).error, /cycle/);
  assert.deepEqual(await valuesIn(production), { a: 5, b: 6, json: 2 });
});

test("a rollback needs a version and keys that exist", async () => {
  const { rollback, version } = await withTwoFlags();
  invalid(await rollback({}), "version");
  refused(await rollback({ version: version + 1 }), 404, "not_found");
  refused(await rollback({ version, keys: ["nothing"] }), 404, "not_found");
});

test("a promotion copies every state as one version, and a dry run only reports", async () => {
  const { production, staging, promote, version } = await withTwoFlags();
  await setState(burgee, staging, "a", serving(1));
  await setState(burgee, staging, "b", { ...serving(2), prerequisites: [{ key: "a", value: 1 }] });
  const source = await versionOf(burgee, staging);

  const rehearsed = ok(await promote({ dryRun: true }));
  assert.deepEqual([rehearsed.version, keysOf(rehearsed.changes)], [version, ["a", "b"]]);
  assert.deepEqual(await valuesIn(production), { a: 0, b: 0 });

  includes(answered(await promote(), 200), { version: version + 1, changes: rehearsed.changes });
  assert.deepEqual(await valuesIn(production), { a: 1, b: 2 });
  assert.equal(await versionOf(burgee, staging), source);
});

test("promoting some keys brings the segments that they need, and nothing else", async () => {
  const { project, production, staging, promote } = await withTwoFlags();
  for (const [key, state] of [
    ["inner", { allowList: ["ada"] }],
    ["outer", { rules: [{ if: { $segment: "inner" } }] }],
    ["unrelated", { allowList: ["bob"] }],
  ]) {
    await createSegment(burgee, project, { key });
    ok(await api.put(`/envs/${staging.id}/segments/${key}/state`, state));
  }
  await setState(burgee, staging, "a", inSegment("outer"));
  await setState(burgee, staging, "b", serving(2));
  assert.deepEqual(keysOf(ok(await promote({ keys: ["a"] })).changes), ["a", "inner", "outer"]);
  assert.deepEqual(await valuesIn(production), { a: 9, b: 0 });
});

test("a promotion's source is another environment of the same project", async () => {
  const { project, production, promote } = await withTwoFlags();
  const neighbour = await createProject(burgee, { workspace: project.workspace });
  invalid(await promote({ from: undefined }), "from");
  invalid(await promote({ from: production.id }), "from");
  refused(await promote({ from: neighbour.env.id }), 404, "not_found");
  refused(await promote({ keys: ["nothing"] }), 404, "not_found");
});
