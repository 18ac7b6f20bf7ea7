import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  createEnvironment,
  createProject,
  createSegment,
  includes,
  invalid,
  ok,
  range,
  refused,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

// One project of 5,000 flags and a segment of 100,000 keys, taken through every route that touches them.

const FLAGS = 5000;
const people = range(100_000, (n) => `customer-${n}`);
const project = await createProject(burgee);
const base = `/projects/${project.id}`;
const { env } = project;

const flagDocument = (n, state) => ({
  key: `flag-${n}`,
  type: "number",
  defaultValue: 0,
  environments: { production: state },
});
const documentWith = (flags, segments = []) => ({
  formatVersion: 1,
  environments: [{ key: "production" }],
  segments,
  flags,
});
const serving = (offset) =>
  documentWith(
    range(FLAGS, (n) =>
      flagDocument(n, { defaultValue: -1, rules: [{ if: { $segment: "customers" }, value: n + offset }] }),
    ),
    [{ key: "customers", environments: { production: { allowList: people } } }],
  );
ok(await api.put(`${base}/export`, serving(0)));
const loaded = await versionOf(burgee, env);

async function assertServes({ key, serverKey }, expected, person = people.at(-1)) {
  const values = ok(await burgee.as(serverKey).get(`/v1/client/${key}/flags?key=${person}`));
  assert.deepEqual(values, Object.fromEntries(range(FLAGS, (n) => [`flag-${n}`, expected(n)])));
}

test("every list holds them all", async () => {
  assert.equal(ok(await api.get(`${base}/flags`)).length, FLAGS);
  assert.equal(ok(await api.get(`/envs/${env.id}/flags`)).length, FLAGS);
  assert.equal(ok(await api.get(`/flags?project_id=${project.id}`)).data.length, FLAGS);
  assert.equal(ok(await api.get(`${base}/segments/customers/references`)).length, FLAGS);
  assert.deepEqual(ok(await api.get(`/envs/${env.id}/segments`))[0].allowList, people);
  includes(ok(await api.get(`/envs/${env.id}/segments?countsOnly`))[0], {
    allowCount: people.length,
    allowList: undefined,
  });
  assert.equal(ok(await api.get(`/envs/${env.id}/versions`))[0].itemCount, FLAGS + 1);
  assert.equal(ok(await api.get(`/envs/${env.id}/versions/${loaded}`)).changes.length, FLAGS + 1);
  assert.equal((await auditLog(burgee, project))[0].itemCount, FLAGS + 1);
});

test("every kind of evaluation answers for them all", async () => {
  await assertServes(env, (n) => n);
  await assertServes(env, () => -1, "stranger");
  const context = { key: people[50_000] };
  for (const results of [
    ok(await burgee.as(env.serverKey).post("/v1/evaluate/bulk", { context })),
    ok(await api.post("/flags/evaluate", { project_id: project.id, context })).flags,
    ok(await api.post(`/envs/${env.id}/evaluate`, { context, explain: true, version: loaded })).evaluations,
  ]) {
    assert.deepEqual([Object.keys(results).length, results["flag-4999"].value], [FLAGS, 4999]);
  }
  const preview = {
    key: "customers",
    type: "segment",
    state: { allowList: people.slice(1) },
    contexts: [{ key: people[0] }],
  };
  assert.equal(ok(await api.post(`/envs/${env.id}/preview`, preview)).results[0].changed.length, FLAGS);
});

test("an export holds them all, and putting it back changes nothing", async () => {
  const document = ok(await api.get(`${base}/export`));
  assert.deepEqual(
    [document.flags.length, document.segments[0].environments.production.allowList],
    [FLAGS, people],
  );
  ok(await api.put(`${base}/export`, document));
  assert.equal(await versionOf(burgee, env), loaded);
});

test("a change to all of them is rolled back", async () => {
  ok(await api.put(`${base}/export`, serving(1)));
  ok(await api.put(`/envs/${env.id}/segments/customers/state`, { allowList: people.slice(0, -1) }));
  assert.equal(ok(await api.post(`/envs/${env.id}/rollback`, { version: loaded })).changes.length, FLAGS + 1);
  await assertServes(env, (n) => n);
});

test("reading or writing one flag reads few rows of D1", async () => {
  const { id } = ok(await api.get(`${base}/flags/flag-7`));
  const state = { defaultValue: 1, rules: [{ if: { $segment: "customers" }, value: 2 }] };
  const segment = `/envs/${env.id}/segments/customers`;
  for (const [method, path, body] of [
    ["get", `${base}/flags/flag-7`],
    ["get", `/envs/${env.id}/flags/flag-7`],
    ["get", `/flags/${id}`],
    ["get", `/flags/${id}/audit-log`],
    ["get", `${base}/flags/flag-7/references`],
    ["get", `${base}/audit-log`],
    ["get", `/envs/${env.id}/versions`],
    ["get", segment],
    ["patch", `/flags/${id}`, { description: "Seven" }],
    ["post", `${base}/flags`, { key: "extra", type: "number", ...state }],
    ["put", `/envs/${env.id}/flags/extra/state`, { ...state, prerequisites: [{ key: "flag-7", value: 7 }] }],
    ["post", `/flags/${id}/toggle`],
    ["post", `/flags/${id}/toggle`],
    ["patch", `/flags/${id}`, { key: "seven" }],
    ["patch", `/flags/${id}`, { key: "flag-7" }],
    ["delete", `${base}/flags/extra`],
  ]) {
    await burgee.isolates[0].faults.resetCounts();
    ok(await api[method](path, body));
    const { rowsRead } = (await burgee.isolates[0].faults.counts()).d1;
    assert.ok(rowsRead < FLAGS / 5, `${method} ${path} read ${rowsRead} rows`);
  }
});

test("a new environment gets them all, takes a promotion, and is deleted", async () => {
  const staging = await createEnvironment(burgee, project, "staging");
  await assertServes(staging, () => 0);
  assert.equal(ok(await api.post(`/envs/${staging.id}/promote`, { from: env.id })).changes.length, FLAGS + 1);
  await assertServes(staging, (n) => n);
  answered(await api.delete(`/envs/${staging.id}`), 204);
});

test("the segment cannot be deleted while they use it, but the project can", async () => {
  refused(await api.delete(`${base}/segments/customers`), 409, "in_use");
  answered(await api.delete(base), 204);
  for (const table of ["items", "states", "links", "key_chunks", "history"]) {
    assert.equal(await burgee.db.prepare(`SELECT count(*) AS count FROM ${table}`).first("count"), 0, table);
  }
});

test("a project holds at most 10,000 flags and segments", async () => {
  const full = await createProject(burgee);
  ok(await api.put(`/projects/${full.id}/export`, documentWith(range(10_000, (n) => flagDocument(n)))));
  assert.match(invalid(await api.post(`/projects/${full.id}/segments`, { key: "s" })).error, /10000/);
  ok(await api.delete(`/projects/${full.id}/flags/flag-0`));
  await createSegment(burgee, full, { key: "s" });
});
