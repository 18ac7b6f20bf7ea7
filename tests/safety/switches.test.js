// Off means off: a switch, and what a flag serves behind it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  created,
  createEnvironment,
  createFlag,
  createFlagById,
  createProject,
  createSdkKey,
  createToken,
  etagOf,
  evaluate,
  eventually,
  ifMatch,
  includes,
  keysOf,
  MINUTE,
  ok,
  onPlan,
  range,
  refused,
  serving,
  setState,
  startBurgee,
  stateOf,
  v1,
  versionOf,
} from "../api/support.js";
import { fromNow, showFlag } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const twoEnvironments = () => createProject(burgee, { environments: ["production", "staging"] });
const served = async (env, key) => (await evaluate(burgee, env, key)).value;
const exported = async (project) => ok(await api.get(`/projects/${project.id}/export`));
const apply = async (project, document) => ok(await api.put(`/projects/${project.id}/export`, document));
const withFlag = (document, fields) => ({ ...document, flags: [{ ...document.flags[0], ...fields }] });

async function letTimePass() {
  await burgee.advanceClock(2 * MINUTE);
  await burgee.cron();
}

const SWITCHES = {
  "a PATCH by id": (_, flag, enabled) => api.patch(`/flags/${flag.id}`, { enabled }),
  "a PATCH by key": (project, _, enabled) => api.patch(`/projects/${project.id}/flags/a`, { enabled }),
  "a fetched flag sent back": (_, flag, enabled) => api.patch(`/flags/${flag.id}`, { ...flag, enabled }),
  "an applied export": async (project, _, enabled) =>
    api.put(`/projects/${project.id}/export`, withFlag(await exported(project), { enabled })),
};

for (const [name, setSwitch] of Object.entries(SWITCHES)) {
  test(`${name} that changes the master switch cancels its schedule`, async () => {
    for (const enabled of [false, true]) {
      const project = await createProject(burgee);
      const fields = { key: "a", enabled: !enabled, scheduled_at: fromNow(burgee, MINUTE) };
      const flag = await createFlagById(burgee, project, fields);
      ok(await setSwitch(project, flag, enabled));
      await letTimePass();
      includes(await showFlag(burgee, flag), { enabled, scheduled_at: null });
    }
  });
}

test("a write that sets a new time keeps it, and one that leaves the switch alone keeps the old", async () => {
  const fields = { key: "a", enabled: true, scheduled_at: "2099-01-01T00:00:00Z" };
  const flag = await createFlagById(burgee, await createProject(burgee), fields);
  includes(ok(await api.patch(`/flags/${flag.id}`, { enabled: true, name: "A" })).data, fields);
  const later = { enabled: false, scheduled_at: "2099-06-01T00:00:00Z" };
  includes(ok(await api.patch(`/flags/${flag.id}`, later)).data, later);
});

test("a document that goes on repeating a cancelled time never brings it back", async () => {
  const project = await createProject(burgee);
  const flag = await createFlagById(burgee, project, {
    key: "a",
    enabled: true,
    scheduled_at: fromNow(burgee, MINUTE),
  });
  const killed = withFlag(await exported(project), { enabled: false });
  for (let round = 0; round < 2; round += 1) {
    await apply(project, killed);
    await apply(project, killed);
    await letTimePass();
    includes(await showFlag(burgee, flag), { enabled: false, scheduled_at: null });
  }
});

test("a document with a launch that has run does not undo a later switch-off", async () => {
  const project = await createProject(burgee);
  const flag = await createFlagById(burgee, project, { key: "a", scheduled_at: fromNow(burgee, MINUTE) });
  const document = await exported(project);
  await letTimePass();
  await eventually(async () => (await showFlag(burgee, flag)).enabled);
  assert.deepEqual((await apply(project, document)).updated, []);
  ok(await api.patch(`/flags/${flag.id}`, { enabled: false }));
  await apply(project, document);
  assert.equal((await showFlag(burgee, flag)).enabled, false);
});

test("a boolean flag whose default is true serves false when off, however it was made", async () => {
  const project = await createProject(burgee);
  const byId = await createFlagById(burgee, project, { key: "by-id", default_value: true, enabled: true });
  includes(byId, { default_value: { value: true } });
  await createFlag(burgee, project, { key: "by-key", defaultValue: true });
  const written = { key: "written", type: "boolean", defaultValue: true, environments: { production: {} } };
  await apply(project, {
    formatVersion: 1,
    environments: [{ key: "production" }],
    segments: [],
    flags: [written],
  });
  includes(await evaluate(burgee, project.env, "by-id"), { value: true, reason: "DEFAULT" });

  for (const key of ["by-id", "by-key", "written"]) {
    assert.equal(await served(project.env, key), true);
    ok(await api.patch(`/projects/${project.id}/flags/${key}`, { enabled: false }));
    includes(await evaluate(burgee, project.env, key), { value: false, reason: "DISABLED" });
  }
  const copy = await createProject(burgee);
  await apply(copy, await exported(project));
  assert.equal(await served(copy.env, "by-id"), false);
  assert.equal(await served(await createEnvironment(burgee, project, "qa"), "by-id"), false);
});

test("an off value or a fallbackValue that is set on purpose is served when off, and exported", async () => {
  const project = await twoEnvironments();
  const { production, staging } = project.envs;
  const flag = await createFlagById(burgee, project, { key: "a", default_value: true });
  await setState(burgee, staging, "a", serving(true, { offValue: true }));
  assert.deepEqual([await served(production, "a"), await served(staging, "a")], [false, true]);

  ok(await api.patch(`/projects/${project.id}/flags/a`, { fallbackValue: true }));
  ok(await api.patch(`/flags/${flag.id}`, { default_value: false }));
  assert.equal(await served(production, "a"), true);
  const copy = await twoEnvironments();
  await apply(copy, await exported(project));
  assert.equal(await served(copy.env, "a"), true);
});

test("a changed default_value reaches each environment that has the old one, and no off value", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging", "qa"] });
  const { production, staging, qa } = project.envs;
  const flag = await createFlag(burgee, project, { key: "a" });
  const text = await createFlag(burgee, project, { key: "b", type: "string", defaultValue: "old" });
  await setState(burgee, staging, "a", serving(false, { rules: [onPlan("pro")] }));
  await setState(burgee, qa, "b", serving("own"));
  ok(await api.patch(`/flags/${flag.id}`, { default_value: true }));
  ok(await api.patch(`/flags/${text.id}`, { default_value: "new" }));
  assert.deepEqual([await served(production, "a"), await served(staging, "a")], [true, true]);
  assert.deepEqual([await served(production, "b"), await served(qa, "b")], ["new", "own"]);
  ok(await api.post(`/flags/${flag.id}/toggle`));
  assert.deepEqual([await served(production, "a"), await served(staging, "a")], [false, false]);
});

test("sending back or restoring a boolean flag that is true when on changes nothing", async () => {
  const project = await createProject(burgee);
  await createFlagById(burgee, project, { key: "a", default_value: true, enabled: true });
  const [definition, env] = [`/projects/${project.id}/flags/a`, `/envs/${project.env.id}`];
  const version = await versionOf(burgee, project.env);
  ok(await api.patch(definition, ok(await api.get(definition))));
  ok(await api.put(`${env}/flags/a/state`, await stateOf(burgee, project.env, "a")));
  includes(ok(await api.post(`${env}/rollback`, { version })), { version, changes: [], skipped: [] });
});

test("/off and /on move one environment's switch, keep its rules and are safe to repeat", async () => {
  const project = await twoEnvironments();
  const { production, staging } = project.envs;
  const fields = { type: "boolean", defaultValue: true, offValue: false, rules: [onPlan("pro")] };
  for (const kind of ["flags", "configs"]) {
    created(await api.post(`/projects/${project.id}/${kind}`, { key: kind, ...fields }));
    for (const [word, enabled] of Object.entries({ off: false, on: true })) {
      const [path, version] = [`/envs/${production.id}/${kind}/${kind}`, await versionOf(burgee, production)];
      for (let round = 0; round < 2; round += 1) {
        const answer = await api.post(`${path}/${word}`);
        includes(answered(answer, 200), { enabled, rules: fields.rules });
        assert.equal(etagOf(answer), etagOf(await api.get(path)));
      }
      assert.deepEqual([await served(production, kind), await served(staging, kind)], [enabled, true]);
      const [newest] = ok(await api.get(`/envs/${production.id}/versions`));
      includes(newest, { version: version + 1, action: `flag.switched_${word}` });
      assert.deepEqual(newest.changes[0].diff, { enabled: { from: !enabled, to: enabled } });
      assert.deepEqual((await auditLog(burgee, project))[0].changes, newest.changes[0].diff);
    }
  }
  refused(await api.post(`/envs/${production.id}/flags/configs/off`), 404, "not_found");
});

test("/off lands on top of a write that got in first, with no second try", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a", defaultValue: true });
  const [, other] = burgee.isolates;
  await other.faults.resetCounts();
  await other.faults.hang("DB", { match: /INSERT INTO audit/ });
  const off = v1(other.root).post(`/envs/${project.env.id}/flags/a/off`);
  await eventually(async () => (await other.faults.counts()).faultsFired > 0);
  await setState(burgee, project.env, "a", serving(true, { rules: [onPlan("pro", false)] }));
  await other.faults.resetCounts();
  await other.faults.heal();
  ok(await off);

  assert.ok((await other.faults.counts()).d1.queries <= 1);
  includes(await stateOf(burgee, project.env, "a"), { enabled: false, rules: [onPlan("pro", false)] });
  const [newest] = ok(await api.get(`/envs/${project.env.id}/versions`));
  assert.deepEqual(newest.changes[0].diff, { enabled: { from: true, to: false } });
});

test("/off holds among a crowd of writes to the same state", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a", defaultValue: true });
  const path = `/envs/${project.env.id}/flags/a`;
  const edits = range(30, (n) => api.put(`${path}/state`, serving(true, { rules: [onPlan(`plan-${n}`)] })));
  for (const answer of await Promise.all(range(3, () => api.post(`${path}/off`)))) answered(answer, 200);
  await Promise.all(edits);
  includes(await evaluate(burgee, project.env, "a"), { value: false, reason: "DISABLED" });
});

test("a token with `off` switches off, learns nothing by it, and can do no more", async () => {
  const project = await createProject(burgee);
  const { id } = await createFlag(burgee, project, {
    key: "a",
    defaultValue: true,
    rules: [onPlan("secret")],
  });
  const alert = v1((await createToken(burgee, project.workspace, { actions: ["off"] })).client);
  const path = `/envs/${project.env.id}/flags/a`;
  const answer = await alert.post(`${path}/off`, { alert: "errors", rules: [] });
  includes(answered(answer, 200), { key: "a", enabled: false });
  assert.doesNotMatch(answer.text, /secret/);
  for (const attempt of [
    await alert.post(`${path}/on`),
    await alert.get(path),
    await alert.put(`${path}/state`, serving(true, { enabled: false })),
    await alert.post(`/flags/${id}/toggle`),
  ]) {
    refused(attempt, 403, "scope_denied");
  }
});

test("a request with an Idempotency-Key cannot be replayed over a switch-off, even if it changed nothing", async () => {
  const project = await createProject(burgee);
  const { id } = await createFlag(burgee, project, { key: "a", defaultValue: true });
  const [state, definition] = [`/envs/${project.env.id}/flags/a`, `/projects/${project.id}/flags/a`];
  const once = { headers: { "Idempotency-Key": "deploy-1" } };
  const requests = [
    () => api.patch(`/flags/${id}`, { enabled: true }, once),
    () => api.patch(definition, { enabled: true }, once),
    () => api.post(`${state}/on`, undefined, once),
    () => api.put(`${state}/state`, serving(true, { enabled: true }), once),
  ];
  for (const send of requests) ok(await send());
  ok(await api.patch(definition, { enabled: false }));
  ok(await api.post(`${state}/off`));
  for (const send of requests) {
    const body = ok(await send());
    assert.equal((body.data ?? body).enabled, false);
  }
  includes(await stateOf(burgee, project.env, "a"), { enabled: false, masterEnabled: false });
});

test("a workspace flag that is lowered to 0 is for nobody, through later edits too", async () => {
  const { workspace } = await createProject(burgee);
  const at = (path = "") => `/feature-flags${path}?workspace_id=${workspace.id}`;
  created(await api.post(at(), { key: "lowered", enabled: true, percentage: 100 }));
  for (const edit of [{ percentage: 0 }, { description: "Text" }, { enabled: true, percentage: 0 }]) {
    includes(ok(await api.patch(at("/lowered"), edit)), { percentage: 0, effective_enabled: false });
  }
  ok(await api.put(at("/lowered/override"), { enabled: true }));
  ok(await api.delete(at("/lowered/override")));
  const instance = ok(await api.get("/projects")).find(({ key }) => key === "instance");
  const [env] = ok(await api.get(`/projects/${instance.id}/environments`));
  env.serverKey = (await createSdkKey(burgee, env)).key;
  const context = { key: "ada", attributes: { workspace_id: workspace.id } };
  assert.equal((await evaluate(burgee, env, "lowered", context)).value, false);

  created(await api.post(at(), { key: "ungated", enabled: true }));
  includes(ok(await api.patch(at("/ungated"), { percentage: 0 })), { gated: false, effective_enabled: true });
});

test("a new flag whose key is another's salt gets its own, and both win their mutex group", async () => {
  const project = await createProject(burgee);
  const fields = { key: "exp", defaultValue: true, mutexGroup: "group" };
  const salts = [];
  for (const key of ["first", "second", "exp"]) {
    const flag = await createFlag(burgee, project, fields);
    ok(await api.patch(`/flags/${flag.id}`, { key }));
    salts.push(flag.salt);
  }
  assert.deepEqual(salts, ["exp", "exp/2", "exp/3"]);
  const winners = new Set();
  for (let n = 0; n < 40; n += 1) {
    const flags = ok(await burgee.as(project.env.serverKey).get(`/v1/client/production/flags?key=u${n}`));
    winners.add(Object.keys(flags).find((key) => flags[key]));
  }
  assert.equal(winners.size, 3);

  const copy = await createProject(burgee);
  const flags = [
    { key: "exp", type: "boolean" },
    { key: "renamed", type: "boolean", salt: "exp" },
  ];
  await apply(copy, { formatVersion: 1, environments: [], segments: [], flags });
  const applied = (await exported(copy)).flags;
  assert.deepEqual([keysOf(applied), applied.map(({ salt }) => salt)], [keysOf(flags), ["exp/2", "exp"]]);
});

test("a 412 says when the ETag is a state's and the route a definition's, or the other way round", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a" });
  const [definition, state] = [`/projects/${project.id}/flags/a`, `/envs/${project.env.id}/flags/a`];
  const [ofDefinition, ofState] = [etagOf(await api.get(definition)), etagOf(await api.get(state))];
  const cause = (answer) => refused(answer, 412, "precondition_failed").error;
  assert.match(cause(await api.patch(definition, { name: "A" }, ifMatch(ofState))), /ETag of a state/);
  assert.match(
    cause(await api.put(`${state}/state`, serving(true), ifMatch(ofDefinition))),
    /of the definition/,
  );
});
