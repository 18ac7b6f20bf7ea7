// Whichever call fails, and whenever the process dies, each committed change reaches its webhook, in order.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, test } from "node:test";
import { withinClock } from "../support/live.js";
import {
  auditLog,
  backingOff,
  createFlag,
  createHook,
  createProject,
  drained,
  eventually,
  ok,
  PATIENTLY,
  startBurgee,
  v1,
} from "../webhooks/support.js";
import { sweep } from "./sweep.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [writer, observer] = burgee.isolates;
after(() => burgee.dispose());

const isAtRest = async ({ id }) =>
  (await burgee.db.prepare("SELECT due_ms FROM webhooks WHERE id = ?").bind(id).first("due_ms")) === null;

/** An event may come again, but never after a later one. */
async function assertToldOfAll(project, hook) {
  await drained(observer, hook);
  const newestFirst = (await auditLog(observer, project)).map(({ id, action }) => ({ id, action }));
  const since = newestFirst.findIndex(({ action }) => action === "webhook.created");
  const committed = newestFirst.slice(0, since).map(({ id }) => id);
  const told = hook.receiver.attempts.filter(({ status }) => status < 300).map(({ id }) => id);
  assert.deepEqual(
    told.filter((id, index) => id !== told[index - 1]),
    committed.toReversed(),
  );
  return committed.length;
}

test("the fault sweep loses no delivery", async (t) => {
  // With no environment, a write makes no call that only publishing needs.
  const project = await createProject(burgee, { environments: [] });
  const hook = await createHook(t, burgee, project);
  let written = 0;
  await sweep(t, burgee, async () => {
    await eventually(() => isAtRest(hook), PATIENTLY);
    const key = randomUUID();
    const act = () => v1(writer.root).post(`/projects/${project.id}/segments`, { key });
    written += 1;
    return {
      act,
      finished: () => eventually(() => isAtRest(hook), PATIENTLY),
      async check(answer, isOutage) {
        if (isOutage && answer.status === 503) await act();
        else ok(answer);
        // Only an outage may leave anything to the cron.
        if (isOutage) await burgee.cron();
        await withinClock(burgee, 70_000, () => isAtRest(hook), 7_000);
        assert.equal(await assertToldOfAll(project, hook), written);
        // Lets every retry run out.
        await burgee.advanceClock(10_000);
      },
    };
  });
});

test("a process that is killed before, during or between attempts loses none", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  const { receiver } = hook;
  const change = () => createFlag(writer, project);
  const moments = [
    async function beforeTheSenderHears() {
      await writer.faults.fail("WEBHOOK_SENDER");
      await change();
    },
    async function whileTheReceiverHoldsTheRequest() {
      const { promise: hasArrived, resolve } = Promise.withResolvers();
      receiver.answer = resolve;
      await change();
      await hasArrived;
    },
    async function beforeTheSuccessIsStored() {
      await burgee.objects.faults.resetCounts();
      await burgee.objects.faults.hang("DB", { match: /SET last_attempt/ });
      await change();
      await eventually(async () => (await burgee.objects.faults.counts()).faultsFired > 0, PATIENTLY);
    },
    async function betweenRetries() {
      receiver.answer = 503;
      await change();
      await backingOff(burgee, hook);
    },
  ];
  for (const [index, reach] of moments.entries()) {
    await reach();
    await change();
    await burgee.kill();
    receiver.answer = 200;
    await burgee.advanceClock(60_000);
    await burgee.restart();
    await burgee.cron();
    assert.equal(await assertToldOfAll(project, hook), 2 * (index + 1), reach.name);
  }
});
