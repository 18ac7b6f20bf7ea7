// What Burgee concludes by itself reaches a webhook: experiments' results, and guarded rollouts' moves.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { people, purchase, REVENUE, startTrial } from "../metrics/support.js";
import { createShop, ERRORS, step } from "../rollouts/support.js";
import { accepted, createHook, drained, includes, ok, startBurgee, typesOf, v1 } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

test("an experiment's result is told once, and then that its winner was shipped", async (t) => {
  const trial = await startTrial(burgee, [REVENUE]);
  const hook = await createHook(t, burgee, trial.project, { envId: trial.env.id, events: ["experiment"] });
  const variants = [...(await trial.expose(people(800)))];
  await trial.send(
    variants.map(([key, variant], n) => purchase(key, (variant === "new" ? 20 : 10) + (n % 5))),
  );
  await burgee.cron();
  await accepted(hook, 1);
  await burgee.cron();
  ok(await burgee.root.post(`${trial.url}/ship`, { variant: "new" }));

  const events = await drained(burgee, hook);
  assert.deepEqual(typesOf(events), ["experiment.decided", "experiment.shipped"]);
  includes(events[0].data, {
    title: `Experiment decided: hero in ${trial.project.key}/production, by Burgee`,
    url: /production\/flags\/hero\/experiments$/,
  });
  assert.match(events[0].data.summary[0], /"new" beats/);
});

test("a rollout's moves are told, and an alert hears only why it was rolled back", async (t) => {
  const shop = await createShop(burgee);
  const all = await createHook(t, burgee, shop.project, { envId: shop.env.id, events: ["rollout"] });
  const alert = await createHook(t, burgee, shop.project, { events: ["rollout.rolled_back"] });
  const rollout = await shop.start({ steps: [step(50, 86_400)] });
  for (const action of ["pause", "resume"]) ok(await rollout.steer(action));
  await shop.fail((await shop.visit(400)).treated);
  await rollout.until({ status: "rolled_back" });

  const moves = ["rollout.started", "rollout.paused", "rollout.resumed", "rollout.rolled_back"];
  assert.deepEqual(typesOf(await drained(burgee, all)), moves);
  const [{ data }, ...others] = await drained(burgee, alert);
  includes(data, {
    title: `Rollout rolled back: pay in ${shop.project.key}/production, by Burgee`,
    url: /production\/flags\/pay$/,
  });
  assert.match(data.summary.join(" "), new RegExp(ERRORS.key));
  assert.deepEqual(others, []);
});

test("a rollout's hold, its step and its completion are told", async (t) => {
  const shop = await createShop(burgee);
  const hook = await createHook(t, burgee, shop.project, { events: ["rollout"] });
  const rollout = await shop.start({ steps: [step(25), step(50)] });
  await rollout.until(({ timeline }) => timeline.at(-1).cause === "too_few_people");
  await shop.fail(["someone who never saw the flag"]);
  await shop.visit(400);
  await rollout.until({ status: "completed" });

  const told = typesOf(await drained(burgee, hook));
  assert.deepEqual(told, await shop.actions());
  assert.deepEqual(
    [...new Set(told)],
    ["rollout.started", "rollout.held", "rollout.advanced", "rollout.completed"],
  );
});

test("a metric's change names it, and leads to the metrics", async (t) => {
  const { project } = await createShop(burgee);
  const hook = await createHook(t, burgee, project, { events: ["metric"] });
  ok(await v1(burgee.root).post(`/projects/${project.id}/metrics`, REVENUE));
  const [{ data }] = await accepted(hook, 1);
  includes(data, { title: /^Metric created: revenue in /, url: /production\/metrics$/ });
  assert.match(data.summary[0], /revenue/);
});
