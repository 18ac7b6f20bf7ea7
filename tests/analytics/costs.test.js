// Counts what steady traffic on 500 flags uses of each metered service. docs/costs.md has the figures.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createProject, ok, setState, startBurgee } from "../support/index.js";
import { DAY_MS, onceCounted, times, toNextNoon } from "./support.js";

const HOUR_MS = DAY_MS / 24;
const FREE_PLAN = {
  "D1 rows read": 5_000_000,
  "D1 rows written": 100_000,
  "Durable Object requests": 100_000,
  "Durable Object rows read": 5_000_000,
  "Durable Object rows written": 100_000,
  "KV reads": 100_000,
  "KV writes": 1_000,
};

const burgee = await startBurgee({ isolates: 3, faults: true });
after(() => burgee.dispose());
await toNextNoon(burgee);
const project = await createProject(burgee);
const { env } = project;
const rules = [{ value: true, rolloutPercent: 50 }];
await times(500, (n) => createFlag(burgee, project, { key: `flag-${n}`, rules }));

/** Half of the requests ask for one flag and half for all 500, each for a new person. */
async function request(isolate, n) {
  const path = `/ofrep/v1/evaluate/flags${n % 2 === 0 ? `/flag-${(n / 2) % 500}` : ""}`;
  ok(await isolate.as(env.serverKey).post(path, { context: { targetingKey: `person-${n}` } }));
}

async function measure(context, scale, load) {
  const isPublished = async () => ok(await burgee.root.get(`/api/v1/envs/${env.id}/status`)).isPublished;
  await onceCounted(burgee, isPublished);
  await burgee.faults.resetCounts();
  await load();
  await onceCounted(burgee, isPublished);
  const { d1, kv, requests, alarms, sql } = await burgee.faults.counts();
  const objectRequests = [...Object.values(requests), ...Object.values(alarms)].reduce((a, b) => a + b);
  const used = [
    d1.rowsRead,
    d1.rowsWritten,
    objectRequests,
    sql.rowsRead,
    sql.rowsWritten,
    kv.reads.length,
    kv.writes.length,
  ];
  return Object.keys(FREE_PLAN).map((name, index) => {
    const projected = Math.round(used[index] * scale);
    context.diagnostic(`${name}: ${used[index]} measured, ${projected} projected`);
    return { name, projected };
  });
}

test("50,000 requests and 96 changes a day, over three isolates, fit the free plan", async (context) => {
  const requests = Math.round(50_000 / 24);
  const perDay = await measure(context, 24, async () => {
    const started = burgee.now();
    let minute = 0;
    for (let n = 0; n < requests; n += 1) {
      await request(burgee.isolates[n % 3], n);
      await burgee.advanceClock(
        Math.max(1, Math.round(started + ((n + 1) * HOUR_MS) / requests - burgee.now())),
      );
      if (burgee.now() < started + minute * 60_000 || minute === 60) continue;
      await burgee.cron();
      if (minute % 15 === 0) await setState(burgee, env, `flag-${minute}`, { rules, defaultValue: true });
      minute += 1;
    }
  });
  for (const { name, projected } of perDay)
    assert.ok(projected <= FREE_PLAN[name], `${name}: ${projected} a day`);
});

test("a busy isolate's use follows time and not its requests", async (context) => {
  const [seconds, perSecond] = [30, 50];
  let elapsed;
  const perMillion = await measure(context, 1_000_000 / (seconds * perSecond), async () => {
    const started = burgee.now();
    for (let tenth = 0; tenth < seconds * 10; tenth += 1) {
      await times(perSecond / 10, (n) => request(burgee, (tenth * perSecond) / 10 + n));
      await burgee.advanceClock(Math.max(1, started + (tenth + 1) * 100 - burgee.now()));
    }
    elapsed = (burgee.now() - started) / 1000;
  });
  const objectRequests = perMillion.find(({ name }) => name === "Durable Object requests").projected;
  assert.ok((objectRequests * seconds * perSecond) / 1_000_000 <= elapsed * 1.2 + 5);
});
