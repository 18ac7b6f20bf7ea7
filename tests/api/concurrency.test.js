import assert from "node:assert/strict";
import { after, test } from "node:test";
import { times } from "../support/live.js";
import {
  auditLog,
  created,
  createEnvironment,
  createFlag,
  createFlagById,
  createMember,
  createProject,
  createSegment,
  createToken,
  createWorkspace,
  etagOf,
  ifMatch,
  includes,
  ok,
  onPlan,
  range,
  startBurgee,
  stateOf,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const statusesOf = (answers) => answers.map(({ status }) => status).toSorted();

test("of 16 writers with one ETag, one succeeds and fifteen get 412", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a", type: "number", defaultValue: 0 });
  const [view, definition] = [`/envs/${project.env.id}/flags/a`, `/projects/${project.id}/flags/a`];
  for (const [read, write] of [
    [view, (n, etag) => api.put(`${view}/state`, { defaultValue: n + 1, rules: [] }, etag)],
    [definition, (n, etag) => api.patch(definition, { description: `${n}` }, etag)],
  ]) {
    const [etag, entries] = [ifMatch(etagOf(await api.get(read))), await auditLog(burgee, project)];
    const answers = await times(16, (n) => write(n, etag));
    assert.deepEqual(statusesOf(answers), [200, ...range(15, () => 412)]);
    assert.deepEqual(ok(await api.get(read)), answers.find(({ status }) => status === 200).body);
    assert.equal((await auditLog(burgee, project)).length, entries.length + 1);
  }
});

test("50 concurrent toggles lose none", async () => {
  const project = await createProject(burgee);
  const { id } = await createFlagById(burgee, project, { key: "a" });
  const version = await versionOf(burgee, project.env);
  const answers = await times(50, () => api.post(`/flags/${id}/toggle`));
  assert.deepEqual(
    statusesOf(answers),
    range(50, () => 200),
  );
  assert.equal(answers.filter(({ body }) => body.data.enabled).length, 25);
  assert.equal(ok(await api.get(`/flags/${id}`)).data.enabled, false);
  assert.equal(await versionOf(burgee, project.env), version + 50);

  const log = ok(await api.get(`/flags/${id}/audit-log?limit=200`)).data;
  const toggles = log
    .filter(({ action }) => action === "flag.toggled")
    .map(({ changes }) => changes.enabled.to);
  assert.deepEqual(
    toggles,
    range(50, (n) => n % 2 === 1),
  );
  assert.equal(ok(await api.get(`/flags/${id}/audit-log`)).data.length, 50, "a page has 50 by default");
});

test("writes to different flags all succeed, each with a version of its own", async () => {
  const project = await createProject(burgee);
  await times(20, (n) => createFlag(burgee, project, { key: `f${n}` }));
  const state = { defaultValue: true, rules: [] };
  const answers = await times(20, (n) => api.put(`/envs/${project.env.id}/flags/f${n}/state`, state));
  const versions = answers.map(({ headers }) => Number(headers.get("x-ruleset-version")));
  assert.deepEqual(
    versions.toSorted((a, b) => a - b),
    range(20, (n) => 22 + n),
  );
  const values = ok(await burgee.as(project.env.serverKey).get("/v1/client/production/flags"));
  assert.deepEqual(
    Object.values(values),
    range(20, () => true),
  );
});

test("racing updates of different members both hold", async () => {
  const { id } = await createFlagById(burgee, await createProject(burgee), { key: "a" });
  const members = { name: "N", description: "D", tags: ["t"], enabled: true };
  await Promise.all(
    Object.entries(members).map(([name, value]) => api.patch(`/flags/${id}`, { [name]: value })),
  );
  includes(ok(await api.get(`/flags/${id}`)).data, members);
});

test("racing writes cannot make a cycle of prerequisites or of segments", async () => {
  const project = await createProject(burgee);
  const base = `/envs/${project.env.id}`;
  for (const size of [2, 2, 3, 4]) {
    const ring = range(size, () => crypto.randomUUID());
    await times(size, (n) => createFlag(burgee, project, { key: ring[n] }));
    await times(size, (n) => createSegment(burgee, project, { key: ring[n] }));
    for (const link of [
      (key, next) =>
        api.put(`${base}/flags/${key}/state`, {
          defaultValue: true,
          rules: [],
          prerequisites: [{ key: next }],
        }),
      (key, next) => api.put(`${base}/segments/${key}/state`, { rules: [{ if: { $segment: next } }] }),
    ]) {
      const answers = await times(size, (n) => link(ring[n], ring[(n + 1) % size]));
      assert.deepEqual(statusesOf(answers), [...range(size - 1, () => 200), 400]);
    }
  }
});

test("a segment is either deleted or taken into use, never both", async () => {
  const project = await createProject(burgee);
  await times(6, async (n) => {
    await Promise.all([
      createFlag(burgee, project, { key: `f${n}` }),
      createSegment(burgee, project, { key: `s${n}` }),
    ]);
    const state = { defaultValue: false, rules: [{ if: { $segment: `s${n}` }, value: true }] };
    const [used, deleted] = await Promise.all([
      api.put(`/envs/${project.env.id}/flags/f${n}/state`, state),
      api.delete(`/projects/${project.id}/segments/s${n}`),
    ]);
    assert.match(`${used.status} ${deleted.status}`, /^(200 409|400 204)$/);
  });
});

test("one of several creations of a key succeeds", async () => {
  const project = await createProject(burgee, { environments: [] });
  const answers = await times(8, () => api.post("/flags", { project_id: project.id, key: "a", name: "A" }));
  assert.deepEqual(statusesOf(answers), [201, ...range(7, () => 409)]);
  assert.ok(answers.every(({ status, body }) => status === 201 || body.code === "key_collision"));
  assert.equal(ok(await api.get(`/projects/${project.id}/environments`)).length, 1);
});

test("flags created while an environment is created all get a state in it", async () => {
  const project = await createProject(burgee);
  const [, env] = await Promise.all([
    times(10, () => createFlag(burgee, project)),
    createEnvironment(burgee, project, "staging"),
  ]);
  assert.equal(ok(await api.get(`/envs/${env.id}/flags`)).length, 10);
  assert.equal(Object.keys(ok(await burgee.as(env.serverKey).get("/v1/client/staging/flags"))).length, 10);
});

test("a proposal that is applied and cancelled at once is settled once", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a" });
  const bot = v1((await createToken(burgee, project.workspace, { requireApproval: true })).client);
  const state = { defaultValue: false, rules: [onPlan("pro")] };
  const { id } = ok(await bot.put(`/envs/${project.env.id}/flags/a/state`, state));
  const answers = await times(6, (n) => api.post(`/proposals/${id}/${n % 2 ? "cancel" : "apply"}`));
  assert.deepEqual(statusesOf(answers), [200, 410, 410, 410, 410, 410]);
  const isApplied = ok(await api.get(`/proposals/${id}`)).status === "applied";
  assert.deepEqual((await stateOf(burgee, project.env, "a")).rules, isApplied ? state.rules : []);
});

test("two owners who remove each other at once leave one", async () => {
  const workspace = await createWorkspace(burgee);
  const owners = await times(2, () => createMember(burgee, workspace, "owner"));
  const path = `/workspaces/${workspace.id}/members`;
  await times(2, (n) => v1(owners[n].client).delete(`${path}/${owners[1 - n].id}`));
  assert.equal(ok(await api.get(path)).length, 1);
});

test("overrides that several workspaces set at once all hold", async () => {
  const workspaces = await times(10, () => createWorkspace(burgee));
  created(await api.post("/feature-flags", { key: "shared" }));
  const query = (n) => `?workspace_id=${workspaces[n].id}`;
  await times(10, async (n) =>
    ok(await api.put(`/feature-flags/shared/override${query(n)}`, { enabled: true })),
  );
  await times(10, async (n) =>
    assert.equal(ok(await api.get(`/feature-flags${query(n)}`))[0].override_enabled, true),
  );
});
