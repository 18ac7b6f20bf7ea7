// Starting and steering a rollout, and its review.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { proposed, protect } from "../review/support.js";
import {
  auditLog,
  created,
  createExperiment,
  createFlag,
  createMember,
  createSegment,
  createShop,
  createToken,
  eventsOf,
  follow,
  includes,
  invalid,
  ok,
  onPlan,
  planOf,
  range,
  refused,
  startBurgee,
  step,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

test("a bad plan is refused by its path, and changes nothing", async () => {
  const { api, env, item } = await createShop(burgee);
  const version = await versionOf(burgee, env);
  for (const [fields, path] of [
    [{ value: "yes" }, "value"],
    [{ value: undefined }, "value"],
    [{ if: { field: "plan", $eq: "pro" } }, "if"],
    [{ if: { $segment: "nobody" } }, "if"],
    [{ steps: [] }, "steps"],
    [{ steps: range(21, (n) => step(n + 1)) }, "steps"],
    [{ steps: [step(0)] }, "steps[0].percent"],
    [{ steps: [step(0.0001)] }, "steps[0].percent"],
    [{ steps: [step(10), step(10)] }, "steps[1].percent"],
    [{ steps: [step(10), step(100)] }, "steps[1].percent"],
    [{ steps: [step(10, 4)] }, "steps[0].holdSeconds"],
    [{ steps: [step(10, 5, -1)] }, "steps[0].minPeople"],
    [{ guards: [] }, "guards"],
    [{ guards: ["errors", "eror"] }, "guards[1]"],
  ]) {
    invalid(await api.post(`${item}/rollouts`, planOf(fields)), path);
  }
  assert.equal(await versionOf(burgee, env), version);
  assert.deepEqual(ok(await api.get(`${item}/rollouts`)), []);
});

test("a pause stops the step's clock, and rolling back is safe to repeat", async () => {
  const { api, project, start, state, actions } = await createShop(burgee);
  const rollout = await start({ steps: [{ percent: 2.5, holdSeconds: 600 }] });
  const { stepEndsAt, steps } = await rollout.read();
  assert.deepEqual(steps, [step(2.5, 600, 100)]);
  refused(await rollout.steer("resume"), 409, "wrong_status");
  includes(ok(await rollout.steer("pause")), { status: "paused", stepEndsAt: null, cause: "requested" });
  assert.equal((await state()).rollout.rolloutPercent, 2.5);
  await burgee.advanceClock(3_600_000);
  const resumed = ok(await rollout.steer("resume"));
  assert.ok(Date.parse(resumed.stepEndsAt) >= Date.parse(stepEndsAt) + 3_600_000);

  const alert = v1((await createToken(burgee, project.workspace, { actions: ["off"] })).client);
  for (const _ of [1, 2]) {
    const answer = await alert.post(`/rollouts/${rollout.id}/roll-back`, { alert: "Errors are up" });
    includes(ok(answer), { id: rollout.id, status: "rolled_back", value: undefined, timeline: undefined });
  }
  refused(await rollout.steer("resume"), 409, "wrong_status");
  assert.deepEqual(eventsOf(await rollout.read()), ["started", "paused", "resumed", "rolled_back"]);
  assert.equal((await actions()).length, 4);
  const next = await start();
  const listed = ok(await api.get(`/projects/${project.id}/rollouts`));
  assert.deepEqual(
    listed.map(({ id }) => id),
    [next.id, rollout.id],
  );
});

test("a flag has one rollout or experiment at a time, and only while it is on", async () => {
  const { api, item, flag, start } = await createShop(burgee);
  const startAnother = () => api.post(`${item}/rollouts`, planOf());
  const experiment = await createExperiment(burgee, flag, [false, true]);
  const rollout = await start();
  refused(await startAnother(), 409, "in_use");
  refused(await api.post(`/experiments/${experiment.id}/start`), 409, "in_use");
  ok(await rollout.steer("roll-back"));
  ok(await api.post(`/experiments/${experiment.id}/start`));
  refused(await startAnother(), 409, "in_use");
  ok(await api.post(`/experiments/${experiment.id}/stop`));
  ok(await api.post(`${item}/off`));
  refused(await startAnother(), 409, "wrong_status");
});

test("its segment and its metrics stay until it ends, and it goes with its flag", async () => {
  const { api, project, start } = await createShop(burgee);
  const inProject = `/projects/${project.id}`;
  await createSegment(burgee, project, { key: "staff", allowList: ["ada"] });
  const rollout = await start({ if: { $segment: "staff" } });
  refused(await api.delete(`${inProject}/segments/staff`), 409, "in_use");
  refused(await api.delete(`${inProject}/metrics/errors`), 409, "in_use");
  refused(await api.patch(`${inProject}/metrics/errors`, { event: "crash" }), 409, "in_use");

  ok(await api.put(`${inProject}/export`, ok(await api.get(`${inProject}/export`))));
  await burgee.advanceClock(10_000);
  assert.deepEqual(eventsOf(await rollout.read()), ["started"]);

  ok(await api.delete(`${inProject}/flags/pay`));
  refused(await api.get(`/rollouts/${rollout.id}`), 404, "not_found");
  for (const path of ["segments/staff", "metrics/errors"]) ok(await api.delete(`${inProject}/${path}`));
});

test("a dry run tells the whole plan, and whom earlier rules keep from it", async () => {
  const { api, item, project } = await createShop(burgee, { flag: { rules: [onPlan("legacy", false)] } });
  const plan = planOf({ steps: [step(5, 900, 100), step(50, 86_400, 1000)] });
  const { summary, warnings, examples } = ok(await api.post(`${item}/rollouts?dryRun=true`, plan));
  assert.equal(
    summary[0],
    "Started a guarded rollout of pay in production: 5% for 15 minutes and 100 people a group, then 50% " +
      "for 1 day and 1,000 people a group, then everyone. It is taken back if errors gets worse.",
  );
  includes(warnings[0], { code: "rules_before_rollout", message: /rule 1 of/ });
  includes(examples[0], { before: false, after: true });
  ok(await api.patch(`/projects/${project.id}/metrics/errors`, { clientWritable: true }));
  const { warnings: later } = ok(await api.post(`${item}/rollouts?dryRun=true`, plan));
  assert.deepEqual([warnings.length, later.length], [1, 2]);
  assert.ok(later.some(({ code }) => code === "guard_open_to_clients"));
  assert.deepEqual(ok(await api.get(`${item}/rollouts`)), []);
});

test("in a protected environment the plan is reviewed once, and going back never", async () => {
  const { project, env, api, item, visit, fail } = await createShop(burgee);
  await protect(burgee, env);
  const editor = async () => v1((await createMember(burgee, project.workspace, "editor")).client);
  const [author, reviewer] = [await editor(), await editor()];
  async function startReviewed(plan) {
    const proposal = proposed(await author.post(`${item}/rollouts`, planOf(plan)));
    assert.deepEqual((await visit(20)).treated, []);
    await burgee.advanceClock(3_600_000);
    ok(await reviewer.post(`${proposal}/approve`));
    ok(await author.post(`${proposal}/apply`));
    return follow(burgee, ok(await api.get(`${item}/rollouts`))[0].id);
  }

  const first = await startReviewed({ steps: [step(50, 600)] });
  assert.ok(
    Date.parse((await first.read()).stepEndsAt) > burgee.now(),
    "Its hold began when it was applied.",
  );
  for (const action of ["pause", "resume", "roll-back"])
    assert.equal((await first.steer(action, author)).status, 200);

  const second = await startReviewed({ steps: [step(25), step(50)] });
  await visit(200);
  await fail(["nobody"]);
  await second.until({ status: "completed" });
  assert.deepEqual(ok(await api.get(`/proposals?envId=${env.id}&status=pending`)), []);
  const applied = (await auditLog(burgee, project)).find(({ action }) => action === "proposal.applied");
  assert.match(
    applied.summary.join(" "),
    /Started a guarded rollout of pay in production: 25% for 5 seconds/,
  );
});

test("a config rolls out a value that fits its schema", async () => {
  const { api, project, env } = await createShop(burgee);
  const config = {
    key: "search",
    type: "json",
    defaultValue: { size: 1 },
    jsonSchema: { required: ["size"] },
  };
  created(await api.post(`/projects/${project.id}/configs`, config));
  const path = `/envs/${env.id}/configs/search/rollouts`;
  invalid(await api.post(path, planOf({ value: {} })));
  includes(created(await api.post(path, planOf({ value: { size: 2 } }))), { status: "running" });
});

test("a project has at most 20 rollouts that have not ended", async () => {
  const { api, project, env } = await createShop(burgee);
  const start = async (query = "") =>
    api.post(`/envs/${env.id}/flags/${(await createFlag(burgee, project)).key}/rollouts${query}`, planOf());
  const proposal = proposed(await start("?propose=true"));
  for (let n = 0; n < 20; n += 1) created(await start());
  assert.match(invalid(await start()).error, /at most 20 rollouts/);
  assert.match(invalid(await api.post(`${proposal}/apply`)).error, /at most 20 rollouts/);
  ok(await api.delete(`/projects/${project.id}`));
});
