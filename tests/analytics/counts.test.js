import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createFlag,
  createProject,
  createToken,
  createWorkspace,
  DAY,
  evaluate,
  eventually,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";
import { analytics, fewAtATime, onceCounted, toNextNoon } from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
await toNextNoon(burgee);

const PRO = [{ if: { field: "plan", $equals: "pro" }, value: true }];
const total = (flag, count, query) => async () => {
  const data = await analytics(burgee, flag, query);
  assert.equal(data.total_evaluations, count);
  return data;
};

async function setUp(fields) {
  const workspace = await createWorkspace(burgee, { strictRateLimit: 0 });
  const project = await createProject(burgee, { workspace, environments: ["production", "staging"] });
  const flag = await createFlag(burgee, project, { key: "pro", rules: PRO, ...fields });
  for (const { id } of Object.values(project.envs)) {
    for (const { root } of burgee.isolates)
      ok(await root.get(`/api/v1/envs/${id}/ruleset/version?min_version=2`));
  }
  return { project, flag, env: project.env };
}

test("10,000 evaluations over two isolates and every route are counted exactly", async () => {
  const { project, flag } = await setUp();
  const routes = [
    (sdk, _, key, attributes) => sdk.post("/v1/evaluate", { flag_key: "pro", context: { key, attributes } }),
    (sdk, _, key, attributes) => sdk.post("/v1/evaluate/bulk", { context: { key, attributes } }),
    (sdk, _, key, attributes) =>
      sdk.post("/v1/evaluate/bulk", { flag_keys: ["pro", "pro"], context: { key, attributes } }),
    (sdk, _, key, plan) =>
      sdk.post("/ofrep/v1/evaluate/flags/pro", { context: { targetingKey: key, ...plan } }),
    (sdk, _, key, plan) => sdk.post("/ofrep/v1/evaluate/flags", { context: { targetingKey: key, ...plan } }),
    (sdk, { env }, key, plan) => sdk.post(`/api/v1/envs/${env.id}/evaluate`, { context: { key, ...plan } }),
    (_, { env, root }, key, plan) =>
      root.post("/api/v1/flags/evaluate", {
        project_id: project.id,
        environment: env.key,
        context: { user_id: key, ...plan },
      }),
    // These two carry no plan.
    (sdk, { env }, key) => sdk.get(`/v1/client/${env.key}/flags?key=${key}`),
    (_, { env, root }) => root.get(`/api/v1/flags/bootstrap?project_id=${project.id}&environment=${env.key}`),
  ];
  const expected = { true: 0, false: 0, production: 0, staging: 0 };
  const people = new Set();
  await fewAtATime(10_000, async (n) => {
    const { as, root } = burgee.isolates[n % 2];
    const env = n % 5 === 0 ? project.envs.staging : project.env;
    const [route, key, isPro] = [n % routes.length, `user-${n % 7001}`, n % 7 < 3];
    ok(await routes[route](as(env.serverKey), { env, root }, key, { plan: isPro ? "pro" : "free" }));
    expected[isPro && route < 7] += 1;
    expected[env.key] += 1;
    if (route < 8) people.add(key);
    // A new version in mid-traffic must lose none of the old one's counts.
    if (n % 2500 === 0) await createFlag(burgee, project, { key: `other-${n}` });
  });

  const data = await onceCounted(burgee, total(flag, 10_000));
  assert.equal(data.flag_id, flag.id);
  assert.deepEqual(data.by_value, { true: expected.true, false: expected.false });
  assert.deepEqual(data.by_environment, { production: expected.production, staging: expected.staging });
  assert.equal(data.last_24h.evaluations, 10_000);
  assert.ok(
    Math.abs(data.last_24h.unique_contexts / people.size - 1) <= 0.03,
    `${data.last_24h.unique_contexts}`,
  );
  const staging = await analytics(burgee, flag, "?environment=staging");
  assert.deepEqual(staging.by_environment, { staging: expected.staging });
  assert.equal(staging.total_evaluations, expected.staging);
});

test("previews, explanations, past versions and hidden flags are not counted", async () => {
  const { flag, env } = await setUp();
  const context = { key: "ada" };
  ok(await burgee.root.post(`/api/v1/envs/${env.id}/evaluate`, { context, explain: true }));
  ok(await burgee.root.post(`/api/v1/envs/${env.id}/evaluate`, { context, version: 2 }));
  ok(
    await burgee.root.post(`/api/v1/envs/${env.id}/preview`, {
      key: "pro",
      state: { rules: [], defaultValue: true },
    }),
  );
  ok(await burgee.as(env.clientKey).get("/v1/client/production/flags?key=hidden"));
  await evaluate(burgee, env, "pro", context);
  assert.equal((await onceCounted(burgee, total(flag, 1))).last_24h.unique_contexts, 1);
});

test("a flag's unique contexts leave out those seen before it existed", async () => {
  const { project, flag, env } = await setUp();
  const visit = (n) => burgee.as(env.serverKey).get(`/v1/client/production/flags?key=u${n}`);
  await fewAtATime(40, visit);
  const later = await createFlag(burgee, project, { key: "later" });
  await fewAtATime(6, (n) => visit(38 + (n % 3)));
  assert.equal((await onceCounted(burgee, total(later, 6))).last_24h.unique_contexts, 3);
  assert.equal((await analytics(burgee, flag)).last_24h.unique_contexts, 41);
});

test("values are named as text, long ones stay apart, and a rename keeps the counts", async () => {
  const { project, env } = await setUp();
  const flag = await createFlag(burgee, project, { key: "v", type: "json", defaultValue: null });
  const long = "é".repeat(300);
  for (const defaultValue of ['say "hi"', 1.5, { a: [1] }, null, `${long}a`, `${long}b`]) {
    await setState(burgee, env, "v", { rules: [], defaultValue });
    await evaluate(burgee, env, "v", { key: "ada" });
  }
  ok(await burgee.root.patch(`/api/v1/flags/${flag.id}`, { key: "renamed" }));
  const labels = Object.keys((await onceCounted(burgee, total(flag, 6))).by_value);
  assert.deepEqual(labels.slice(0, 4), ["1.5", "null", 'say "hi"', '{"a":[1]}']);
  assert.equal(labels.filter((label) => label.startsWith("éé") && label.length < 150).length, 2);
});

test("an answer never waits for its count, which arrives once after the hub fails either way", async () => {
  const { flag, env } = await setUp();
  let sent = 0;
  for (const fault of [
    () => burgee.faults.hang("HUB"),
    () => burgee.faults.fail("HUB"),
    () => burgee.faults.fail("HUB", { when: "after" }),
  ]) {
    await fault();
    await burgee.advanceClock(3000);
    await fewAtATime(20, (n) => evaluate(burgee, env, "pro", { key: `u${n}` }));
    await burgee.advanceClock(5000);
    await burgee.faults.heal();
    await burgee.objects.restart("HUB");
    await evaluate(burgee, env, "pro", { key: "u0" });
    await onceCounted(burgee, () => {});
    await onceCounted(burgee, total(flag, (sent += 21)));
  }
});

test("a narrowed token sees only its own environment's counts", async () => {
  const { project, flag, env } = await setUp();
  await evaluate(burgee, env, "pro", { key: "ada" });
  await evaluate(burgee, project.envs.staging, "pro", { key: "ada" });
  assert.equal((await onceCounted(burgee, total(flag, 2))).last_24h.unique_contexts, 1);
  const { client } = await createToken(burgee, project.workspace, { actions: ["read"], envId: env.id });
  assert.deepEqual(ok(await client.get(`/api/v1/flags/${flag.id}/analytics`)).data.by_environment, {
    production: 1,
  });
  assert.equal((await client.get(`/api/v1/flags/${flag.id}/analytics?environment=staging`)).status, 403);
  assert.deepEqual(ok(await client.get(`/api/v1/projects/${project.id}/usage?days=2`)).flags, {
    pro: [0, 1],
  });
});

test("days are 7 by default and clamped to 90, and bad parameters are named", async () => {
  const { flag } = await setUp();
  assert.equal((await analytics(burgee, flag)).daily.length, 7);
  assert.equal((await analytics(burgee, flag, "?days=100000")).daily.length, 90);
  for (const [query, status] of [
    ["days=0", 400],
    ["days=week", 400],
    ["environment=nowhere", 404],
  ]) {
    const answer = await burgee.root.get(`/api/v1/flags/${flag.id}/analytics?${query}`);
    assert.equal(answer.status, status);
    assert.match(answer.body.error, /days|nowhere/);
  }
});

test("the daily series survives a restart, and counts go after 90 days", async () => {
  await toNextNoon(burgee);
  const { flag, env } = await setUp();
  await fewAtATime(3, (n) => evaluate(burgee, env, "pro", { key: `old-${n}` }));
  await onceCounted(burgee, total(flag, 3));
  await burgee.advanceClock(2 * DAY);
  await evaluate(burgee, env, "pro", { key: "new", attributes: { plan: "pro" } });
  await onceCounted(burgee, total(flag, 4));
  await burgee.restart();

  const data = await analytics(burgee, flag, "?days=3");
  assert.deepEqual(
    data.daily.map((day) => day.by_value),
    [{ false: 3 }, {}, { true: 1 }],
  );
  assert.equal(data.daily.at(-1).date, new Date(burgee.now()).toISOString().slice(0, 10));
  assert.deepEqual(data.last_24h, { evaluations: 1, unique_contexts: 1 });
  assert.equal((await analytics(burgee, flag, "?days=2")).total_evaluations, 1);

  await burgee.advanceClock(88 * DAY);
  await total(flag, 1, "?days=90")();
  // Going back shows that the rows are gone, and not merely out of range.
  await burgee.advanceClock(4 * DAY);
  await eventually(async () => {
    await analytics(burgee, flag);
    await burgee.advanceClock(-92 * DAY);
    const { total_evaluations: left } = await analytics(burgee, flag, "?days=90");
    await burgee.advanceClock(92 * DAY);
    assert.equal(left, 0);
  });
});
