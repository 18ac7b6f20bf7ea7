import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  answered,
  created,
  createFlag,
  createMember,
  createProject,
  createSdkKey,
  createToken,
  createWorkspace,
  eventually,
  includes,
  invalid,
  MINUTE,
  ok,
  refused,
  startBurgee,
  tablesHolding,
  UUID,
  v1,
} from "../api/support.js";
import { published } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

test("a member is added with a token that is shown once, then listed, changed and removed", async () => {
  const workspace = await createWorkspace(burgee);
  const all = `/workspaces/${workspace.id}/members`;
  const { token, ...member } = created(await api.post(all, { email: "ada@example.com", role: "EDITOR" }));
  includes(member, { id: UUID, email: "ada@example.com", role: "editor" });
  const [ada, path] = [v1(burgee.as(token)), `${all}/${member.id}`];
  assert.deepEqual(ok(await api.get(all)), [member]);
  assert.deepEqual(ok(await api.get(path)), member);
  includes(ok(await ada.get("/me")), { id: member.id, workspaceId: workspace.id, role: "editor" });

  refused(await api.post(all, { email: "ADA@example.com", role: "viewer" }), 409, "key_collision");
  invalid(await api.post(all, { email: "ada", role: "viewer" }), "email");
  invalid(await api.post(all, { email: "bob@example.com", role: "boss" }), "role");

  ok(await api.patch(path, { ...member, role: "viewer" }));
  refused(await ada.post("/projects", { workspaceId: workspace.id, key: "a" }), 403, "insufficient_role");
  answered(await api.delete(path), 204);
  refused(await ada.get("/me"), 401, "unauthorized");
  refused(await api.get(path), 404, "not_found");
});

test("replacing a member's token ends the old one", async () => {
  const workspace = await createWorkspace(burgee);
  const member = await createMember(burgee, workspace, "viewer");
  const { token } = ok(await api.post(`/workspaces/${workspace.id}/members/${member.id}/token`));
  refused(await v1(member.client).get("/me"), 401, "unauthorized");
  assert.equal(ok(await v1(burgee.as(token)).get("/me")).id, member.id);
});

test("an admin can neither make, become, change nor stand in for an owner", async () => {
  const workspace = await createWorkspace(burgee);
  const all = `/workspaces/${workspace.id}/members`;
  const [owner, , admin] = await Promise.all(
    ["owner", "owner", "admin"].map((role) => createMember(burgee, workspace, role)),
  );
  const as = v1(admin.client);
  for (const answer of [
    await as.post(all, { email: "new@example.com", role: "owner" }),
    await as.patch(`${all}/${admin.id}`, { role: "owner" }),
    await as.patch(`${all}/${owner.id}`, { role: "viewer" }),
    await as.post(`${all}/${owner.id}/token`),
    await as.delete(`${all}/${owner.id}`),
  ]) {
    refused(answer, 403, "insufficient_role");
  }
  created(await as.post(all, { email: "new@example.com", role: "admin" }));
});

test("a workspace keeps its last owner", async () => {
  const workspace = await createWorkspace(burgee);
  const path = `/workspaces/${workspace.id}/members/${(await createMember(burgee, workspace, "owner")).id}`;
  refused(await api.delete(path), 409, "last_owner");
  refused(await api.patch(path, { role: "admin" }), 409, "last_owner");
  await createMember(burgee, workspace, "owner");
  answered(await api.delete(path), 204);
});

test("an API token is shown once, and afterwards only its name can change", async () => {
  const project = await createProject(burgee);
  const all = `/workspaces/${project.workspace.id}/tokens`;
  const limits = {
    projectId: project.id,
    envId: project.env.id,
    keys: ["pay.*"],
    requireApproval: true,
    expiresAt: "2099-01-01T00:00:00Z",
  };
  const { token, ...view } = created(
    await api.post(all, { name: "CI", actions: ["flags:write", "flags:read"], ...limits }),
  );
  includes(view, { id: UUID, name: "CI", actions: ["read", "write"], ...limits });
  assert.deepEqual(ok(await api.get(all)), [view]);
  assert.deepEqual(ok(await v1(burgee.as(token)).get("/me")).grant.keys, ["pay.*"]);

  const path = `${all}/${view.id}`;
  ok(await api.patch(path, { ...view, name: "Deploys" }));
  invalid(await api.patch(path, { name: "Wider", keys: null }), "keys");
  assert.deepEqual(ok(await api.get(path)), { ...view, name: "Deploys" });
});

test("a token's limits must make sense, and lie inside its workspace", async () => {
  const [project, foreign] = [await createProject(burgee), await createProject(burgee)];
  const neighbour = await createProject(burgee, { workspace: project.workspace });
  const issue = (fields) =>
    api.post(`/workspaces/${project.workspace.id}/tokens`, { name: "CI", actions: ["read"], ...fields });
  invalid(await issue({ actions: [] }), "actions");
  invalid(await issue({ actions: ["admin"] }), "actions[0]");
  invalid(await issue({ keys: [] }), "keys");
  invalid(await issue({ key: ["pay.*"] }), "key");
  invalid(await issue({ expiresAt: "2001-01-01T00:00:00Z" }), "expiresAt");
  invalid(await issue({ projectId: project.id, envId: neighbour.env.id }), "envId");
  refused(await issue({ projectId: foreign.id }), 404, "not_found");
  refused(await issue({ envId: foreign.env.id }), 404, "not_found");
});

test("a credential is found only under its own workspace or environment, and its own kind", async () => {
  const [project, foreign] = [await createProject(burgee), await createProject(burgee)];
  const own = `/workspaces/${project.workspace.id}`;
  for (const path of [
    `${own}/members/${(await createMember(burgee, foreign.workspace, "viewer")).id}`,
    `${own}/tokens/${(await createToken(burgee, foreign.workspace)).id}`,
    `${own}/tokens/${(await createMember(burgee, project.workspace, "owner")).id}`,
    `/envs/${project.env.id}/keys/${(await createSdkKey(burgee, foreign.env)).id}`,
  ]) {
    refused(await api.delete(path), 404, "not_found");
  }
});

test("an SDK key is a server key by default, is shown once, and works until it is revoked", async () => {
  const { env } = await createProject(burgee);
  const all = `/envs/${env.id}/keys`;
  const { key, ...view } = created(await api.post(all, { name: "backend" }));
  includes(view, { id: UUID, name: "backend", kind: "server" });
  const path = `${all}/${view.id}`;
  assert.deepEqual(ok(await api.get(all)).at(-1), view);
  ok(await api.patch(path, { ...view, name: "api" }));
  invalid(await api.patch(path, { name: "web", kind: "client" }), "kind");
  assert.deepEqual(ok(await api.get(path)), { ...view, name: "api" });

  ok(await burgee.as(key).get("/v1/client/production/flags"));
  answered(await api.delete(path), 204);
  refused(await burgee.as(key).get("/v1/client/production/flags"), 401, "unauthorized");
});

test("no secret is stored in D1 or KV", async () => {
  const { workspace, env } = await createProject(burgee);
  const [member, token] = [
    await createMember(burgee, workspace, "owner"),
    await createToken(burgee, workspace),
  ];
  const signedIn = await v1(burgee.as()).post("/sessions", { token: member.token });
  const session = /=(\w+)/.exec(signedIn.headers.get("set-cookie"))[1];
  await eventually(
    async () => (await burgee.kv.get(`workspace:${workspace.id}`))?.includes(token.id) === true,
  );
  await published(burgee, env);
  const { keys } = await burgee.kv.list();
  const inKv = JSON.stringify([keys, await Promise.all(keys.map(({ name }) => burgee.kv.get(name)))]);
  assert.ok(
    (await tablesHolding(burgee, token.id)).includes("credentials"),
    "the search finds what is there",
  );
  // A secret's random part must not be kept even without the rest.
  for (const secret of [member.token, token.token, env.serverKey]
    .map((text) => text.split("_")[3])
    .concat(session)) {
    assert.deepEqual(await tablesHolding(burgee, secret), []);
    assert.ok(!inKv.includes(secret));
  }
});

test("only an SDK key may travel in an address", async () => {
  const { workspace, env } = await createProject(burgee);
  const probe = (key) => v1(burgee.as()).get(`/envs/${env.id}/ruleset/version?api_key=${key}`);
  ok(await probe(env.clientKey));
  refused(await probe(ADMIN_TOKEN), 401, "unauthorized");
  refused(await probe((await createToken(burgee, workspace)).token), 401, "unauthorized");
});

test("evaluation with a Bearer token stays off D1 once warm", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project);
  const holders = [
    await createToken(burgee, project.workspace),
    await createMember(burgee, project.workspace, "viewer"),
  ];
  const [, other] = burgee.isolates;
  async function evaluateEveryWay() {
    for (const client of holders.map(({ token }) => v1(other.as(token)))) {
      ok(await client.post(`/envs/${project.env.id}/evaluate`, { context: { key: "ada" } }));
      ok(await client.post("/flags/evaluate", { project_id: project.id }));
      ok(await client.get(`/flags/bootstrap?project_id=${project.id}`));
      ok(await client.get(`/envs/${project.env.id}/ruleset/version`));
    }
  }
  await evaluateEveryWay();
  await other.faults.resetCounts();
  await evaluateEveryWay();
  assert.equal((await other.faults.counts()).d1.queries, 0);
});

test("on another isolate, revocation holds at once for management and within 90 s for evaluation", async () => {
  const { workspace, env } = await createProject(burgee);
  const [token, key] = [await createToken(burgee, workspace), await createSdkKey(burgee, env)];
  const [, other] = burgee.isolates;
  const evaluateWith = (secret) => v1(other.as(secret)).post(`/envs/${env.id}/evaluate`, {});
  for (const secret of [token.token, key.key]) await eventually(async () => ok(await evaluateWith(secret)));

  ok(await api.delete(`/workspaces/${workspace.id}/tokens/${token.id}`));
  ok(await api.delete(`/envs/${env.id}/keys/${key.id}`));
  refused(await v1(other.as(token.token)).get(`/envs/${env.id}`), 401, "unauthorized");
  await eventually(async () => !(await burgee.kv.get(`workspace:${workspace.id}`)).includes(token.id));
  await published(burgee, env);
  await burgee.advanceClock(1.5 * MINUTE);
  for (const secret of [token.token, key.key]) refused(await evaluateWith(secret), 401, "unauthorized");
});

test("a token stops at its expiry, for evaluation too", async () => {
  const { workspace, env } = await createProject(burgee);
  const expiresAt = new Date(burgee.now() + 10 * MINUTE).toISOString();
  const client = v1((await createToken(burgee, workspace, { expiresAt })).client);
  ok(await client.post(`/envs/${env.id}/evaluate`, {}));
  await burgee.advanceClock(10 * MINUTE);
  assert.match(refused(await client.get("/me"), 401, "unauthorized").error, /expired/);
  refused(await client.post(`/envs/${env.id}/evaluate`, {}), 401, "unauthorized");
});

for (const [how, value] of [
  ["unset", undefined],
  ["under 16 characters", "fifteen-letters"],
]) {
  test(`an ADMIN_TOKEN that is ${how} admits nobody`, async (t) => {
    const locked = await startBurgee({ vars: { ADMIN_TOKEN: value } });
    t.after(() => locked.dispose());
    for (const token of [String(value), ""]) {
      refused(await v1(locked.as(token)).get("/workspaces"), 401, "unauthorized");
      refused(await v1(locked.as()).post("/sessions", { token }), 401, "unauthorized");
    }
  });
}
