// Whichever call of a write fails, the write happens exactly once and reaches KV and the streams.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, test } from "node:test";
import { createSdkKey, eventually, MINUTE, ok, startBurgee } from "../support/index.js";
import {
  audited,
  createBanner,
  fromNow,
  heard,
  kvKey,
  published,
  readBanner,
  showFlag,
  statusOf,
  subscribe,
  versionInKv,
  withinClock,
} from "../support/live.js";
import { acknowledge, sweep } from "./sweep.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [{ root }, observer] = burgee.isolates;
after(() => burgee.dispose());

/** Only an outage may leave anything to the cron. */
async function recover(env, isOutage, hasCaughtUp) {
  if (isOutage) await burgee.cron();
  await withinClock(burgee, 20_000, hasCaughtUp, 2500);
  await burgee.cron();
  await published(observer, env);
  // Lets every retry run out, and the next run write KV at once.
  await burgee.advanceClock(10_000);
}

/** For a write that raises the version by one. `describe()` gives its request and its own check. */
async function sweepVersionedWrite(t, describe) {
  const banner = await createBanner(burgee);
  const { env } = banner;
  await burgee.advanceClock(10_000);
  await sweep(t, burgee, async () => {
    const { act, verify, statusIfDone, isRequest = true } = await describe(banner);
    const version = (await statusOf(observer, env)).version + 1;
    const stream = await subscribe(t, observer, env);
    return {
      act,
      async finished() {
        await heard(stream, version);
        await published(observer, env);
      },
      async check(answer, isOutage) {
        if (isRequest) await acknowledge(answer, isOutage, act, statusIfDone);
        await recover(env, isOutage, async () => (await versionInKv(burgee, env)) >= version);
        await heard(stream, version);
        stream.close();
        assert.equal((await statusOf(observer, env)).version, version);
        await verify();
      },
    };
  });
}

test("replacing a state", (t) =>
  sweepVersionedWrite(t, ({ env }) => {
    const defaultValue = randomUUID();
    return {
      act: () => root.put(`/api/v1/envs/${env.id}/flags/banner/state`, { rules: [], defaultValue }),
      verify: async () => assert.equal((await readBanner(observer, env)).value, defaultValue),
    };
  }));

test("creating a flag", (t) =>
  sweepVersionedWrite(t, ({ project, env }) => {
    const key = randomUUID();
    return {
      act: () => root.post(`/api/v1/projects/${project.id}/flags`, { key, type: "number", defaultValue: 7 }),
      statusIfDone: 409,
      verify: async () =>
        assert.equal(ok(await observer.as(env.serverKey).get("/v1/client/production/flags"))[key], 7),
    };
  }));

/** Gives a check that the flag has since been toggled exactly once. */
async function expectOneToggle(flag, action) {
  const state = async () => [
    (await showFlag(observer, flag)).enabled,
    (await audited(observer, flag, action)).length,
  ];
  const [enabled, entries] = await state();
  return async () => assert.deepEqual(await state(), [!enabled, entries + 1]);
}

test("a toggle with an Idempotency-Key", (t) =>
  sweepVersionedWrite(t, async ({ flag }) => {
    const headers = { "Idempotency-Key": randomUUID() };
    return {
      act: () => root.post(`/api/v1/flags/${flag.id}/toggle`, undefined, { headers }),
      verify: await expectOneToggle(flag, "flag.toggled"),
    };
  }));

test("a scheduled toggle", (t) =>
  sweepVersionedWrite(t, async ({ flag }) => {
    ok(await observer.root.patch(`/api/v1/flags/${flag.id}`, { scheduled_at: fromNow(burgee, MINUTE) }));
    // Answers once the scheduler has set its alarm.
    await burgee.cron();
    return {
      act: () => burgee.advanceClock(MINUTE),
      isRequest: false,
      verify: await expectOneToggle(flag, "flag_scheduled_toggle"),
    };
  }));

test("revoking a key", async (t) => {
  const { env } = await createBanner(burgee);
  const isInKv = async ({ id }) => (await burgee.kv.get(kvKey(env))).includes(id);
  await sweep(t, burgee, async () => {
    const doomed = await createSdkKey(observer, env);
    await recover(env, false, () => isInKv(doomed));
    const stream = await subscribe(t, observer, env, doomed);
    const act = () => root.delete(`/api/v1/envs/${env.id}/keys/${doomed.id}`);
    return {
      act,
      finished: () => published(observer, env),
      async check(answer, isOutage) {
        await acknowledge(answer, isOutage, act, 404);
        await recover(env, isOutage, async () => !(await isInKv(doomed)));
        await eventually(() => stream.ended);
      },
    };
  });
});
