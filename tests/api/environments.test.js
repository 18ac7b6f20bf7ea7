import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  created,
  createEnvironment,
  createFlag,
  createMember,
  createProject,
  createSegment,
  etagOf,
  evaluate,
  eventually,
  includes,
  INSTANT,
  invalid,
  keysOf,
  ok,
  onPlan,
  refused,
  startBurgee,
  UNKNOWN_ID,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

test("a new environment has every documented member, and starts at version 1", async () => {
  const project = await createProject(burgee, { environments: [] });
  const path = `/projects/${project.id}/environments`;
  assert.deepEqual(ok(await api.get(path)), []);

  const env = created(await api.post(path, { key: "production", name: "Production" }));
  includes(env, { id: UUID, projectId: project.id, key: "production", name: "Production", version: 1 });
  includes(env, { createdAt: INSTANT, updatedAt: INSTANT });
  assert.deepEqual(answered(await api.get(`/envs/${env.id}`), 200), env);
  assert.deepEqual(answered(await api.get(path), 200), [env]);
});

test("a new environment evaluates at once", async () => {
  const project = await createProject(burgee, { environments: [] });
  const env = created(await api.post(`/projects/${project.id}/environments`, { key: "qa", name: "QA" }));
  const body = answered(await api.post(`/envs/${env.id}/evaluate`, { context: { key: "ada" } }), 200);
  assert.deepEqual(body, { environmentId: env.id, version: 1, evaluations: {} });
});

test("a new environment gives each flag and config its type's zero, and each segment nothing", async () => {
  const project = await createProject(burgee);
  const values = { boolean: true, string: "on", number: 7, json: { a: 1 } };
  const zeros = { boolean: false, string: "", number: 0, json: null };
  const expected = {};
  for (const kind of ["flags", "configs"]) {
    for (const [type, value] of Object.entries(values)) {
      const fields = { key: `${kind}-${type}`, type, defaultValue: value, rules: [onPlan("pro", value)] };
      created(await api.post(`/projects/${project.id}/${kind}`, fields));
      expected[fields.key] = zeros[type];
    }
  }
  await createSegment(burgee, project, { key: "staff", allowList: ["ada"], denyList: ["bob"] });

  const env = await createEnvironment(burgee, project, "staging");
  assert.equal(env.version, 1);
  for (const kind of ["flags", "configs"]) {
    const states = ok(await api.get(`/envs/${env.id}/${kind}`));
    assert.equal(states.length, 4);
    for (const state of states) includes(state, { rules: [], defaultValue: zeros[state.type] });
  }
  includes(ok(await api.get(`/envs/${env.id}/segments/staff`)), { rules: [], allowList: [], denyList: [] });
  assert.deepEqual(ok(await burgee.as(env.serverKey).get("/v1/client/staging/flags")), expected);
});

test("an environment needs a valid key that its project does not have yet", async () => {
  const path = `/projects/${(await createProject(burgee)).id}/environments`;
  for (const key of [undefined, "", "two words", "a/b", "x".repeat(129), 5]) {
    invalid(await api.post(path, { key, name: "Name" }), "key");
  }
  invalid(await api.post(path, { key: "qa", name: "" }), "name");
  invalid(await api.post(path, { key: "qa", name: "QA", colour: "red" }), "colour");
  refused(await api.post(path, { key: "production", name: "Again" }), 409, "key_collision");
  assert.deepEqual(keysOf(ok(await api.get(path))), ["production"]);
});

test("an environment's name can change, its key cannot, and neither raises the version", async () => {
  const { env } = await createProject(burgee);
  const path = `/envs/${env.id}`;
  const renamed = answered(await api.patch(path, { name: "Prod (US)" }), 200);
  includes(renamed, {
    id: env.id,
    key: "production",
    name: "Prod (US)",
    version: 1,
    createdAt: env.createdAt,
  });
  invalid(await api.patch(path, { key: "prod", name: "Other" }), "key");
  invalid(await api.patch(path, { name: 5 }), "name");
  invalid(await api.patch(path, {}), "name");
  assert.deepEqual(ok(await api.get(path)), renamed);
  includes(ok(await api.patch(path, { ...renamed, name: "Sent back" })), { name: "Sent back" });
});

test("an editor may create and rename environments, and a viewer may not", async () => {
  const { id, workspace, env } = await createProject(burgee);
  const viewer = v1((await createMember(burgee, workspace, "viewer")).client);
  const editor = v1((await createMember(burgee, workspace, "editor")).client);
  const fields = { key: "qa", name: "QA" };
  refused(await viewer.post(`/projects/${id}/environments`, fields), 403, "insufficient_role");
  refused(await viewer.patch(`/envs/${env.id}`, { name: "x" }), 403, "insufficient_role");
  created(await editor.post(`/projects/${id}/environments`, fields));
  ok(await editor.patch(`/envs/${env.id}`, { name: "x" }));
});

test("an unknown or malformed id is not found", async () => {
  for (const id of [UNKNOWN_ID, "nonsense"]) {
    refused(await api.get(`/projects/${id}/environments`), 404, "not_found");
    refused(await api.post(`/projects/${id}/environments`, { key: "qa", name: "QA" }), 404, "not_found");
    refused(await api.get(`/envs/${id}`), 404, "not_found");
    refused(await api.patch(`/envs/${id}`, { name: "QA" }), 404, "not_found");
    refused(await api.get(`/envs/${id}/ruleset/version`), 404, "not_found");
  }
});

test("the version probe answers 304 with its ETag until the ruleset moves", async () => {
  const project = await createProject(burgee);
  const path = `/envs/${project.env.id}/ruleset/version`;
  const seen = { headers: { "If-None-Match": 'W/"1"' } };
  assert.deepEqual(answered(await api.get(path), 200), { version: 1 });
  const unmoved = await api.get(path, seen);
  answered(unmoved, 304);
  assert.equal(etagOf(unmoved), 'W/"1"');

  await createFlag(burgee, project);
  const moved = await v1(burgee.as(project.env.clientKey)).get(path, seen);
  assert.deepEqual(answered(moved, 200), { version: 2 });
  assert.equal(etagOf(moved), 'W/"2"');
});

test("an environment's status shows KV catching up with its version", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project);
  await eventually(async () => {
    const status = ok(await api.get(`/envs/${project.env.id}/status`));
    includes(status, { version: 2, publishedVersion: 2, isPublished: true });
  });
});

test("deleting an environment ends its keys and leaves the others alone", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  await createSegment(burgee, project, { key: "staff", allowList: ["user-1"] });
  await createFlag(burgee, project, { key: "beta", rules: [{ if: { $segment: "staff" }, value: true }] });
  await evaluate(burgee, staging, "beta");

  answered(await api.delete(`/envs/${staging.id}`), 204);
  refused(await api.get(`/envs/${staging.id}`), 404, "not_found");
  refused(await burgee.as(staging.serverKey).get("/v1/client/staging/flags"), 401, "unauthorized");
  assert.equal((await evaluate(burgee, production, "beta")).value, true);
  assert.equal((await createEnvironment(burgee, project, "staging")).version, 1);
});
