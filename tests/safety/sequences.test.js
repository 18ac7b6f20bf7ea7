// Random sequences of every kind of write, with the clock moving: what was switched off stays off until a
// later write switches it on, or sets a time for that.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createExperiment,
  createFlag,
  createFlagById,
  createProject,
  createSegment,
  evaluate,
  MINUTE,
  ok,
  onPlan,
  serving,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";
import { fromNow, showFlag } from "../support/live.js";

const [SEEDS, STEPS] = [4, 70];
const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

function randomFrom(seed) {
  let state = seed * 7919;
  const below = (bound) => (state = (state * 48_271) % 2_147_483_647) % bound;
  return { below, pick: (items) => items[below(items.length)] };
}

/** Each write is `[switch, effect, send]`. Its effect on that switch is `off`, `on` (now or later) or none. */
function writesFor({ project, flag, random, held }) {
  const { production, staging } = project.envs;
  const env = `/envs/${production.id}`;
  const [byId, byKey, item] = [
    `/flags/${flag.id}`,
    `/projects/${project.id}/flags/${flag.key}`,
    `${env}/flags/${flag.key}`,
  ];
  const soon = fromNow(burgee, (1 + random.below(4)) * MINUTE);
  const rules = [onPlan(`plan-${random.below(1000)}`), { if: { $segment: "s" }, value: true }];
  const once = { headers: { "Idempotency-Key": String(random.below(1e9)) } };
  const remembered = (send) => (held.requests.push(send), send());
  const exportPath = `/projects/${project.id}/export`;
  async function applyWith(fields) {
    const document = ok(await api.get(exportPath));
    Object.assign(document.flags[0], fields);
    return api.put(exportPath, document);
  }
  const copy = (route, body) => api.post(`${env}/${route}`, body);
  const version = async () => 3 + random.below((await versionOf(burgee, production)) - 2);
  const file = { version: 1, features: [{ name: flag.key, enabled: true, strategies: [] }] };
  // Asking for a master switch that is off to be off leaves a launch that is scheduled, with a warning.
  const masterOff = flag.enabled || !flag.scheduled_at ? "off" : "none";
  return [
    ["master", masterOff, () => api.patch(byId, { enabled: false })],
    ["master", masterOff, () => api.patch(byId, { ...flag, enabled: false })],
    ["master", masterOff, () => api.patch(byKey, { enabled: false })],
    ["master", flag.enabled ? "off" : "none", () => applyWith({ enabled: false })],
    [
      "master",
      flag.enabled ? "off" : "on",
      () => remembered(() => api.post(`${byId}/toggle`, undefined, once)),
    ],
    ["master", "on", () => remembered(() => api.patch(byId, { enabled: true }, once))],
    ["master", "on", () => api.patch(byId, { scheduled_at: soon })],
    ["master", "on", () => api.patch(`${byId}?applyAt=${soon}`, { enabled: true })],
    ["environment", "off", () => api.post(`${item}/off`)],
    ["environment", "off", () => api.put(`${item}/state`, serving(true, { rules, enabled: false }))],
    ["environment", "on", () => remembered(() => api.post(`${item}/on`, undefined, once))],
    ["environment", "on", () => api.post(`${item}/on?applyAt=${soon}`)],
    ["environment", "on", () => copy("promote", { from: staging.id })],
    ["environment", "on", async () => copy("rollback", { version: await version() })],
    ["environment", "on", () => api.post(`${env}/import?format=unleash`, file)],
    ...[
      () => api.put(`${item}/state`, serving(true, { rules })),
      () => api.put(`${item}/state?applyAt=${soon}`, serving(true, { rules })),
      () => api.put(`${item}/state?propose=true`, serving(true, { rules })),
      () => api.patch(byId, { default_value: random.below(2) === 1 }),
      () => api.patch(byId, { key: `key-${random.below(1000)}` }),
      () => api.put(`${env}/segments/s/state`, { allowList: ["user-1", `user-${random.below(1000)}`] }),
      () => copy("promote", { from: staging.id, keepSwitches: true }),
      async () => copy("rollback", { version: await version(), keepSwitches: true }),
      () => applyWith({ description: soon }),
      async () => api.post(`/experiments/${(await createExperiment(burgee, flag, [false, true])).id}/start`),
      () => random.pick(held.requests)(),
      async () => {
        const pending = ok(await api.get(`/proposals?projectId=${project.id}&status=pending`));
        return pending.length > 0 ? api.post(`/proposals/${random.pick(pending).id}/apply`) : api.get(byId);
      },
      async () => {
        await burgee.advanceClock(2 * MINUTE);
        await burgee.cron();
        return api.get(byId);
      },
    ].map((send) => ["master", "none", send]),
  ];
}

for (let seed = 1; seed <= SEEDS; seed += 1) {
  test(`seed ${seed}`, async () => {
    const [random, project] = [
      randomFrom(seed),
      await createProject(burgee, { environments: ["production", "staging"] }),
    ];
    await createSegment(burgee, project, { key: "s" });
    const made = await (seed % 2
      ? createFlag(burgee, project, { key: "a", defaultValue: true })
      : createFlagById(burgee, project, { key: "a", default_value: true, enabled: true }));
    const held = { requests: [() => api.get(`/flags/${made.id}`)] };
    const [isOff, steps] = [{ master: false, environment: false }, []];
    let checks = 0;

    async function check() {
      const flag = await showFlag(burgee, made);
      const state = ok(await api.get(`/envs/${project.env.id}/flags/${flag.key}`));
      const story = `After:\n${steps.slice(-12).join("\n")}`;
      assert.ok(!(isOff.master && flag.enabled) && !(isOff.environment && state.enabled), story);
      if (isOff.master || isOff.environment) {
        const { value, reason } = await evaluate(burgee, project.env, flag.key);
        assert.deepEqual([value, reason], [false, "DISABLED"], story);
        checks += 1;
      }
      return flag;
    }

    for (let step = 0; step < STEPS; step += 1) {
      const [which, effect, send] = random.pick(writesFor({ project, flag: await check(), random, held }));
      const { status, text } = await send();
      steps.push(`${status} ${String(send).replaceAll(/\s+/g, " ")}`);
      assert.ok(status < 300 || (effect !== "off" && status < 500), text);
      if (status < 300 && effect !== "none") isOff[which] = effect === "off";
    }
    await burgee.advanceClock(10 * MINUTE);
    await burgee.cron();
    await check();
    assert.ok(checks > STEPS / 5, `The flag was off for only ${checks} steps.`);
  });
}
