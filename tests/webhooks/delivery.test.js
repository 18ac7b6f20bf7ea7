// Order, retries and costs, with receivers that fail, stall or work.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { times, withinClock } from "../support/live.js";
import {
  accepted,
  auditLog,
  backingOff,
  createFlag,
  createHook,
  createProject,
  createSegment,
  DAY,
  deliveriesOf,
  drained,
  eventually,
  includes,
  MINUTE,
  ok,
  PATIENTLY,
  range,
  show,
  startBurgee,
  subjectsOf,
  v1,
} from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());

/** Until no sender has work or an alarm. */
async function atRest() {
  await eventually(
    async () => (await burgee.db.prepare("SELECT count(due_ms) AS n FROM webhooks").first("n")) === 0,
    PATIENTLY,
  );
  await burgee.settled();
}

async function usedBy(work) {
  await atRest();
  await burgee.faults.resetCounts();
  await work();
  await atRest();
  return burgee.faults.counts();
}

test("an idle webhook costs nothing, and a delivery a few hundred rows", async (t) => {
  // With no environment, no hub adds to the counts.
  const project = await createProject(burgee, { environments: [] });
  const change = (key) => () => createSegment(burgee, project, { key });
  const alone = await usedBy(change("alone"));
  const hook = await createHook(t, burgee, project);
  for (let n = 0; n < 100; n += 1) ok(await v1(burgee.root).post(`${hook.path}/test`));
  await change("first")();
  const { d1, requests, alarms, sql } = await usedBy(change("told"));
  const [read, written] = ["rowsRead", "rowsWritten"].map((rows) => d1[rows] - alone.d1[rows]);
  const calls = requests.WEBHOOK_SENDER + alarms.WEBHOOK_SENDER;
  t.diagnostic(
    `D1: ${read} rows read, ${written} written. Objects: ${calls} requests, ${sql.rowsWritten} rows written`,
  );
  assert.ok(read <= 500 && written <= 25 && requests.WEBHOOK_SENDER === 1);

  const idle = await usedBy(async () => {
    await createFlag(burgee, await createProject(burgee));
    for (let day = 0; day < 3; day += 1) await burgee.advanceClock(DAY).then(burgee.cron);
  });
  assert.deepEqual([idle.requests.WEBHOOK_SENDER, idle.alarms.WEBHOOK_SENDER], [0, 0]);
});

test("concurrent changes arrive in the audit trail's order, and the newest 100 are kept", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  await times(5, async (lane) => {
    for (let n = 0; n < 21; n += 1) await createFlag(burgee.isolates[lane % 2], project);
  });
  await drained(burgee, hook);
  const newestFirst = (await auditLog(burgee, project)).slice(0, 105).map(({ id }) => id);
  assert.deepEqual(
    hook.receiver.attempts.map(({ id }) => id),
    newestFirst.toReversed(),
  );
  assert.deepEqual(
    (await deliveriesOf(burgee, hook)).map(({ id }) => id),
    newestFirst.slice(0, 100),
  );
});

test("a refused event is tried again by itself under the same id, and later ones wait for it", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  const { receiver } = hook;
  receiver.answer = (response) => response.writeHead(receiver.attempts.length < 3 ? 500 : 200).end();
  for (const key of ["first", "second"]) await createFlag(burgee, project, { key });
  await drained(burgee, hook);

  assert.deepEqual(subjectsOf(receiver.attempts.map(({ body }) => body)), [
    "first",
    "first",
    "first",
    "second",
  ]);
  assert.equal(new Set(receiver.attempts.slice(0, 3).map(({ id, text }) => id + text)).size, 1);
  includes(await show(burgee, hook), { failingSince: null, nextAttemptAt: null });
});

test("Retry-After is heeded, however many changes follow", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  hook.receiver.answer = (response) => response.writeHead(429, { "Retry-After": "1800" }).end();
  await createFlag(burgee, project, { key: "first" });
  await backingOff(burgee, hook);
  hook.receiver.answer = 200;
  await createFlag(burgee, project, { key: "second" });
  await burgee.advanceClock(20 * MINUTE).then(burgee.cron);
  includes(await show(burgee, hook), { waiting: 2 });
  await burgee.advanceClock(10 * MINUTE);
  assert.deepEqual(subjectsOf(await drained(burgee, hook)), ["first", "second"]);
  const [refusal, retry] = hook.receiver.attempts.map(({ headers }) => Number(headers["webhook-timestamp"]));
  assert.ok(retry - refusal >= 1800);
});

test("retries go on for three days, and then the next event has its turn", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  hook.receiver.answer = 503;
  await createFlag(burgee, project, { key: "doomed" });
  await backingOff(burgee, hook);
  await burgee.advanceClock(3 * DAY - 30 * MINUTE);
  await backingOff(burgee, hook);
  includes((await deliveriesOf(burgee, hook))[0], { status: "pending" });

  await createFlag(burgee, project, { key: "later" });
  await burgee.advanceClock(30 * MINUTE);
  await eventually(() => hook.receiver.attempts.at(-1).body.data.key === "later", PATIENTLY);
  hook.receiver.answer = 200;
  assert.deepEqual(subjectsOf(await drained(burgee, hook)), ["later"]);
  assert.deepEqual(
    (await deliveriesOf(burgee, hook)).map(({ status }) => status),
    ["delivered", "failed"],
  );
});

test("a receiver that never answers holds up no write and no other webhook", async (t) => {
  const project = await createProject(burgee);
  const [stalled, sound] = await times(2, () => createHook(t, burgee, project, { events: ["flag"] }));
  stalled.receiver.answer = () => {};
  const keys = range(5, (n) => `flag-${n}`);
  for (const key of keys) await createFlag(burgee, project, { key });
  assert.deepEqual(subjectsOf(await accepted(sound, 5)), keys);
  includes(await show(burgee, stalled), { waiting: 5 });

  const hasTimedOut = async () =>
    assert.match((await show(burgee, stalled)).lastAttempt.error, /within 15 seconds/);
  await withinClock(burgee, 48_000, hasTimedOut, 16_000);
  stalled.receiver.answer = 200;
  await burgee.advanceClock(16_000);
  assert.deepEqual(subjectsOf(await drained(burgee, stalled)), keys);
});
