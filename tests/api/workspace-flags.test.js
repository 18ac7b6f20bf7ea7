import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  created,
  createMember,
  createSdkKey,
  createWorkspace,
  evaluate,
  includes,
  INSTANT,
  invalid,
  keysOf,
  ok,
  range,
  refused,
  startBurgee,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const [home, away] = [await createWorkspace(burgee), await createWorkspace(burgee)];
const admin = v1((await createMember(burgee, home, "ADMIN")).client);

const at = (path = "", workspace = home) => `/feature-flags${path}?workspace_id=${workspace.id}`;
const define = async (fields) => created(await admin.post(at(), fields));
const seenBy = async (workspace, key) =>
  ok(await api.get(at("", workspace))).find((flag) => flag.key === key);

test("a new flag has every documented member, and no override", async () => {
  const fields = { key: "new-dashboard", description: "The redesign", enabled: true, percentage: 50 };
  const flag = await define(fields);
  includes(flag, { ...fields, id: UUID, created_at: INSTANT, updated_at: INSTANT });
  assert.ok(!("override_enabled" in flag));
  assert.deepEqual(await seenBy(home, flag.key), flag);
  includes(await define({ key: "bare" }), { description: null, enabled: false, percentage: 0 });
});

test("every workspace lists every definition, in key order", async () => {
  for (const key of ["order-c", "order-a", "order-b"]) await define({ key });
  const viewer = v1((await createMember(burgee, away, "viewer")).client);
  const keys = keysOf(answered(await viewer.get(at("", away)), 200));
  assert.deepEqual(keys, keys.toSorted());
  assert.ok(keys.includes("order-b"));
  assert.deepEqual(keysOf(ok(await viewer.get("/feature-flags"))), keys);
});

test("creation refuses a missing or taken key, broken JSON and a percentage outside 0 to 100", async () => {
  invalid(await admin.post(at(), { enabled: true }), "key");
  invalid(await admin.post(at(), '{"key":'));
  for (const percentage of [-1, 101, 1.5, "50"]) {
    invalid(await admin.post(at(), { key: "taken", percentage }), "percentage");
  }
  await define({ key: "taken", percentage: 100 });
  refused(await admin.post(at(), { key: "taken" }), 409, "key_collision");
});

test("an update changes only what it carries, and an empty description becomes null", async () => {
  await define({ key: "patched", description: "Text", enabled: true, percentage: 30 });
  ok(await admin.put(at("/patched/override"), { enabled: false }));
  const patch = async (fields) => answered(await admin.patch(at("/patched"), fields), 200);
  includes(await patch({ enabled: false }), { description: "Text", enabled: false, percentage: 30 });
  includes(await patch({ percentage: 0 }), { description: "Text", enabled: false, percentage: 0 });
  const flag = await patch({ description: "" });
  includes(flag, { description: null, override_enabled: false });
  assert.deepEqual(await seenBy(home, "patched"), flag);
  assert.deepEqual(await patch(flag), flag);

  for (const body of [{}, "{", { percentage: 101 }, { percentage: -1 }]) {
    invalid(await admin.patch(at("/patched"), body));
  }
});

test("an override holds for its own workspace alone, and setting or clearing it twice is harmless", async () => {
  await define({ key: "overridden" });
  const path = at("/overridden/override");
  for (const enabled of [false, true, true]) {
    assert.deepEqual(answered(await admin.put(path, { enabled }), 200), { key: "overridden", enabled });
    includes(await seenBy(home, "overridden"), {
      enabled: false,
      override_enabled: enabled,
      effective_enabled: enabled,
    });
  }
  includes(await seenBy(away, "overridden"), { override_enabled: undefined, effective_enabled: false });

  answered(await admin.delete(path), 204);
  answered(await admin.delete(path), 204);
  includes(await seenBy(home, "overridden"), { override_enabled: undefined, effective_enabled: false });
});

test("an override needs a workspace and an explicit value", async () => {
  await define({ key: "explicit", enabled: true });
  for (const body of [undefined, "{", {}, { enabled: null }, { enabled: "false" }]) {
    invalid(await admin.put(at("/explicit/override"), body));
  }
  invalid(await admin.put("/feature-flags/explicit/override", { enabled: false }), "workspace_id");
  invalid(await admin.delete("/feature-flags/explicit/override"), "workspace_id");
  assert.equal((await seenBy(home, "explicit")).effective_enabled, true);
});

test("deleting a flag takes its overrides with it", async () => {
  await define({ key: "doomed" });
  ok(await api.put(at("/doomed/override", away), { enabled: true }));
  answered(await admin.delete(at("/doomed")), 204);
  refused(await admin.delete(at("/doomed")), 404, "not_found");
  refused(await admin.patch(at("/doomed"), { enabled: true }), 404, "not_found");
  refused(await admin.put(at("/doomed/override"), { enabled: true }), 404, "not_found");
  refused(await admin.delete(at("/doomed/override")), 404, "not_found");
  await define({ key: "doomed" });
  assert.equal((await seenBy(away, "doomed")).override_enabled, undefined);
});

test("an editor may change nothing", async () => {
  await define({ key: "guarded" });
  const editor = v1((await createMember(burgee, home, "editor")).client);
  for (const answer of [
    await editor.post(at(), { key: "other" }),
    await editor.patch(at("/guarded"), { enabled: true }),
    await editor.delete(at("/guarded")),
    await editor.put(at("/guarded/override"), { enabled: true }),
    await editor.delete(at("/guarded/override")),
  ]) {
    refused(answer, 403, "insufficient_role");
  }
});

test("a percentage admits a share of workspaces that only grows, and SDKs agree with the list", async () => {
  const instance = ok(await api.get("/projects")).find(({ key }) => key === "instance");
  const [env] = ok(await api.get(`/projects/${instance.id}/environments`));
  env.serverKey = (await createSdkKey(burgee, env)).key;
  const workspaces = await Promise.all(range(30, () => createWorkspace(burgee)));
  await define({ key: "gradual", percentage: 100 });

  async function admitted(fields) {
    ok(await admin.patch(at("/gradual"), fields));
    const isAdmitted = async (workspace) => {
      const context = { key: "anyone", attributes: { workspace_id: workspace.id } };
      const { value } = await evaluate(burgee, env, "gradual", context);
      assert.equal((await seenBy(workspace, "gradual")).effective_enabled, value);
      return value ? [workspace.id] : [];
    };
    return (await Promise.all(workspaces.map(isAdmitted))).flat();
  }

  assert.deepEqual(await admitted({ enabled: false }), []);
  const half = await admitted({ enabled: true, percentage: 50 });
  assert.ok(half.length > 0 && half.length < workspaces.length);
  const most = await admitted({ percentage: 80 });
  assert.ok(half.every((id) => most.includes(id)));
  assert.deepEqual(await admitted({ percentage: 0 }), []);
});

test("the reserved project changes through no other route", async () => {
  const instance = ok(await api.get("/projects")).find(({ key }) => key === "instance");
  const { id } = await define({ key: "reserved" });
  refused(await api.post(`/flags/${id}/toggle`), 403, "scope_denied");
  refused(await api.delete(`/projects/${instance.id}`), 403, "scope_denied");
  refused(await admin.get(`/projects/${instance.id}/audit-log`), 404, "not_found");
});
