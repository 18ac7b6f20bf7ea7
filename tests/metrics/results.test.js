import assert from "node:assert/strict";
import { after, test } from "node:test";
import { onceCounted } from "../analytics/support.js";
import { createMember, evaluate, ok, startBurgee } from "../support/index.js";
import { ERRORS, people, purchase, refusal, REVENUE, startTrial } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const { root } = burgee;

const near = (actual, expected) =>
  assert.ok(Math.abs(actual - expected) < 1e-9, `${actual} is not ${expected}`);

/** The new variant sells more, and fails more. Gives what each variant's people spent. */
async function play({ expose, send }, keys) {
  const [spent, events] = [{ control: [], new: [] }, []];
  for (const [n, [key, variant]] of [...(await expose(keys))].entries()) {
    const value = (n % 4) * (variant === "new" ? 6 : 3);
    spent[variant].push(value);
    if (value > 0) events.push(purchase(key, value));
    if (variant === "new" && n % 3 === 0) events.push({ event: "errors", key });
  }
  await send(events);
  return spent;
}

test("each metric has its means, differences and intervals, and the first decides", async () => {
  const trial = await startTrial(burgee, [REVENUE, ERRORS]);
  assert.partialDeepStrictEqual(await trial.results(), {
    verdict: "not_enough_data",
    metrics: [{ variants: [{ people: 0, mean: null, difference: null, interval: null }] }],
  });
  const spent = await play(trial, people(800));
  const results = await trial.results();
  const [revenue, errors] = results.metrics;
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  for (const variant of revenue.variants) {
    assert.equal(variant.people, spent[variant.key].length);
    near(variant.mean, mean(spent[variant.key]));
  }
  const [control, treatment] = revenue.variants;
  assert.deepEqual([control.difference, control.interval], [null, null]);
  near(treatment.difference, mean(spent.new) - mean(spent.control));
  near(treatment.interval.lower + treatment.interval.upper, 2 * treatment.difference);
  assert.ok(treatment.interval.lower > 0 && treatment.significant);
  assert.deepEqual([results.verdict, results.winner], ["winner", "new"]);
  assert.match(results.summary, /^"new" beats the control on revenue: \+[\d.]+ a person \(95% interval: \+/);
  assert.deepEqual([errors.variants[0].mean, errors.verdict], [0, "control_wins"]);
});

test("the history has each interval as it stood, and ends with the present one", async () => {
  const trial = await startTrial(burgee, [REVENUE]);
  const looks = [];
  for (const round of [1, 2, 3]) {
    await play(trial, people(400, `round-${round}`));
    const [{ variants }] = (await trial.results()).metrics;
    looks.push({ at: burgee.now(), variants });
    await burgee.advanceClock(2 * 3_600_000);
  }
  const [{ key, points }] = ok(await root.get(`${trial.url}/results/history`)).data;
  assert.equal(key, "revenue");
  for (const { at, variants } of looks) {
    assert.deepEqual(points.findLast((point) => Date.parse(point.at) <= at + 3_600_000).variants, variants);
  }
  assert.deepEqual(points.at(-1).variants, looks.at(-1).variants);
});

test("the audit trail is told of a result once, and shipping serves the winner to everyone in one version", async () => {
  const fresh = await startBurgee({ faults: true });
  try {
    const trial = await startTrial(fresh, [REVENUE]);
    const entries = async (action) => {
      const log = ok(await fresh.root.get(`/api/v1/projects/${trial.project.id}/audit-log`));
      return log.filter((entry) => entry.action === action);
    };
    await fresh.cron();
    assert.deepEqual(await entries("experiment.decided"), []);
    await play(trial, people(800));
    await Promise.all([fresh.cron(), fresh.cron()]);
    await fresh.cron();
    const decided = await entries("experiment.decided");
    assert.equal(decided.length, 1);
    assert.match(
      decided[0].summary[0],
      /^The experiment Hero on hero in production has a result: "new" beats/,
    );

    const version = async () => ok(await fresh.root.get(`/api/v1/envs/${trial.env.id}`)).version;
    const before = await version();
    assert.deepEqual(refusal(await fresh.root.post(`${trial.url}/ship`, { variant: "x" })), [
      400,
      "invalid_request",
      "variant",
    ]);
    assert.equal(ok(await fresh.root.post(`${trial.url}/ship`, { variant: "new" })).data.status, "stopped");
    assert.equal(await version(), before + 1);
    assert.partialDeepStrictEqual(await evaluate(fresh, trial.env, "hero", { key: "anyone" }), {
      value: "b",
    });
    assert.match((await entries("experiment.shipped"))[0].summary[0], /^Shipped .* new\.$/);
    assert.equal((await trial.results()).winner, "new");
  } finally {
    await fresh.dispose();
  }
});

test("in a protected environment shipping is reviewed, and a stopped experiment can still be shipped", async () => {
  const { project, env, url, serve, totals } = await startTrial(burgee, [REVENUE], { start: false });
  assert.deepEqual(refusal(await root.post(`${url}/ship`, { variant: "new" })), [409, "wrong_status"]);
  ok(await root.post(`${url}/start`));
  ok(await root.patch(`/api/v1/envs/${env.id}`, { protection: { approvals: 1 } }));
  const { client: reviewer } = await createMember(burgee, project.workspace, "editor");
  for (const [variant, value] of [
    ["new", "b"],
    ["control", "a"],
  ]) {
    const served = await serve("ada");
    const proposal = await root.post(`${url}/ship`, { variant });
    assert.deepEqual([proposal.status, await serve("ada")], [202, served]);
    ok(await reviewer.post(`/api/v1/proposals/${proposal.body.id}/approve`));
    ok(await reviewer.post(`/api/v1/proposals/${proposal.body.id}/apply`));
    assert.equal((await evaluate(burgee, env, "hero")).value, value);
  }
  await onceCounted(burgee, async () => assert.deepEqual(await totals(), { people: 1, revenue: 0 }));
});
