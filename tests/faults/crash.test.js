// The process is killed while clients write, and they retry what went unanswered.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { eventually, ok, PATIENTLY, startBurgee } from "../support/index.js";
import {
  audited,
  createBanner,
  createSwitch,
  fromNow,
  published,
  showFlag,
  times,
  versionInKv,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());

/** Sends `request(0)`, `request(1)`… until one goes unanswered. `resume` sends that one again. */
function lane(request) {
  const state = { acknowledged: 0 };
  state.run = async () => {
    for (;;) {
      const answer = await request(state.acknowledged).catch(() => undefined);
      if (!answer) return;
      ok(answer);
      state.acknowledged += 1;
    }
  };
  state.resume = async () => {
    const answer = await request(state.acknowledged);
    if (answer.body.code !== "key_collision") ok(answer);
    state.acknowledged += 1;
  };
  return state;
}

test("no acknowledged write is lost, none is applied twice, and publishing catches up", async () => {
  const { project, env } = await createBanner(burgee);
  const [first, second] = burgee.isolates;
  const toggled = await createSwitch(burgee, project);
  const scheduled = [];
  const lanes = {
    creates: lane((n) =>
      first.root.post(`/api/v1/projects/${project.id}/flags`, {
        key: `made-${n}`,
        type: "number",
        defaultValue: n,
      }),
    ),
    states: lane((n) =>
      second.root.put(`/api/v1/envs/${env.id}/flags/banner/state`, { rules: [], defaultValue: `${n}` }),
    ),
    toggles: lane((n) =>
      second.root.post(`/api/v1/flags/${toggled.id}/toggle`, undefined, {
        headers: { "Idempotency-Key": `${n}` },
      }),
    ),
  };
  const start = (await published(burgee, env)).version;

  for (let crash = 0; crash < 3; crash += 1) {
    scheduled.push(
      ...(await times(4, (n) => createSwitch(burgee, project, { scheduled_at: fromNow(burgee, 150 * n) }))),
    );
    const goal = lanes.toggles.acknowledged + 2 + crash;
    const running = Object.values(lanes).map(({ run }) => run());
    await eventually(() => lanes.toggles.acknowledged >= goal, { ...PATIENTLY, interval: 5 });
    await burgee.kill();
    await Promise.all(running);
    await burgee.restart();
    for (const { resume } of Object.values(lanes)) await resume();
  }
  await burgee.advanceClock(60_000);
  await burgee.cron();

  const [creates, states, toggles] = Object.values(lanes).map(({ acknowledged }) => acknowledged);
  assert.equal((await audited(burgee, toggled, "flag.toggled")).length, toggles);
  assert.equal((await showFlag(burgee, toggled)).enabled, toggles % 2 === 1);
  for (const flag of scheduled) {
    await eventually(async () => (await showFlag(burgee, flag)).enabled);
    assert.equal((await audited(burgee, flag, "flag_scheduled_toggle")).length, 1);
  }
  const { version } = await published(burgee, env);
  assert.ok(version > start + creates + states + toggles);
  assert.equal(await versionInKv(burgee, env), version);

  // What a new isolate finds in KV alone.
  await burgee.restart();
  for (const binding of ["HUB", "DB"]) await burgee.faults.fail(binding);
  const values = ok(await first.as(env.serverKey).get("/v1/client/production/flags"));
  assert.equal(values.banner, `${states - 1}`);
  for (let n = 0; n < creates; n += 1) assert.equal(values[`made-${n}`], n);
});
