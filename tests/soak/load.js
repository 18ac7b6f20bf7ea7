// Runs every lane of lanes/ at once, for two minutes or the seconds given. Fails on any error, on anything lost
// or counted twice, and on growth in memory.
//
// A lane is a function that makes what it needs and gives `{ run, check }`. Each check comes after every run.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createProject, startBurgee } from "../support/index.js";
import { assertFlat, sampleMemory } from "./growth.js";
import { evaluations } from "./lanes/evaluations.js";
import { events } from "./lanes/events.js";
import { inProcess } from "./lanes/in-process.js";
import { proposals } from "./lanes/proposals.js";
import { rollouts } from "./lanes/rollouts.js";
import { streams } from "./lanes/streams.js";
import { webhooks } from "./lanes/webhooks.js";
import { writes } from "./lanes/writes.js";

/** In the order of their checks: counts before anything evaluates again, and the hub's sockets last. */
const LANES = [evaluations, writes, inProcess, proposals, events, rollouts, webhooks, streams];
const DURATION_MS = 1000 * Number(process.argv[2] ?? 120);
assert.ok(DURATION_MS > 0, "Usage: npm run soak [-- <seconds>]");

const burgee = await startBurgee({ isolates: 2, inspect: true });
const cleanUps = [];
let endsAt;

const soak = {
  burgee,
  /** How often each thing was done. */
  done: {},
  isolateFor: (index) => burgee.isolates[index % burgee.isolates.length],
  /** As a test's own, so that the tests' helpers can take this in its place. */
  after: (cleanUp) => cleanUps.push(cleanUp),
  count: (kind, amount = 1) => (soak.done[kind] = (soak.done[kind] ?? 0) + amount),
  async repeat(kind, step, pause = 0) {
    for (let round = 0; Date.now() < endsAt; round += 1) {
      await step(round);
      soak.count(kind);
      if (pause > 0) await sleep(pause);
    }
  },
};

try {
  soak.project = await createProject(burgee, { environments: ["production", "reviewed", "canary"] });
  const lanes = [];
  for (const prepare of LANES) lanes.push(await prepare(soak));

  endsAt = Date.now() + DURATION_MS;
  const [samples] = await Promise.all([sampleMemory(burgee, DURATION_MS), ...lanes.map(({ run }) => run())]);
  console.log(soak.done);

  for (const { check } of lanes) await check();
  assert.deepEqual(burgee.logs.filter(({ level }) => level === "error").slice(0, 5), []);
  assertFlat(samples);
  console.log("No error, nothing lost or counted twice, and flat memory.");
} finally {
  endsAt = 0;
  await Promise.allSettled(cleanUps.map(async (cleanUp) => cleanUp()));
  await burgee.dispose();
}
