// Guarded rollouts, one after another on each of two flags. Each harmless one completes, and each harmful one is
// taken back.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  created,
  createFlag,
  ERRORS,
  eventsOf,
  follow,
  ok,
  PATIENTLY,
  range,
  serving,
  setState,
  step,
  v1,
} from "../../rollouts/support.js";
import { statusOf } from "../../support/live.js";

const [VISITORS, VISIT_GAP_MS] = [10, 250];
const RELEASES = [
  { key: "harmless", steps: [step(25), step(50)], timeline: ["started", "advanced", "completed"] },
  { key: "harmful", steps: [step(50, 86_400)], timeline: ["started", "rolled_back"] },
];

export async function rollouts({ burgee, project, isolateFor, repeat }) {
  const [api, env] = [v1(burgee.root), project.envs.canary];
  for (const { key } of RELEASES) {
    await createFlag(burgee, project, { key });
    created(await api.post(`/projects/${project.id}/metrics`, { ...ERRORS, key: `${key}-errors` }));
  }
  const ended = [];
  let visits = 0;

  /** New people, each with what the newest version serves them. Where that does harm, they have an error. */
  async function visit(flag) {
    const query = `?min_version=${(await statusOf(burgee, env)).version}`;
    const sdk = isolateFor((visits += 1)).as(env.serverKey);
    const keys = range(VISITORS, (index) => `visitor-${visits}-${index}`);
    const serve = async (key) =>
      ok(await sdk.post(`/v1/evaluate${query}`, { flag_key: flag, context: { key } })).value;
    const values = await Promise.all(keys.map(serve));
    const harmed = keys.filter((_, index) => flag === "harmful" && values[index]);
    // A guard that has had no event at all would hold its rollout.
    const events = ["a bystander", ...harmed].map((key) => ({ event: `${flag}-errors`, key }));
    ok(await sdk.post(`/v1/events${query}`, { events }));
    return values;
  }

  async function release({ key, steps, timeline }) {
    await setState(burgee, env, key, serving(false));
    const plan = { value: true, steps, guards: [`${key}-errors`] };
    const { read } = follow(
      burgee,
      created(await api.post(`/envs/${env.id}/flags/${key}/rollouts`, plan)).id,
    );
    const deadline = Date.now() + PATIENTLY.timeout;
    let rollout;
    do {
      assert.ok(Date.now() < deadline, `It has not ended: ${JSON.stringify(rollout)}`);
      await visit(key);
      await sleep(VISIT_GAP_MS);
      rollout = await read();
    } while (!rollout.endedAt);

    // A step may be held while its people's exposures are on their way.
    assert.deepEqual(
      eventsOf(rollout).filter((event) => event !== "held"),
      timeline,
    );
    assert.deepEqual(new Set(await visit(key)), new Set([key === "harmless"]));
    ended.push(rollout);
  }

  return {
    run: () => Promise.all(RELEASES.map((kind) => repeat(`${kind.key} rollouts`, () => release(kind)))),
    async check() {
      for (const { id, status, cause, timeline } of ended) {
        assert.equal(cause, status === "rolled_back" ? "harm" : null);
        assert.deepEqual((await follow(burgee, id).read()).timeline, timeline, "It moved after its end.");
      }
    },
  };
}
