// What a limited token can learn or alter by a side door.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  answered,
  created,
  createExperiment,
  createFlag,
  createMember,
  createProject,
  createSegment,
  createToken,
  createWorkspace,
  includes,
  inSegment,
  ok,
  onPlan,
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

const tokenOf = async (project, limits) => v1((await createToken(burgee, project.workspace, limits)).client);
const UNLEASH = { version: 1, features: [{ name: "a", enabled: true, strategies: [] }] };

async function withSecrets() {
  const project = await createProject(burgee);
  const rules = [{ if: { field: "plan", $equals: "secret" } }];
  await createSegment(burgee, project, { key: "s", description: "secret", allowList: ["secret"], rules });
  const flag = await createFlag(burgee, project, {
    key: "a",
    description: "secret",
    rules: [onPlan("secret")],
  });
  const writer = await tokenOf(project, { actions: ["write"] });
  const document = { formatVersion: 1, environments: [], segments: [{ key: "s" }], flags: [] };
  return { project, flag, writer, document, env: `/envs/${project.env.id}`, base: `/projects/${project.id}` };
}

test("a token without `read` gets back only what it sent", async () => {
  const { project, flag, writer, document, env, base } = await withSecrets();
  const experiment = await createExperiment(
    burgee,
    await createFlag(burgee, project, { type: "string", defaultValue: "" }),
    ["secret-a", "secret-b"],
  );
  const gated = await tokenOf(project, { actions: ["write"], requireApproval: true });
  const version = await versionOf(burgee, project.env);

  const listed = await writer.put(`${env}/segments/s/state`, { denyList: ["ada"], allowList: null });
  includes(ok(listed), { key: "s", denyList: ["ada"], allowList: undefined, redacted: true });
  const toggled = await writer.post(`/flags/${flag.id}/toggle`);
  includes(ok(toggled).data, { id: flag.id, key: "a", enabled: false });
  for (const answer of [
    listed,
    toggled,
    await writer.patch(`${base}/segments/s`, {}),
    await writer.patch(`${base}/flags/a`, {}),
    await writer.patch(`/flags/${flag.id}`, { name: "A" }),
    await writer.post(`${env}/flags/a/on`),
    await gated.put(`${env}/flags/a/state`, serving(false)),
    await writer.put(`${env}/flags/a/state`, serving(true, { description: "" })),
    await writer.post(`${env}/rollback`, { version }),
    await writer.post(`${env}/import?format=unleash`, UNLEASH),
    await writer.put(`${base}/export`, document),
    await writer.post(`/experiments/${experiment.id}/start`),
  ]) {
    ok(answer);
    assert.doesNotMatch(answer.text, /secret/);
  }
});

test("a dry run needs `read`", async () => {
  const { writer, document, env, base } = await withSecrets();
  for (const answer of [
    await writer.post(`${env}/rollback`, { version: 1, dryRun: true }),
    await writer.post(`${env}/import?format=unleash&dryRun=true`, UNLEASH),
    await writer.put(`${base}/export?dryRun=true`, document),
  ]) {
    assert.match(refused(answer, 403, "scope_denied").error, /read/);
  }
});

test("a token's key patterns cover every flag whose result a write can alter", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  await createSegment(burgee, project, { key: "pay.inner" });
  await createSegment(burgee, project, { key: "pay.outer", rules: [{ if: { $segment: "pay.inner" } }] });
  const needed = await createFlag(burgee, project, { key: "pay.needed" });
  await createFlag(burgee, project, { key: "pay.rival", mutexGroup: "pay.group" });
  await createFlag(burgee, project, { key: "secret-flag" });
  const links = {
    rules: inSegment("pay.outer"),
    prerequisites: [{ key: "pay.needed" }],
    mutexGroup: "pay.group",
  };
  await setState(burgee, production, "secret-flag", serving(false, links));
  const narrow = await tokenOf(project, { keys: ["pay.*"] });

  const writes = ({ id }) => [
    () => narrow.put(`/envs/${id}/segments/pay.inner/state`, { allowList: ["ada"] }),
    () => narrow.put(`/envs/${id}/flags/pay.needed/state`, serving(true)),
    () => narrow.post(`/envs/${id}/flags/pay.rival/off`),
  ];
  for (const write of writes(staging)) ok(await write());
  const version = await versionOf(burgee, production);
  for (const write of [
    ...writes(production),
    () => narrow.post(`/flags/${needed.id}/toggle`),
    () => narrow.patch(`/flags/${needed.id}`, { scheduled_at: "2099-01-01T00:00:00Z" }),
    () => narrow.post(`/envs/${production.id}/promote`, { from: staging.id, keys: ["pay.inner"] }),
    () =>
      narrow.post(`/projects/${project.id}/flags`, {
        key: "pay.new",
        type: "boolean",
        defaultValue: true,
        mutexGroup: "pay.group",
      }),
  ]) {
    assert.doesNotMatch(refused(await write(), 403, "scope_denied").error, /secret/);
  }
  assert.equal(await versionOf(burgee, production), version);
  ok(await narrow.patch(`/flags/${needed.id}`, { description: "Alters no result" }));
  ok(await narrow.put(`/envs/${production.id}/flags/pay.rival/state`, serving(true)));
});

test("a token limited to an environment creates an experiment there, and nowhere else", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const flag = await createFlag(burgee, project);
  const narrow = await tokenOf(project, { envId: project.envs.staging.id });
  const variants = [false, true].map((value) => ({ key: String(value), value, percentage: 50 }));
  const create = (environment) =>
    narrow.post(`/flags/${flag.id}/experiments`, { name: "X", environment, variants });
  ok(await narrow.post(`/experiments/${created(await create("staging")).data.id}/start`));
  refused(await create("production"), 403, "scope_denied");
});

test("signing out with a token beside the cookie ends the cookie too", async () => {
  const member = await createMember(burgee, await createWorkspace(burgee), "viewer");
  for (const token of [member.token, ADMIN_TOKEN]) {
    const signedIn = await v1(burgee.as()).post("/sessions", { token });
    const withCookie = { headers: { Cookie: signedIn.headers.get("set-cookie").split(";")[0] } };
    answered(await v1(member.client).delete("/sessions", undefined, withCookie), 204);
    refused(await v1(burgee.as()).get("/me", withCookie), 401, "unauthorized");
  }
});

test("numbers compare by value, so that a client which sends 1.0 back as 1 changes nothing by it", async () => {
  const project = await createProject(burgee);
  const rule = '{"if": {"field": "age", "$gt": 18.0}, "value": 2.0}';
  const body = `{"key": "a", "type": "number", "defaultValue": 1.0, "rules": [${rule}]}`;
  created(await api.post(`/projects/${project.id}/flags`, body));
  const [path, version] = [`/envs/${project.env.id}/flags/a`, await versionOf(burgee, project.env)];
  const state = await stateOf(burgee, project.env, "a");
  ok(await api.put(`${path}/state`, state));
  const document = ok(await api.get(`/projects/${project.id}/export`));
  assert.deepEqual(ok(await api.put(`/projects/${project.id}/export`, document)).updated, []);
  assert.equal(await versionOf(burgee, project.env), version);

  const gated = await tokenOf(project, { requireApproval: true });
  answered(await gated.put(`${path}/state`, serving(1)), 202);
  assert.match((await api.put(`${path}/state`, serving(1))).text, /"defaultValue":1\.0/);
});
