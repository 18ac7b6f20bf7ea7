// A shop that rolls out the flag `pay`, guarded by its errors. It needs `startBurgee({ faults: true })`.
//
//   const shop = await createShop(burgee);
//   const rollout = await shop.start({ steps });             // { id, read, steer, until }
//   const { treated, others } = await shop.visit(200);       // their keys; they are evaluated in process
//   await shop.fail(treated);                                // an error event for each
//   await rollout.until({ status: "rolled_back" });          // moves the clock until the rollout is so

import assert from "node:assert/strict";
import { auditLog, created, createFlag, includes, ok, range, v1 } from "../api/support.js";
import { connect, createApp } from "../in-process/support.js";
import { statusOf, withinClock } from "../support/live.js";

export * from "../api/support.js";

const LOOK_MS = 4000;

export const ERRORS = { key: "errors", kind: "conversion", better: "lower" };
export const step = (percent, holdSeconds = 5, minPeople = 10) => ({ percent, holdSeconds, minPeople });
/** It outlasts any test. */
export const LONG_STEP = step(50, 86_400);
export const planOf = (fields) => ({ value: true, steps: [LONG_STEP], guards: [ERRORS.key], ...fields });
export const eventsOf = ({ timeline }) => timeline.map(({ event }) => event);

/** Skips the waits between Burgee's looks until `check` passes. */
export const afterLooks = (burgee, check) => withinClock(burgee, 40 * LOOK_MS, check, LOOK_MS);

export function follow(burgee, id) {
  const api = v1(burgee.root);
  const read = async () => ok(await api.get(`/rollouts/${id}`));
  const until = (expected) =>
    afterLooks(burgee, async () => {
      const rollout = await read();
      if (typeof expected === "function") assert.ok(expected(rollout), JSON.stringify(rollout));
      else includes(rollout, expected);
      return rollout;
    });
  return { id, read, until, steer: (action, client = api) => client.post(`/rollouts/${id}/${action}`) };
}

export async function createShop(burgee, { flag: fields, ...options } = {}) {
  const { project, env, key, url } = await createApp(burgee, options);
  const api = v1(burgee.root);
  const flag = await createFlag(burgee, project, { key: "pay", ...fields });
  created(await api.post(`/projects/${project.id}/metrics`, ERRORS));
  const item = `/envs/${env.id}/flags/pay`;

  async function inProcess(use) {
    // It brings the isolate up to the newest version.
    const { version } = await statusOf(burgee, env);
    ok(await burgee.as(key).get(`/v1/ruleset?min_version=${version}`));
    const flags = await connect({ url, key, timeoutMs: 30_000 });
    const result = use(flags);
    assert.equal(await flags.close(), true);
    return result;
  }

  const visit = (count, attributes) =>
    inProcess((flags) => {
      const keys = range(count, (n) => `user-${n}`);
      const isTreated = (targetingKey) => flags.value("pay", { targetingKey, ...attributes }, false);
      const { true: treated = [], false: others = [] } = Object.groupBy(keys, isTreated);
      return { treated, others };
    });

  const send = (events) => burgee.as(env.serverKey).post("/v1/events", { events });
  const actions = async () =>
    (await auditLog(burgee, project))
      .map(({ action }) => action)
      .filter((action) => action.startsWith("rollout."))
      .toReversed();

  return {
    project,
    env,
    flag,
    api,
    item,
    inProcess,
    visit,
    send,
    actions,
    start: async (plan) => follow(burgee, created(await api.post(`${item}/rollouts`, planOf(plan))).id),
    fail: async (keys) => ok(await send(keys.map((person) => ({ event: ERRORS.key, key: person })))),
    state: async () => ok(await api.get(item)),
  };
}
