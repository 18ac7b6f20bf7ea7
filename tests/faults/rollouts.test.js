// A harmful rollout is taken back and a harmless one completes, once each, whatever fails on the way.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  afterLooks,
  createShop,
  eventsOf,
  eventually,
  ok,
  planOf,
  serving,
  setState,
  startBurgee,
  step,
  versionOf,
} from "../rollouts/support.js";
import { OBJECT_BINDINGS } from "../support/faults.js";
import { versionInKv } from "../support/live.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const shop = await createShop(burgee);
const { faults } = burgee.objects;
const HOLD_SECONDS = 600;

const OUTCOMES = {
  harmful: { status: "rolled_back", failing: ({ treated }) => treated, waitMs: 0, treatedAfter: 0 },
  harmless: { status: "completed", failing: () => ["nobody"], waitMs: HOLD_SECONDS * 1000, treatedAfter: 10 },
};

const isPublished = async (version) => (await versionInKv(burgee, shop.env)) === version;

/** A rollout with its people counted. `decide` brings its end about, and `check` waits for that. */
async function prepare({ status, failing, waitMs, treatedAfter }) {
  await setState(burgee, shop.env, "pay", serving(false));
  const rollout = await shop.start({ steps: [step(50, HOLD_SECONDS)] });
  const groups = await shop.visit(80);
  const version = await versionOf(burgee, shop.env);
  await afterLooks(burgee, async () => {
    const { people } = await rollout.read();
    return people.control + people.treatment === 80 && isPublished(version);
  });
  return {
    async decide() {
      await shop.fail(failing(groups));
      if (waitMs) await burgee.advanceClock(waitMs);
    },
    hasEnded: () => isPublished(version + 1),
    async check() {
      const ended = await rollout.until({ status });
      assert.deepEqual(eventsOf(ended), ["started", status]);
      assert.equal(await versionOf(burgee, shop.env), version + 1);
      await afterLooks(burgee, async () => {
        if (await isPublished(version + 1)) return;
        await burgee.cron();
        assert.fail("It has not been published.");
      });
      assert.equal((await shop.visit(10)).treated.length, treatedAfter);
    },
  };
}

/** Gives whether the fault fired, which it does not once the rollout has ended in fewer calls. */
async function survives(outcome, binding, fault) {
  const { decide, hasEnded, check } = await prepare(outcome);
  const hasFired = async () => (await faults.counts()).faultsFired > 0;
  try {
    await faults.resetCounts();
    await faults.fail(binding, fault);
    await decide();
    await afterLooks(burgee, async () => (await hasFired()) || hasEnded());
    await faults.heal();
    await check();
    return await hasFired();
  } catch (cause) {
    await faults.heal();
    throw new Error(`With ${binding} failing: ${JSON.stringify(fault)}`, { cause });
  }
}

for (const [name, outcome] of Object.entries(OUTCOMES)) {
  test(`a ${name} rollout ends as it should with each storage call failing in turn`, async (t) => {
    for (const binding of ["DB", "PEOPLE", "HUB", "RULESETS"]) {
      let call = 1;
      // It takes effect and its answer is lost; then it is the start of an outage.
      while (await survives(outcome, binding, { when: "after", nth: call })) {
        await survives(outcome, binding, { when: "before", from: call });
        call += 1;
      }
      assert.ok(call > 1, `${binding} was never called.`);
      t.diagnostic(`${call - 1} calls to ${binding}`);
    }
  });

  test(`a ${name} rollout ends as it should though every object restarts, or workerd is killed`, async () => {
    const restartObjects = () => Promise.all(OBJECT_BINDINGS.map(burgee.objects.restart));
    for (const restart of [restartObjects, burgee.restart]) {
      const { decide, check } = await prepare(outcome);
      await restart();
      await eventually(decide);
      await restart();
      await check();
    }
  });
}

test("no step is taken while the evidence cannot be read, and the rollout can still be taken back", async () => {
  await setState(burgee, shop.env, "pay", serving(false));
  const rollout = await shop.start({ steps: [step(50, HOLD_SECONDS, 0)] });
  await shop.fail(["nobody"]);
  await burgee.faults.fail("PEOPLE");
  await burgee.advanceClock(HOLD_SECONDS * 1000);
  await faults.resetCounts();
  await afterLooks(burgee, async () => (await faults.counts()).alarms.SCHEDULER >= 3);
  const { status, people } = await rollout.read();
  assert.deepEqual([status, people], ["running", null]);
  assert.equal(ok(await rollout.steer("roll-back")).status, "rolled_back");
  await burgee.faults.heal();
});

test("the cron trigger finds a rollout whose start never reached the watcher", async () => {
  await burgee.objects.restart("SCHEDULER");
  await burgee.faults.fail("SCHEDULER");
  const { id } = ok(await shop.api.post(`${shop.item}/rollouts`, planOf()));
  await afterLooks(burgee, () =>
    burgee.logs.some(({ message }) => /rollout_watcher_unreachable/.test(message)),
  );
  await shop.fail((await shop.visit(80)).treated);
  await burgee.faults.heal();
  await afterLooks(burgee, async () => {
    await burgee.cron();
    return ok(await shop.api.get(`/rollouts/${id}`)).status === "rolled_back";
  });
});
