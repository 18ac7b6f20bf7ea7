// What the audit trail keeps, and who finds it there.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  auditLog,
  created,
  createFlag,
  createMember,
  createProject,
  createSegment,
  createToken,
  createWorkspace,
  includes,
  invalid,
  ok,
  range,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const workspaceLog = async (client, workspace, query = "") =>
  ok(await client.get(`/workspaces/${workspace.id}/audit-log${query}`));

test("a workspace's log shows the deletion of a project, and still has that project's own", async () => {
  const project = await createProject(burgee, { key: "doomed" });
  await createFlag(burgee, project);
  const admin = await createMember(burgee, project.workspace, "admin");
  const before = await auditLog(burgee, project);
  ok(await v1(admin.client).delete(`/projects/${project.id}`));

  const [entry] = await workspaceLog(v1(admin.client), project.workspace);
  assert.deepEqual(
    [entry.action, entry.actor.id, entry.changes.key.from],
    ["project.deleted", admin.id, "doomed"],
  );
  const query = `?projectId=${project.id}`;
  assert.deepEqual(await workspaceLog(v1(admin.client), project.workspace, query), [entry, ...before]);
  assert.deepEqual(await workspaceLog(api, await createWorkspace(burgee), query), []);
});

test("a workspace's log shows the workspace flags and its own overrides, and nothing of another's", async () => {
  const [home, away] = [await createWorkspace(burgee), await createWorkspace(burgee)];
  const [ours, theirs] = [
    await createMember(burgee, home, "admin"),
    await createMember(burgee, away, "admin"),
  ];
  const at = (path, workspace) => `/feature-flags${path}?workspace_id=${workspace.id}`;
  const flag = created(await v1(ours.client).post(at("", home), { key: "logged" }));
  await burgee.advanceClock(1000);
  ok(await v1(theirs.client).put(at("/logged/override", away), { enabled: true }));
  const seen = ok(await v1(ours.client).get(at("", home))).find(({ id }) => id === flag.id);
  assert.equal(seen.updated_at, flag.updated_at);
  ok(await v1(ours.client).put(at("/logged/override", home), { enabled: false }));
  ok(await v1(theirs.client).patch(at("/logged", away), { percentage: 30 }));

  const log = (await workspaceLog(v1(ours.client), home)).filter(({ key }) => key === "logged");
  assert.deepEqual(
    log.map(({ action, actor }) => [action, actor.id]),
    [
      ["feature_flag.updated", null],
      ["feature_flag.override_set", ours.id],
      ["feature_flag.created", ours.id],
    ],
  );
  assert.deepEqual(log[0].changes, { percentage: { from: 0, to: 30 } });
  assert.deepEqual(log[1].changes, { override_enabled: { from: null, to: false } });
  for (const secret of [away.id, theirs.email]) assert.ok(!JSON.stringify(log).includes(secret));
});

test("an edit to a long key list names the keys added and removed, with their totals", async () => {
  const project = await createProject(burgee);
  const users = range(6000, (n) => `user-${String(n).padStart(4, "0")}`);
  await createSegment(burgee, project, { key: "s", allowList: users.slice(0, 5000) });
  const version = await versionOf(burgee, project.env);
  ok(await api.put(`/envs/${project.env.id}/segments/s/state`, { allowList: users.slice(2) }));
  ok(await api.post(`/envs/${project.env.id}/rollback`, { version }));
  const [back, forth] = (await auditLog(burgee, project)).map(({ changes }) => changes.allowList);
  const [few, many] = [users.slice(0, 2), users.slice(5000, 5100)];
  includes(forth, { added: many, addedCount: 1000, removed: few, removedCount: 2 });
  includes(back, { added: few, addedCount: 2, removed: many, removedCount: 1000 });
  assert.deepEqual([forth.from.count, forth.to.count], [5000, 5998]);
});

test("a comment is kept in the audit log and in history, and the log has filters", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  const flag = await createFlag(burgee, project, { key: "a" });
  await createFlag(burgee, project, { key: "b" });
  const bot = await createToken(burgee, project.workspace, { name: "Deploy bot" });
  const why = "Incident <12> & “größe”";
  ok(await v1(bot.client).post(`/envs/${staging.id}/flags/a/off?comment=${encodeURIComponent(why)}`));
  ok(await api.post(`/envs/${production.id}/flags/b/off`));
  ok(await api.patch(`/projects/${project.id}?comment=Renamed`, { name: "Shop" }));
  invalid(await api.post(`/flags/${flag.id}/toggle?comment=${"x".repeat(2001)}`), "comment");

  const [renamed, , commented] = await auditLog(burgee, project);
  assert.deepEqual([renamed.comment, commented.comment], ["Renamed", why]);
  assert.equal(ok(await api.get(`/envs/${staging.id}/versions`))[0].comment, why);
  const log = async (query) =>
    ok(await api.get(`/projects/${project.id}/audit-log?${new URLSearchParams(query)}`));
  for (const query of [
    { actor: bot.id },
    { actor: "deploy bot" },
    { action: "flag.switched_off", key: "a" },
    { action: "flag.switched_off", envId: staging.id },
    { action: "flag", from: commented.createdAt, to: commented.createdAt, actor: bot.id },
  ]) {
    assert.deepEqual(await log(query), [commented], JSON.stringify(query));
  }
  assert.deepEqual([await log({ to: "2020-01-01" }), await log({ from: "2999-01-01T00:00:00Z" })], [[], []]);
  assert.deepEqual(await log({ to: commented.createdAt.slice(0, 10), actor: bot.id }), [commented]);
  const { data } = ok(await api.get(`/flags/${flag.id}/audit-log?action=flag.created&limit=1`));
  assert.deepEqual(
    data.map(({ action }) => action),
    ["flag.created"],
  );
  const ofWorkspace = ok(
    await api.get(`/workspaces/${project.workspace.id}/audit-log?action=workspace&limit=1`),
  );
  assert.deepEqual(
    ofWorkspace.map(({ action }) => action),
    ["workspace.created"],
  );
  invalid(await api.get(`/projects/${project.id}/audit-log?from=yesterday`), "from");
});
