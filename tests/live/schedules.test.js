// Scheduled toggles: on time, and exactly once.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { createProject, evaluate, eventually, MINUTE, ok, startBurgee } from "../support/index.js";
import {
  audited,
  breakWritesTo,
  createSwitch,
  fromNow,
  showFlag,
  times,
  withinClock,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [, edge] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const project = await createProject(burgee);
const schedule = (flag, scheduled_at) => burgee.root.patch(`/api/v1/flags/${flag.id}`, { scheduled_at });
const scheduledToggles = (flag) => audited(burgee, flag, "flag_scheduled_toggle");
const dueIn = (ms, inProject = project) =>
  createSwitch(burgee, inProject, { scheduled_at: fromNow(burgee, ms) });

async function assertToggledOnce(flag) {
  await eventually(async () => (await showFlag(burgee, flag)).scheduled_at === null);
  assert.equal((await showFlag(burgee, flag)).enabled, !flag.enabled);
  const entries = await scheduledToggles(flag);
  assert.equal(entries.length, 1);
  return entries[0];
}

test("a toggle lands within 2 s of its time with no cron, is audited, and reaches evaluation", async () => {
  const flag = await createSwitch(burgee, project);
  assert.equal((await evaluate(edge, project.env, flag.key)).reason, "DISABLED");
  const due = fromNow(burgee, MINUTE);
  assert.equal(Date.parse(ok(await schedule(flag, due)).data.scheduled_at), Date.parse(due));

  const { created_at, changes } = await burgee.withClockStopped(async () => {
    await burgee.advanceClock(Date.parse(due) - 1000 - burgee.now());
    for (let second = 0; second < 3; second += 1) await burgee.advanceClock(1000);
    return assertToggledOnce(flag);
  });
  const lateness = Date.parse(created_at) - Date.parse(due);
  assert.ok(lateness >= 0 && lateness <= 2000, `${lateness} ms late`);
  assert.deepEqual(changes.enabled, { from: false, to: true });
  await eventually(async () => (await evaluate(edge, project.env, flag.key)).reason !== "DISABLED");
});

test("a flag that is on goes off, and a time in the past means now", async () => {
  const flag = await createSwitch(burgee, project, { enabled: true });
  ok(await schedule(flag, "2020-01-01T00:00:00Z"));
  await assertToggledOnce(flag);
});

test("nothing happens early, and an earlier schedule does not wait for a later one", async () => {
  const [later, earlier] = [await dueIn(10 * MINUTE), await dueIn(5 * MINUTE)];
  await burgee.advanceClock(5 * MINUTE);
  await assertToggledOnce(earlier);
  await burgee.cron();
  assert.equal((await showFlag(burgee, later)).enabled, false);
  await burgee.advanceClock(5 * MINUTE);
  await assertToggledOnce(later);
});

test("null cancels a schedule, a manual toggle clears it, and a new time replaces it", async () => {
  const [cancelled, toggled, moved] = await times(3, () => dueIn(MINUTE));
  ok(await schedule(cancelled, null));
  ok(await burgee.root.post(`/api/v1/flags/${toggled.id}/toggle`));
  ok(await schedule(moved, fromNow(burgee, 10 * MINUTE)));
  await burgee.advanceClock(2 * MINUTE);
  await burgee.cron();
  for (const flag of [cancelled, toggled, moved]) {
    assert.equal((await showFlag(burgee, flag)).enabled, flag === toggled);
    assert.deepEqual(await scheduledToggles(flag), []);
  }
  await burgee.advanceClock(8 * MINUTE);
  await assertToggledOnce(moved);
});

test("any UTC offset is accepted, and a time with none is refused with the reason", async () => {
  const flag = await createSwitch(burgee, project);
  for (const time of ["2099-04-01T14:45:00+05:45", "2099-03-31T22:00:00-11:00", "2099-04-01T09:00:00.000Z"]) {
    assert.equal(Date.parse(ok(await schedule(flag, time)).data.scheduled_at), Date.UTC(2099, 3, 1, 9));
  }
  const { status, body } = await schedule(flag, "2099-04-01T09:00:00");
  assert.equal(status, 400);
  assert.match(body.error, /offset/);
  assert.equal((await schedule(flag, "tomorrow")).status, 400);
  ok(await schedule(flag, null));
});

test("a time centuries away is kept, and troubles nothing", async () => {
  (await burgee.logsSoFar()).length = 0;
  const flag = await createSwitch(burgee, project, { scheduled_at: "9999-01-01T00:00:00Z" });
  await burgee.cron();
  const answer = await burgee.root.get(`/api/v1/flags/${flag.id}`);
  assert.partialDeepStrictEqual(ok(answer).data, { enabled: false, scheduled_at: "9999-01-01T00:00:00Z" });
  await burgee.settled();
  assert.deepEqual(
    (await burgee.logsSoFar()).filter(({ level }) => level === "error" || level === "warn"),
    [],
  );
  ok(await schedule(flag, null));
});

test("racing crons and alarms toggle once", async () => {
  const flags = await times(5, () => dueIn(MINUTE));
  await Promise.all([burgee.advanceClock(MINUTE, { atOnce: true }), times(5, () => burgee.cron())]);
  await burgee.objects.restart("SCHEDULER");
  await times(3, () => burgee.cron());
  for (const flag of flags) await assertToggledOnce(flag);
});

test("a manual toggle that overtakes the scheduler's write cancels it", async () => {
  const flag = await dueIn(MINUTE);
  await burgee.objects.faults.resetCounts();
  await burgee.objects.faults.hang("DB", { match: /INSERT INTO audit/ });
  await burgee.advanceClock(MINUTE);
  await eventually(async () => (await burgee.objects.faults.counts()).faultsFired > 0);
  ok(await burgee.root.post(`/api/v1/flags/${flag.id}/toggle`));
  await burgee.faults.heal();
  await burgee.cron();
  assert.equal((await showFlag(burgee, flag)).enabled, true);
  assert.deepEqual(await scheduledToggles(flag), []);
});

test("in a free race with manual toggles, every audited toggle counts and none is repeated", async () => {
  const flags = await times(8, () => dueIn(MINUTE));
  const toggle = async (flag, index) =>
    ok(await burgee.isolates[index % 2].root.post(`/api/v1/flags/${flag.id}/toggle`));
  await Promise.all([burgee.advanceClock(MINUTE, { atOnce: true }), burgee.cron(), ...flags.map(toggle)]);
  await burgee.cron();
  for (const flag of flags) {
    const { length } = await scheduledToggles(flag);
    const { enabled, scheduled_at } = await showFlag(burgee, flag);
    assert.ok(length <= 1);
    assert.deepEqual([enabled, scheduled_at], [length === 0, null]);
  }
});

test("a toggle missed while D1 was down runs when it is back", async () => {
  const flag = await dueIn(MINUTE);
  await burgee.faults.fail("DB");
  for (let minute = 0; minute < 10; minute += 1) await burgee.advanceClock(MINUTE);
  await burgee.faults.heal();
  await withinClock(burgee, MINUTE, async () => (await showFlag(burgee, flag)).enabled);
  await assertToggledOnce(flag);
});

test("a schedule that the scheduler never heard of runs at the next cron", async () => {
  await burgee.faults.fail("SCHEDULER", {
    message: "Durable Object is overloaded.",
    properties: { overloaded: true },
  });
  const flag = await dueIn(MINUTE);
  await burgee.advanceClock(2 * MINUTE);
  await burgee.faults.heal();
  await burgee.cron();
  await assertToggledOnce(flag);
});

test("one failed call to the scheduler does not leave a toggle to the cron", async () => {
  await burgee.faults.fail("SCHEDULER", { nth: 1 });
  await assertToggledOnce(await dueIn(100));
});

// The second message is one that D1's callers read as a lost race, and so try again at once.
for (const message of ["this row is broken", "UNIQUE constraint failed"]) {
  test(`a toggle that keeps failing with "${message}" holds up no other, and backs off`, async () => {
    const broken = await dueIn(MINUTE - 1000);
    const sound = [await dueIn(MINUTE), await dueIn(MINUTE, await createProject(burgee))];
    const mend = await breakWritesTo(burgee, broken, message);
    (await burgee.logsSoFar()).length = 0;
    try {
      await burgee.advanceClock(MINUTE);
      for (const flag of sound) await assertToggledOnce(flag);
      const later = await dueIn(1000);
      await burgee.advanceClock(1000);
      await assertToggledOnce(later);
      assert.equal((await showFlag(burgee, broken)).enabled, false);
      const logs = await burgee.logsSoFar();
      const failures = logs.filter((log) => log.message.includes("scheduled_toggle_failed")).length;
      assert.ok(failures > 0 && failures < 12, `${failures} tries`);
    } finally {
      await mend();
    }
    await burgee.advanceClock(MINUTE);
    await assertToggledOnce(broken);
  });
}

test("more toggles than one invocation has queries for all run, with no cron", async () => {
  const { workspace } = project;
  const projects = await times(25, () => createProject(burgee, { workspace, environments: [] }));
  const flags = await times(25, (index) => dueIn(10 * MINUTE, projects[index]));
  for (let round = 0; round < 6; round += 1) flags.push(...(await times(10, () => dueIn(10 * MINUTE))));
  await burgee.advanceClock(10 * MINUTE);
  for (const flag of flags) await assertToggledOnce(flag);
});

test("a toggle that fell due while the process was dead runs when it is back", async () => {
  const flag = await dueIn(10 * MINUTE);
  assert.equal((await showFlag(burgee, flag)).enabled, false);
  await burgee.kill();
  await burgee.advanceClock(20 * MINUTE);
  await burgee.restart();
  await burgee.cron();
  await assertToggledOnce(flag);
});
