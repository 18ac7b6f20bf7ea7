// What Burgee does to a rollout by itself.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fewAtATime } from "../analytics/support.js";
import { heard, subscribe } from "../support/live.js";
import { accepted, createHook, typesOf } from "../webhooks/support.js";
import {
  created,
  createShop,
  evaluate,
  eventsOf,
  eventually,
  includes,
  LONG_STEP,
  ok,
  onPlan,
  refused,
  serving,
  setState,
  startBurgee,
  step,
  versionOf,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const everyNth = (keys, n) => keys.filter((_, index) => index % n === 0);

test("a harmful rollout is taken back within 15 s, with nobody looking, and streams and webhooks hear of it", async (t) => {
  const { env, project, start, fail, actions } = await createShop(burgee);
  const hook = await createHook(t, burgee, project, { events: ["rollout"] });
  const rollout = await start();
  const groups = { true: [], false: [] };
  await fewAtATime(120, async (n) => {
    const key = `user-${n}`;
    groups[(await evaluate(burgee, env, "pay", { key })).value].push(key);
  });
  const stream = await subscribe(t, burgee, env);
  const version = await versionOf(burgee, env);
  // The control group has no error at all.
  await fail(groups.true);
  const arrivedAt = await burgee.withClockStopped(async () => {
    const start = burgee.now();
    for (let second = 0; second < 15; second += 1) await burgee.advanceClock(1000);
    await heard(stream, version + 1);
    return start;
  });

  const ended = await rollout.read();
  const tookMs = Date.parse(ended.endedAt) - arrivedAt;
  t.diagnostic(`Taken back after ${tookMs} ms`);
  assert.ok(tookMs < 15_000, `It took ${tookMs} ms.`);
  includes(ended, { status: "rolled_back", percent: 0, cause: "harm", reason: /errors is worse: 100% of/ });
  includes(ended.guards[0], { key: "errors", verdict: "worse", controlMean: 0, treatmentMean: 1 });
  assert.equal((await evaluate(burgee, env, "pay", { key: groups.true[0] })).value, false);
  assert.deepEqual(await actions(), ["rollout.started", "rollout.rolled_back"]);
  const told = await accepted(hook, 2);
  assert.deepEqual(typesOf(told), await actions());
  assert.match(told[1].data.summary[0], /^Rolled back the guarded rollout of pay in .* errors is worse/);
});

test("a harmless rollout takes each step as a version, moves nobody, and ends as a rule", async () => {
  const rules = [onPlan("legacy", false)];
  const { env, api, start, visit, fail, state, actions } = await createShop(burgee, { flag: { rules } });
  const condition = { field: "country", $equals: "NL" };
  const before = await versionOf(burgee, env);
  const rollout = await start({ if: condition, steps: [step(10), step(50, 5, 200)] });
  assert.deepEqual((await visit(100, { country: "DE" })).treated, []);
  const first = await visit(300, { country: "NL" });
  await fail([...everyNth(first.treated, 10), ...everyNth(first.others, 10)]);
  await rollout.until({ step: 1, percent: 50 });

  const second = await visit(600, { country: "NL" });
  assert.ok(first.treated.every((key) => second.treated.includes(key)));
  const ended = await rollout.until({ status: "completed", percent: 100, reason: null });
  assert.deepEqual(ended.people, { treatment: second.treated.length, control: second.others.length });
  assert.equal(ended.guards[0].verdict, "no_harm_shown");

  const flag = await state();
  assert.deepEqual(flag.rules, [...rules, { id: rollout.id, if: condition, value: true }]);
  assert.equal(flag.rollout, undefined);
  assert.deepEqual((await visit(50, { country: "NL" })).others, []);
  assert.deepEqual((await visit(50, { country: "NL", plan: "legacy" })).treated, []);
  const moves = (await actions()).filter((action) => action !== "rollout.held");
  assert.deepEqual(moves, ["rollout.started", "rollout.advanced", "rollout.completed"]);
  assert.equal(await versionOf(burgee, env), before + 3);
  const versions = ok(await api.get(`/envs/${env.id}/versions?limit=3`));
  assert.match(JSON.stringify(versions), /serves true to 50% instead of 10%/);
  assert.match(refused(await rollout.steer("roll-back"), 409, "wrong_status").error, /ordinary rule/);
});

test("a fall in a sum where higher is better is harm, also while paused", async () => {
  const { project, api, start, visit, send } = await createShop(burgee);
  const revenue = { key: "revenue", event: "purchase", kind: "sum", better: "higher", cap: 100 };
  created(await api.post(`/projects/${project.id}/metrics`, revenue));
  const rollout = await start({ guards: ["errors", "revenue"] });
  const { treated, others } = await visit(200);
  includes(ok(await rollout.steer("pause")), { status: "paused", percent: 50 });
  const spending = (value) => (key) => ({ event: "purchase", key, value });
  // The cap keeps one large order from hiding it.
  ok(await send([...others.map(spending(40)), ...treated.map(spending(5)), spending(1e6)(treated[0])]));
  const { guards } = await rollout.until({ status: "rolled_back", reason: /revenue is worse/ });
  assert.deepEqual(
    guards.map(({ verdict }) => verdict),
    ["no_events", "worse"],
  );
});

test("too few people and a silent guard hold the step, say so once, and let it go on", async () => {
  const { start, visit, fail, actions } = await createShop(burgee);
  const rollout = await start({ steps: [step(50, 5, 40)] });
  await visit(20);
  const isRecorded = (cause) => (found) => found.timeline.at(-1).cause === cause && found.cause === cause;
  includes(await rollout.until(isRecorded("too_few_people")), {
    status: "running",
    reason: /needs 40 in each/,
  });
  await visit(200);
  includes(await rollout.until(isRecorded("no_events")), { reason: /errors has had no event/ });
  await burgee.advanceClock(60_000);
  await fail(["someone who never saw the flag"]);
  await rollout.until({ status: "completed" });
  assert.deepEqual(await actions(), ["rollout.started", "rollout.held", "rollout.held", "rollout.completed"]);
});

test("groups that are uneven hold the step", async () => {
  const { api, env, start, inProcess, fail } = await createShop(burgee);
  const rollout = await start({ steps: [step(50, 600)] });
  // As if the new value crashed most applications before they reported. An explanation exposes nobody.
  const survivors = [];
  await fewAtATime(280, async (n) => {
    const asked = { context: { key: `user-${n}` }, explain: true };
    const { trace } = ok(await api.post(`/envs/${env.id}/evaluate`, asked)).evaluations.pay;
    if (trace.rollout.group === "control" || n % 8 === 0) survivors.push(asked.context);
  });
  await inProcess((flags) => survivors.map((context) => flags.value("pay", context, false)));
  await fail(["nobody"]);
  await rollout.until(({ people }) => people.control + people.treatment === survivors.length);
  await burgee.advanceClock(600_000);
  const held = await rollout.until((found) => eventsOf(found).includes("held"));
  includes(held, { status: "running", cause: "uneven_groups", reason: /uneven/ });
  ok(await rollout.steer("roll-back"));
});

test("a client key cannot roll a release back", async () => {
  const { env, start, visit } = await createShop(burgee, { flag: { clientVisible: true } });
  const rollout = await start();
  const { treated } = await visit(100);
  const events = treated.map((key) => ({ event: "errors", key }));
  await burgee.as(env.clientKey).post("/v1/events", { events });
  await burgee.advanceClock(20_000);
  const { status, guards } = await rollout.until(({ people }) => people.treatment === treated.length);
  assert.deepEqual([status, guards[0].treatmentMean], ["running", 0]);
  ok(await rollout.steer("roll-back"));
});

const INTERRUPTIONS = {
  "a switch-off": {
    cause: "switched_off",
    interrupt: async ({ api, item }) => ok(await api.post(`${item}/off`)),
    kept: { enabled: false },
    mend: async ({ api, item }) => ok(await api.post(`${item}/on`)),
  },
  "the master switch": {
    cause: "switched_off",
    interrupt: async ({ api, flag }) => ok(await api.post(`/flags/${flag.id}/toggle`)),
    kept: { masterEnabled: false },
    mend: async ({ api, flag }) => ok(await api.post(`/flags/${flag.id}/toggle`)),
  },
  "an edit": {
    cause: "flag_edited",
    async interrupt({ api, item }) {
      const answer = await api.put(`${item}/state`, serving(false, { rules: [onPlan("pro")] }));
      assert.equal(answer.headers.get("x-burgee-warnings"), "pauses_rollout");
    },
    kept: { rules: [onPlan("pro")] },
  },
};

for (const [name, { cause, interrupt, kept, mend }] of Object.entries(INTERRUPTIONS)) {
  test(`${name} pauses a rollout, and no step undoes it`, async () => {
    const shop = await createShop(burgee);
    const rollout = await shop.start({ steps: [step(25, 600), LONG_STEP] });
    await shop.visit(200);
    await shop.fail(["nobody"]);
    await interrupt(shop);
    await burgee.advanceClock(600_000);
    await rollout.until({ status: "paused", cause, step: 0 });
    includes(await shop.state(), kept);
    if (mend) {
      refused(await rollout.steer("resume"), 409, "wrong_status");
      await mend(shop);
    }
    includes(ok(await rollout.steer("resume")), { status: "running", cause: null });
    await burgee.advanceClock(600_000);
    await rollout.until({ status: "running", step: 1 });
    if (!mend) includes(await shop.state(), kept);
    ok(await rollout.steer("roll-back"));
  });
}

test("a switch-off that lands while a step is being written wins", async () => {
  const { api, item, start, visit, fail, state } = await createShop(burgee);
  const rollout = await start({ steps: [step(50, 600)] });
  await visit(100);
  await fail(["nobody"]);
  await rollout.until(({ people, guards }) => people.control > 10 && guards[0].verdict !== "no_events");
  const { faults } = burgee.objects;
  await faults.resetCounts();
  await faults.hang("DB", { match: /INSERT INTO rollouts/ });
  await burgee.advanceClock(600_000);
  await eventually(async () => (await faults.counts()).faultsFired > 0);
  ok(await api.post(`${item}/off`));
  await faults.heal();
  await rollout.until({ status: "paused", cause: "switched_off" });
  includes(await state(), { enabled: false, rules: [] });
  ok(await rollout.steer("roll-back"));
});

test("rolling the environment back ends a later rollout, and never revives one", async () => {
  const { api, env, start, visit, state } = await createShop(burgee);
  const version = await versionOf(burgee, env);
  const rollout = await start();
  ok(await api.post(`/envs/${env.id}/rollback`, { version }));
  assert.deepEqual((await visit(20)).treated, []);
  await rollout.until({ status: "rolled_back", cause: "removed" });

  await setState(burgee, env, "pay", serving(false, { rules: [onPlan("pro")] }));
  const { skipped } = ok(await api.post(`/envs/${env.id}/rollback`, { version: version + 1 }));
  assert.match(skipped[0].reason, /not taken up again/);
  includes(await state(), { rules: [], rollout: undefined });
});

test("nothing runs once the last rollout has ended", async () => {
  await eventually(async () => {
    await burgee.objects.faults.resetCounts();
    await burgee.advanceClock(10_000);
    await burgee.cron();
    assert.equal((await burgee.objects.faults.counts()).alarms.SCHEDULER, 0);
  });
});
