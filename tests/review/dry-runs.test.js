// Any write can be tried first, and says what it would do and to whom.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  createFlag,
  createProject,
  createSegment,
  createToken,
  includes,
  inSegment,
  invalid,
  keysOf,
  ok,
  onPlan,
  range,
  serving,
  setState,
  startBurgee,
  stateOf,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const twoEnvironments = () => createProject(burgee, { environments: ["production", "staging"] });

async function valuesFor(env, examples) {
  const valueFor = async ({ context, key }) =>
    ok(await api.post(`/envs/${env.id}/evaluate`, { context, keys: [key] })).evaluations[key].value;
  return Promise.all(examples.map(valueFor));
}

test("a dry run says what changes in a sentence, and its examples come true once it is saved", async () => {
  const project = await createProject(burgee);
  const rule = (plans) => ({
    description: "Paying customers",
    if: { field: "plan", $in: plans },
    value: true,
  });
  const blocked = { if: { field: "country", $notEquals: "FR" }, value: false };
  await createFlag(burgee, project, { key: "a", rules: [blocked, rule(["pro"])] });
  const [path, version] = [`/envs/${project.env.id}/flags/a/state`, await versionOf(burgee, project.env)];
  const state = serving(false, { rules: [blocked, rule(["pro", "enterprise"])] });

  const tried = answered(await api.put(`${path}?dryRun=true`, state), 200);
  includes(tried, { dryRun: true, affects: ["a"], warnings: [], requiredApprovals: 0 });
  assert.deepEqual(tried.summary, ["Rule 2, Paying customers: plan may now also be enterprise."]);
  assert.deepEqual(tried.changes[0].changes.rules.to, state.rules);
  assert.equal(await versionOf(burgee, project.env), version);

  const { examples } = tried;
  assert.ok(examples.length > 0 && examples.every(({ before, after }) => !before && after));
  assert.ok((await valuesFor(project.env, examples)).every((value) => value === false));
  ok(await api.put(path, state));
  assert.ok((await valuesFor(project.env, examples)).every((value) => value === true));
  const [[entry], [newest]] = [
    await auditLog(burgee, project),
    ok(await api.get(`/envs/${project.env.id}/versions`)),
  ];
  assert.deepEqual([entry.summary, newest.summary], [tried.summary, tried.summary]);
});

test("`affects` follows segments, prerequisites and mutex groups, and no further", async () => {
  const project = await createProject(burgee);
  await createSegment(burgee, project, { key: "inner" });
  await createSegment(burgee, project, { key: "outer", rules: [{ if: { $segment: "inner" } }] });
  await createFlag(burgee, project, { key: "user", rules: inSegment("outer"), mutexGroup: "g" });
  await createFlag(burgee, project, { key: "child", defaultValue: true, prerequisites: [{ key: "user" }] });
  await createFlag(burgee, project, { key: "rival", defaultValue: true, mutexGroup: "g" });
  await createFlag(burgee, project, { key: "bystander" });
  const env = `/envs/${project.env.id}`;

  const allowList = range(5000, (n) => `user-${n}`);
  const listed = ok(await api.put(`${env}/segments/inner/state?dryRun=true`, { allowList }));
  includes(listed, { affects: ["child", "user"], summary: ["Added 5,000 keys to inner."] });
  assert.ok(listed.examples.some(({ context }) => allowList.includes(context.targetingKey)));
  assert.match(invalid(await api.post(`${env}/flags/user/off?dry_run=true`)).error, /did you mean "dryRun"/);
  const switched = ok(await api.post(`${env}/flags/user/off?dryRun=true`));
  assert.deepEqual(switched.affects, ["child", "rival", "user"]);
  assert.ok(keysOf(switched.examples).includes("rival"));
  assert.equal((await stateOf(burgee, project.env, "user")).enabled, true);
});

test("a preview with no contexts uses the examples, and has none if no value changes", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a", rules: [onPlan("pro")] });
  const preview = async (rules) =>
    ok(await api.post(`/envs/${project.env.id}/preview`, { key: "a", state: serving(false, { rules }) }));
  const opened = await preview([{ if: { field: "plan", $exists: true }, value: true }]);
  assert.ok(opened.results.length > 0 && opened.results.every(({ changed }) => changed.includes("a")));
  assert.deepEqual(opened.affects, ["a"]);
  includes(await preview([{ ...onPlan("pro"), description: "Same people" }]), { results: [], examples: [] });
});

test("a real write names its warnings in a header", async () => {
  const project = await createProject(burgee);
  const flag = await createFlag(burgee, project, { key: "a" });
  await createFlag(burgee, project, { key: "child", prerequisites: [{ key: "a" }] });
  const [item, byId] = [`/envs/${project.env.id}/flags/a`, `/flags/${flag.id}`];
  async function warned(method, path, body) {
    const tried = ok(await api[method](`${path}?dryRun=true`, body));
    const answer = await api[method](path, body);
    ok(answer);
    const named = answer.headers.get("x-burgee-warnings")?.split(", ") ?? [];
    assert.deepEqual(named, [...new Set(codesOf(tried))].toSorted());
    return named;
  }
  const later = { scheduled_at: "2099-01-01T00:00:00Z" };
  assert.deepEqual(await warned("post", `${item}/off`), []);
  assert.deepEqual(await warned("post", `${item}/on`), ["switches_on"]);
  assert.deepEqual(
    await warned("put", `${item}/state`, serving(false, { rules: [onPlan("true"), onPlan("pro ")] })),
    ["looks_like_other_type", "stray_whitespace"],
  );
  assert.deepEqual(await warned("patch", byId, later), []);
  assert.deepEqual(await warned("patch", byId, { enabled: false }), ["cancels_schedule"]);
  await warned("patch", byId, later);
  assert.deepEqual(await warned("patch", byId, { enabled: false }), ["switches_on_later"]);
  assert.deepEqual(await warned("patch", byId, { status: "archived" }), ["prerequisite_unmet"]);
});

test("routes with a report of their own keep it, and gain the rest", async () => {
  const project = await twoEnvironments();
  const { production, staging } = project.envs;
  await createFlag(burgee, project, { key: "a", defaultValue: true });
  const version = await versionOf(burgee, production);
  const document = ok(await api.get(`/projects/${project.id}/export`));
  ok(await api.post(`/envs/${production.id}/flags/a/off`));
  const file = { version: 1, features: [{ name: "a", enabled: true, strategies: [] }] };
  const env = `/envs/${production.id}`;
  for (const [own, answer] of [
    ["skipped", await api.post(`${env}/rollback`, { version, dryRun: true })],
    ["skipped", await api.post(`${env}/promote?dryRun=true`, { from: staging.id })],
    ["updated", await api.put(`/projects/${project.id}/export?dryRun=true`, document)],
    ["imported", await api.post(`${env}/import?format=unleash&dryRun=true`, file)],
  ]) {
    const report = ok(answer);
    includes(report, { dryRun: true, affects: ["a"] });
    assert.ok(Array.isArray(report[own]) && report.changes.length === 1 && report.summary.length > 0);
    assert.ok(codesOf(report).includes("switches_on"));
    includes(report.examples[0], { before: false, after: true });
  }
  assert.equal(await versionOf(burgee, production), version + 1);
});

test("keepSwitches leaves a flag off, and `segments: false` leaves its segments alone", async () => {
  const project = await twoEnvironments();
  const { production, staging } = project.envs;
  await createSegment(burgee, project, { key: "s" });
  await createFlag(burgee, project, { key: "a" });
  const [env, version] = [`/envs/${production.id}`, await versionOf(burgee, production)];
  await setState(burgee, staging, "a", serving(false, { rules: inSegment("s") }));
  ok(await api.put(`/envs/${staging.id}/segments/s/state`, { allowList: ["ada"] }));
  ok(await api.post(`${env}/flags/a/off`));

  for (const keys of [["a"], undefined]) {
    const report = ok(
      await api.post(`${env}/promote`, { from: staging.id, keys, keepSwitches: true, segments: false }),
    );
    assert.deepEqual(keysOf(report.skipped), ["a"]);
    includes(await stateOf(burgee, production, "a"), { enabled: false, rules: inSegment("s") });
    assert.deepEqual(ok(await api.get(`${env}/segments/s`)).allowList, []);
  }
  ok(await api.post(`${env}/rollback`, { version, keepSwitches: true }));
  includes(await stateOf(burgee, production, "a"), { enabled: false, rules: [] });
  assert.deepEqual(keysOf(ok(await api.post(`${env}/promote`, { from: staging.id, keys: ["a"] })).changes), [
    "a",
    "s",
  ]);
  assert.equal((await stateOf(burgee, production, "a")).enabled, true);
});

test("examples tell a limited token nothing of a hidden segment", async () => {
  const project = await createProject(burgee);
  const rules = [{ if: { field: "secret-field", $equals: "secret" } }];
  await createSegment(burgee, project, { key: "staff", allowList: ["secret-person"], rules });
  await createFlag(burgee, project, { key: "pay.a" });
  const narrow = v1((await createToken(burgee, project.workspace, { keys: ["pay.*"] })).client);
  const path = `/envs/${project.env.id}/flags/pay.a/state`;
  const state = serving(false, { rules: inSegment("staff") });
  const tried = await narrow.put(`${path}?dryRun=true`, state);
  const proposal = ok(await api.put(`${path}?propose=true`, state));
  assert.match(JSON.stringify(proposal.examples), /secret/);
  for (const answer of [tried, await narrow.get(`/proposals/${proposal.id}`)]) {
    ok(answer);
    assert.doesNotMatch(answer.text, /secret/);
  }
});
