import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  createFlag,
  createFlagById,
  createMember,
  createProject,
  createSdkKey,
  createToken,
  includes,
  INSTANT,
  invalid,
  ok,
  pagesOf,
  range,
  refused,
  setState,
  startBurgee,
  UNKNOWN_ID,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const ORIGIN = { headers: { "CF-Connecting-IP": "203.0.113.42", "User-Agent": "deploy-bot/2" } };
const logOf = async (flag, query = "") =>
  answered(await api.get(`/flags/${flag.id}/audit-log${query}`), 200).data;
const actionsOf = (entries) => entries.map(({ action }) => action);

test("a flag's log says what changed, who changed it and from where, newest first", async () => {
  const project = await createProject(burgee);
  const editor = await createMember(burgee, project.workspace, "editor");
  const flag = await createFlagById(burgee, project, { key: "a", description: "Old", enabled: true });
  await createFlagById(burgee, project, { key: "b" });
  ok(await v1(editor.client).patch(`/flags/${flag.id}`, { name: "a", description: "New" }, ORIGIN));
  ok(await v1(editor.client).post(`/flags/${flag.id}/toggle`, undefined, ORIGIN));

  const log = await logOf(flag);
  assert.deepEqual(actionsOf(log), ["flag.toggled", "flag.updated", "flag.created"]);
  assert.deepEqual(log[0].changes, { enabled: { from: true, to: false } });
  assert.deepEqual(log[1].changes, { description: { from: "Old", to: "New" } });
  for (const entry of log.slice(0, 2)) {
    includes(entry, { id: UUID, flag_id: flag.id, user_id: editor.id, created_at: INSTANT });
    assert.deepEqual(entry.metadata, { ip: "203.0.113.42", user_agent: "deploy-bot/2" });
  }
  assert.deepEqual(await logOf(flag, "?limit=2"), log.slice(0, 2));
  for (const limit of [0, -1, "many"])
    invalid(await api.get(`/flags/${flag.id}/audit-log?limit=${limit}`), "limit");
  refused(await api.get(`/flags/${UNKNOWN_ID}/audit-log`), 404, "not_found");
});

test("a flag's log has the changes made by key, by rollback and by promotion", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  const flag = await createFlag(burgee, project, { key: "a" });
  await setState(burgee, staging, "a", { defaultValue: true, rules: [] });
  ok(await api.post(`/envs/${production.id}/promote`, { from: staging.id }));
  ok(await api.post(`/envs/${production.id}/rollback`, { version: 2 }));
  const log = (await logOf(flag)).slice(0, 3);
  assert.deepEqual(
    log.map(({ environment, changes }) => [environment, changes.defaultValue.to]),
    [
      ["production", false],
      ["production", true],
      ["staging", true],
    ],
  );
});

test("the trail outlives a deleted flag, and the member who deleted it", async () => {
  const project = await createProject(burgee);
  const editor = await createMember(burgee, project.workspace, "editor");
  const flag = await createFlagById(burgee, project, { key: "a", status: "archived" });
  ok(await v1(editor.client).delete(`/flags/${flag.id}`));
  ok(await api.delete(`/workspaces/${project.workspace.id}/members/${editor.id}`));
  const log = await logOf(flag);
  assert.deepEqual(actionsOf(log), ["flag.deleted", "flag.created"]);
  assert.equal(log[0].actor.name, editor.email);
  includes((await auditLog(burgee, project))[0], { action: "flag.deleted", key: "a", flagId: flag.id });
});

test("a page holds at most 200 entries, and its links lead through them all", async () => {
  const project = await createProject(burgee, { environments: [] });
  const flag = await createFlag(burgee, project);
  for (let n = 0; n < 200; n += 1) ok(await api.patch(`/flags/${flag.id}`, { description: `${n}` }));
  assert.equal((await logOf(flag, "?limit=1000")).length, 200);

  const pages = await pagesOf(burgee.root, `/api/v1/projects/${project.id}/audit-log?limit=80`);
  assert.deepEqual(
    pages.map(({ length }) => length),
    [80, 80, 42],
  );
  const descriptions = pages
    .flat()
    .slice(0, 200)
    .map(({ changes }) => changes.description.to);
  assert.deepEqual(
    descriptions,
    range(200, (n) => `${199 - n}`),
  );
});

test("each change has exactly one entry, and a refused or empty one has none", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const [workspace, base, env] = [
    `/workspaces/${project.workspace.id}`,
    `/projects/${project.id}`,
    `/envs/${project.env.id}`,
  ];
  const shared = (path) => `/feature-flags${path}?workspace_id=${project.workspace.id}`;
  const newest = () => burgee.db.prepare("SELECT seq, action FROM audit ORDER BY seq DESC LIMIT 1").first();

  /** Sends it twice. The second time it is refused, or changes nothing. */
  async function records(action, method, path, body) {
    const { seq } = await newest();
    const result = ok(await api[method](path, body));
    await api[method](path, body);
    assert.deepEqual(await newest(), { seq: seq + 1, action });
    return result;
  }

  const flag = await records("flag.created", "post", `${base}/flags`, {
    key: "a",
    type: "number",
    defaultValue: 0,
  });
  await records("flag.created", "post", `${base}/flags`, {
    key: "b",
    type: "json",
    defaultValue: 0,
    prerequisites: [{ key: "a", value: 0 }],
  });
  await records("flag.state_updated", "put", `${env}/flags/a/state`, { defaultValue: 1, rules: [] });
  await records("environment.promoted", "post", `/envs/${project.envs.staging.id}/promote`, {
    from: project.env.id,
  });
  await records("environment.rolled_back", "post", `${env}/rollback`, { version: 2 });
  await records("flag.updated", "patch", `/flags/${flag.id}`, { key: "renamed" });
  await records("flag.deleted", "delete", `${base}/flags/b`);
  await records("segment.created", "post", `${base}/segments`, { key: "s" });
  await records("segment.state_updated", "put", `${env}/segments/s/state`, { allowList: ["ada"] });
  await records("segment.updated", "patch", `${base}/segments/s`, { name: "S" });
  await records("segment.deleted", "delete", `${base}/segments/s`);
  const qa = await records("environment.created", "post", `${base}/environments`, { key: "qa" });
  await records("environment.updated", "patch", `/envs/${qa.id}`, { name: "QA" });
  await records("key.deleted", "delete", `${env}/keys/${(await createSdkKey(burgee, project.env)).id}`);
  await records("environment.deleted", "delete", `/envs/${qa.id}`);
  const member = await records("member.created", "post", `${workspace}/members`, {
    email: "a@example.com",
    role: "viewer",
  });
  await records("member.updated", "patch", `${workspace}/members/${member.id}`, { role: "admin" });
  await records("member.deleted", "delete", `${workspace}/members/${member.id}`);
  await records(
    "token.deleted",
    "delete",
    `${workspace}/tokens/${(await createToken(burgee, project.workspace)).id}`,
  );
  await records("feature_flag.created", "post", shared(""), { key: "w" });
  await records("feature_flag.updated", "patch", shared("/w"), { enabled: true });
  await records("feature_flag.override_set", "put", shared("/w/override"), { enabled: false });
  await records("feature_flag.override_cleared", "delete", shared("/w/override"));
  await records("feature_flag.deleted", "delete", shared("/w"));
  await records("project.updated", "patch", base, { name: "P" });
  await records("project.deleted", "delete", base);
  await records("workspace.updated", "patch", workspace, { name: "W" });
  await records("workspace.deleted", "delete", workspace);
});

test("a workspace's log has its members and tokens, and no log has a secret", async () => {
  const project = await createProject(burgee);
  const member = await createMember(burgee, project.workspace, "admin");
  const token = await createToken(burgee, project.workspace);
  const log = ok(await api.get(`/workspaces/${project.workspace.id}/audit-log`));
  assert.deepEqual(actionsOf(log), ["token.created", "member.created", "workspace.created"]);
  const text = JSON.stringify([log, await auditLog(burgee, project)]);
  for (const secret of [member.token, token.token, project.env.serverKey]) assert.ok(!text.includes(secret));
});
