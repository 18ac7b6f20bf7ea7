import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  createFlag,
  createProject,
  createSegment,
  includes,
  invalid,
  ok,
  onPlan,
  range,
  refused,
  startBurgee,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const project = await createProject(burgee);
const base = `/envs/${project.env.id}`;
await createSegment(burgee, project, { key: "staff", allowList: ["ada"] });
await createFlag(burgee, project, {
  key: "new-checkout",
  rules: [
    { id: "pro", ...onPlan("pro") },
    { id: "staff", if: { $segment: "staff" }, value: true, variant: "insider" },
    { id: "few", value: true, rolloutPercent: 5 },
  ],
});
await createFlag(burgee, project, {
  key: "child",
  defaultValue: true,
  prerequisites: [{ key: "new-checkout" }],
});
await createFlag(burgee, project, { key: "unrelated" });

const ask = async (body) => ok(await api.post(`${base}/evaluate`, body)).evaluations;

test("an environment evaluates every flag, or the keys asked for", async () => {
  const answer = await api.post(`${base}/evaluate`, { context: { targetingKey: "ada" } });
  const version = await versionOf(burgee, project.env);
  assert.equal(answer.headers.get("x-ruleset-version"), String(version));
  assert.deepEqual(answered(answer, 200), {
    environmentId: project.env.id,
    version,
    evaluations: {
      "new-checkout": { value: true, reason: "TARGETED", ruleId: "staff", variant: "insider" },
      child: { value: true, reason: "FALLTHROUGH", ruleId: null, variant: null },
      unrelated: { value: false, reason: "FALLTHROUGH", ruleId: null, variant: null },
    },
  });
  assert.deepEqual(await ask({ context: {}, keys: ["nothing"] }), {
    nothing: { value: null, reason: "NOT_FOUND", ruleId: null, variant: null },
  });
});

test("a flat context's key is the first usable one of four names", async () => {
  for (const [context, key] of [
    [{ user_id: "d", userId: "c", key: "b", targetingKey: "a" }, "a"],
    [{ user_id: "d", userId: "c", key: "b", targetingKey: "" }, "b"],
    [{ user_id: "d", userId: 42, key: null }, "42"],
    [{ user_id: "d", userId: 1.5 }, "d"],
    [{ id: "e" }, null],
  ]) {
    assert.equal((await ask({ context, keys: ["unrelated"], explain: true })).unrelated.trace.key, key);
  }
});

test("an explanation shows each rule tried, the value seen and the bucket", async () => {
  const request = { context: { key: "user-123", plan: "free" } };
  const explained = await ask({ ...request, explain: true });
  const { rules, segments } = explained["new-checkout"].trace;
  assert.deepEqual(
    rules.map(({ status }) => status),
    ["notMatched", "notMatched", "outsideShare"],
  );
  includes(rules[0].condition, { field: "plan", operator: "$equals", seen: "free", matched: false });
  includes(segments[0], { key: "staff", member: false });
  assert.deepEqual(rules[2].share, { unit: "user-123", bucket: 7914, threshold: 5000 });
  includes(explained.child.trace.prerequisites[0], { key: "new-checkout", met: false, seen: false });
  for (const [key, result] of Object.entries(await ask(request))) includes(explained[key], result);
});

test("a preview compares each context's results, dependent flags included, and saves nothing", async () => {
  const entries = await auditLog(burgee, project);
  const contexts = [{ key: "ada" }, { key: "user-123", plan: "team" }, { key: "bob", plan: "pro" }];
  const state = { defaultValue: false, rules: [onPlan("team"), onPlan("pro")] };
  const { results } = answered(
    await api.post(`${base}/preview`, { key: "new-checkout", state, contexts }),
    200,
  );
  const both = ["child", "new-checkout"];
  assert.deepEqual(
    results.map(({ context }) => context),
    contexts,
  );
  assert.deepEqual(
    results.map(({ changed }) => changed),
    [both, both, []],
  );
  assert.deepEqual(Object.keys(results[0].after), both);
  assert.deepEqual(results[0].before, await ask({ context: contexts[0], keys: both }));
  includes(results[0].after.child, { value: false, reason: "PREREQUISITE_FAILED" });
  assert.deepEqual(await auditLog(burgee, project), entries);
  assert.equal((await ask({ context: contexts[0] })).child.value, true);
});

test("a preview of a segment shows the flags that use it", async () => {
  const state = { allowList: [...range(200, String), "user-123"] };
  const body = { key: "staff", type: "segment", state, contexts: [{ key: "user-123" }] };
  assert.deepEqual(ok(await api.post(`${base}/preview`, body)).results[0].changed, ["child", "new-checkout"]);
});

test("a preview finds a context that changes when given none", async () => {
  const state = { defaultValue: true, rules: [] };
  const { results } = ok(await api.post(`${base}/preview`, { key: "unrelated", state }));
  assert.deepEqual(
    results.map(({ changed }) => changed),
    [["unrelated"]],
  );
});

test("a preview refuses what a save would refuse", async () => {
  const preview = (key, state) =>
    api.post(`${base}/preview`, { key, state: { defaultValue: true, rules: [], ...state } });
  invalid(await preview("unrelated", { rules: [{ value: 1 }] }), "rules[0].value");
  assert.match(invalid(await preview("new-checkout", { prerequisites: [{ key: "child" }] })).error, /cycle/);
  refused(await preview("nothing"), 404, "not_found");
});
