import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  created,
  createFlag,
  createProject,
  createSegment,
  createToken,
  createWorkspace,
  invalid,
  keysOf,
  ok,
  refused,
  serving,
  setState,
  startBurgee,
  stateOf,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

// Whatever a token limited to `pay.*` must not learn has "secret" in its name or value.

const needing = (key) => ({ prerequisites: [{ key, value: "first" }] });

function assertDiscreet(answer) {
  assert.doesNotMatch(answer.text, /secret/);
  return answer;
}

async function withSecrets() {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  const text = (key, fields) =>
    createFlag(burgee, project, { key, type: "string", defaultValue: "first", ...fields });
  await createSegment(burgee, project, { key: "pay.group" });
  await createSegment(burgee, project, { key: "secret-group", allowList: ["secret-person"] });
  const own = await text("pay.card");
  const hidden = await text("secret-flag", {
    ...needing("pay.card"),
    rules: [{ if: { $segment: "pay.group" }, value: "secret" }],
  });
  created(
    await api.post(`/projects/${project.id}/configs`, {
      key: "secret-config",
      type: "json",
      defaultValue: "secret",
    }),
  );
  const version = await versionOf(burgee, production);
  await setState(burgee, production, "pay.card", serving("second"));
  await setState(burgee, production, "secret-flag", serving("secret-value"));

  const token = await createToken(burgee, project.workspace, { keys: ["pay.*"] });
  const discreet = ([method, send]) => [method, async (...request) => assertDiscreet(await send(...request))];
  const narrow = Object.fromEntries(Object.entries(v1(token.client)).map(discreet));
  return { project, production, staging, own, hidden, version, narrow, text, env: `/envs/${production.id}` };
}

test("lists and evaluations hold only the token's keys", async () => {
  const { project, narrow, env, version } = await withSecrets();
  for (const base of [`/projects/${project.id}`, env]) {
    assert.deepEqual(keysOf(ok(await narrow.get(`${base}/flags`))), ["pay.card"]);
    assert.deepEqual(keysOf(ok(await narrow.get(`${base}/segments`))), ["pay.group"]);
    assert.deepEqual(ok(await narrow.get(`${base}/configs`)), []);
    assert.deepEqual(ok(await narrow.get(`${base}/segments/pay.group/references`)), []);
  }
  assert.deepEqual(ok(await narrow.get(`/projects/${project.id}/flags/pay.card/references`)), []);
  assert.deepEqual(keysOf(ok(await narrow.get(`/flags?project_id=${project.id}`)).data), ["pay.card"]);
  for (const results of [
    ok(await narrow.post("/flags/evaluate", { project_id: project.id })).flags,
    ok(await narrow.get(`/flags/bootstrap?project_id=${project.id}`)).flags,
    ok(await narrow.post(`${env}/evaluate`, {})).evaluations,
    ok(await narrow.post(`${env}/evaluate`, { explain: true })).evaluations,
    ok(await narrow.post(`${env}/evaluate`, { version })).evaluations,
  ]) {
    assert.deepEqual(Object.keys(results), ["pay.card"]);
  }
});

test("a hidden key and a missing one are refused alike", async () => {
  const { project, narrow, env, version, staging } = await withSecrets();
  for (const send of [
    (key) => narrow.get(`${env}/flags/${key}`),
    (key) => narrow.post(`/projects/${project.id}/flags`, { key, type: "boolean", defaultValue: true }),
    (key) => narrow.post(`${env}/evaluate`, { keys: [key] }),
    (key) => narrow.post(`${env}/preview`, { key, state: serving("x") }),
    (key) => narrow.post(`${env}/rollback`, { version, keys: [key] }),
    (key) => narrow.post(`${env}/promote`, { from: staging.id, keys: [key] }),
    (key) => narrow.put(`${env}/flags/pay.card/state`, serving("x", needing(key))),
  ]) {
    assert.deepEqual(refused(await send("secret-flag"), 403, "scope_denied"), (await send("missing")).body);
  }
});

test("the audit log, versions and proposals show only changes to the token's keys", async () => {
  const { project, production, staging, narrow, env, own, hidden } = await withSecrets();
  const bot = v1(
    (await createToken(burgee, project.workspace, { name: "secret-bot", requireApproval: true })).client,
  );
  answered(
    await bot.put(`${env}/flags/secret-flag/state`, serving("secret-value", { rules: [{ value: "x" }] })),
    202,
  );
  const stranger = await createToken(burgee, project.workspace, { name: "secret-author" });
  await setState({ root: stranger.client }, production, "secret-flag", serving("secret-again"));
  const { version } = ok(await api.post(`${env}/promote`, { from: staging.id }));

  const log = ok(await narrow.get(`/projects/${project.id}/audit-log`));
  assert.deepEqual(keysOf(log), ["pay.card", "pay.card", "pay.card", "pay.group"]);
  assert.equal(ok(await narrow.get(`/flags/${own.id}/audit-log`)).data.length, 3);
  refused(await narrow.get(`/flags/${hidden.id}/audit-log`), 403, "scope_denied");
  assert.deepEqual(ok(await narrow.get(`/proposals?envId=${production.id}`)), []);

  const versions = ok(await narrow.get(`${env}/versions`));
  assert.deepEqual(
    versions.map(({ changes }) => keysOf(changes)),
    [["pay.card"], ["pay.card"], ["pay.card"], ["pay.group"], []],
  );
  assert.equal(ok(await narrow.get(`${env}/versions/${version}`)).itemCount, 1);
  refused(await narrow.get(`${env}/versions/${version - 1}`), 404, "not_found");
});

test("rollback and promotion change the token's keys, and never another", async () => {
  const { production, staging, narrow, env, version } = await withSecrets();
  // While the hidden flag needs pay.card, a change to that one would reach it.
  await setState(burgee, production, "secret-flag", serving("secret-value", { prerequisites: [] }));
  for (const [route, body] of [
    ["rollback", { version }],
    ["promote", { from: staging.id }],
  ]) {
    await setState(burgee, production, "pay.card", serving("second"));
    for (const dryRun of [true, false]) {
      refused(await narrow.post(`${env}/${route}`, { ...body, dryRun }), 403, "scope_denied");
    }
    assert.deepEqual(
      keysOf(ok(await narrow.post(`${env}/${route}`, { ...body, keys: ["pay.card"] })).changes),
      ["pay.card"],
    );
    assert.equal((await stateOf(burgee, production, "secret-flag")).defaultValue, "secret-value");
  }
});

test("a promotion does not carry a hidden segment along", async () => {
  const { staging, narrow, env } = await withSecrets();
  ok(await api.put(`/envs/${staging.id}/segments/secret-group/state`, { allowList: [] }));
  await setState(burgee, staging, "pay.card", {
    defaultValue: "x",
    rules: [{ if: { $segment: "secret-group" }, value: "y" }],
  });
  refused(await narrow.post(`${env}/promote`, { from: staging.id, keys: ["pay.card"] }), 403, "scope_denied");
});

test("a preview leaves out hidden dependants", async () => {
  const { narrow, env } = await withSecrets();
  const [result] = ok(
    await narrow.post(`${env}/preview`, { key: "pay.card", state: serving("first") }),
  ).results;
  assert.deepEqual([Object.keys(result.after), result.changed], [["pay.card"], ["pay.card"]]);
});

test("an explanation tells nothing of what a hidden flag or segment holds", async () => {
  const { project, narrow, env, text } = await withSecrets();
  await createSegment(burgee, project, {
    key: "staff",
    rules: [{ if: { field: "secret-field", $exists: true } }],
  });
  await text("other", { defaultValue: "secret-value" });
  await text("pay.a", needing("other"));
  await text("pay.b", { rules: [{ if: { $segment: "staff" }, value: "x" }] });
  await text("pay.c", { mutexGroup: "g" });
  await text("secret-rival", { mutexGroup: "g" });
  const reasons = new Set();
  for (let n = 0; n < 10; n += 1) {
    const { evaluations } = ok(
      await narrow.post(`${env}/evaluate`, { context: { key: `u${n}` }, explain: true }),
    );
    Object.values(evaluations).forEach(({ reason }) => reasons.add(reason));
  }
  assert.ok(reasons.has("MUTUALLY_EXCLUDED") && reasons.has("PREREQUISITE_FAILED"));
});

test("errors name no hidden flag", async () => {
  const { project, narrow, env, text } = await withSecrets();
  refused(await narrow.delete(`/projects/${project.id}/flags/pay.card`), 409, "in_use");
  refused(await narrow.delete(`/projects/${project.id}/segments/pay.group`), 409, "in_use");

  await text("pay.top", needing("secret-flag"));
  const state = `${env}/flags/pay.card/state`;
  assert.match(invalid(await narrow.put(state, serving("x", needing("pay.top")))).error, /cycle/);
  // A near miss would be answered with the key that it resembles.
  await text("pay-secret", needing("pay.card"));
  invalid(await narrow.put(state, serving("x", needing("pay.secre"))), "prerequisites[0].key");
});

test("a token cannot rename a flag out of its patterns, or switch off others through a mutex group", async () => {
  const { narrow, env, text } = await withSecrets();
  const { id } = await text("pay.free");
  refused(await narrow.patch(`/flags/${id}`, { key: "free" }), 403, "scope_denied");
  refused(
    await narrow.put(`${env}/flags/pay.free/state`, serving("x", { mutexGroup: "g" })),
    403,
    "scope_denied",
  );
  ok(await narrow.patch(`/flags/${id}`, { key: "pay.gratis" }));
});

test("a token limited to one environment or project learns nothing of the others", async () => {
  const workspace = await createWorkspace(burgee);
  await createProject(burgee, { workspace, key: "secret-project" });
  const project = await createProject(burgee, { workspace, environments: ["production", "secret-env"] });
  const other = project.envs["secret-env"];
  const flag = await createFlag(burgee, project, { key: "a", type: "string", defaultValue: "first" });
  await createFlag(burgee, project, { key: "b" });
  await setState(burgee, other, "a", serving("secret-value"));
  await setState(burgee, other, "b", serving(true, needing("a")));
  const bot = v1((await createToken(burgee, workspace, { requireApproval: true })).client);
  answered(
    await bot.put(
      `/envs/${other.id}/flags/a/state`,
      serving("secret-value", { rules: [{ value: "secret" }] }),
    ),
    202,
  );

  const narrow = v1((await createToken(burgee, workspace, { envId: project.env.id })).client);
  const base = `/projects/${project.id}`;
  for (const path of [
    "/projects",
    `${base}/environments`,
    `${base}/flags`,
    `${base}/flags/a/references`,
    `${base}/audit-log`,
    `/flags/${flag.id}/audit-log`,
    `/proposals?projectId=${project.id}`,
  ]) {
    ok(assertDiscreet(await narrow.get(path)));
  }
  refused(
    await narrow.post(`/envs/${project.env.id}/promote`, { from: other.id, dryRun: true }),
    403,
    "scope_denied",
  );
  refused(
    await narrow.get(`/flags/bootstrap?project_id=${project.id}&environment=secret-env`),
    403,
    "scope_denied",
  );
});
