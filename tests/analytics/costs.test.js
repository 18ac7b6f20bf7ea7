// Counts what steady traffic on 500 flags uses of each metered service. docs/costs.md has the figures.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createProject, eventually, HOUR, ok, setState, startBurgee } from "../support/index.js";
import { fromNow, published, subscribe, updatesOf, versionInKv } from "../support/live.js";
import { fewAtATime, onceCounted, toNextNoon } from "./support.js";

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
await fewAtATime(500, (n) => createFlag(burgee, project, { key: `flag-${n}`, rules }));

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
        Math.max(1, Math.round(started + ((n + 1) * HOUR) / requests - burgee.now())),
      );
      if (burgee.now() < started + minute * 60_000 || minute === 60) continue;
      await burgee.cron();
      for (const binding of ["HUB", "SCHEDULER"]) await burgee.objects.hibernate(binding);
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
      await fewAtATime(perSecond / 10, (n) => request(burgee, (tenth * perSecond) / 10 + n));
      await burgee.advanceClock(Math.max(1, started + (tenth + 1) * 100 - burgee.now()));
    }
    elapsed = (burgee.now() - started) / 1000;
  });
  const objectRequests = perMillion.find(({ name }) => name === "Durable Object requests").projected;
  assert.ok((objectRequests * seconds * perSecond) / 1_000_000 <= elapsed * 1.2 + 5);
});

/** Lets the hub hibernate for 30 s, `rounds` times, and checks what each waking reads. */
async function assertWakesCheaply(context, hasWoken, rounds = 4) {
  await burgee.faults.resetCounts();
  for (let round = 1; round <= rounds; round += 1) {
    await burgee.objects.hibernate("HUB");
    // In steps, so that each heartbeat of a stream is answered before the next.
    for (let step = 0; step < 30; step += 1) await burgee.advanceClock(1000);
    await eventually(() => hasWoken(round));
  }
  const { d1, sql, objectStarts } = await burgee.objects.faults.counts();
  const [fromD1, read, written] = [d1.rowsRead, sql.rowsRead, sql.rowsWritten].map((rows) => rows / rounds);
  context.diagnostic(`Each time: ${fromD1} rows of D1; ${read} read and ${written} written in the hub`);
  assert.ok(objectStarts.HUB >= rounds, "the hub lost its memory each time");
  assert.ok(fromD1 <= 5 && read <= 20, `${fromD1} rows of D1 and ${read} of the hub's own`);
}

test("a tick of a ramp reads a handful of rows, though the hub has hibernated", async (context) => {
  const ramp = { from: 0, to: 100, start: fromNow(burgee, 0), end: fromNow(burgee, HOUR) };
  const stream = await subscribe(context, burgee, env);
  await setState(burgee, env, "flag-1", { rules: [{ value: true, ramp }], defaultValue: false });
  await onceCounted(burgee, () => published(burgee, env));
  const before = updatesOf(stream).length;
  await assertWakesCheaply(context, (round) => updatesOf(stream).length >= before + round);
  await setState(burgee, env, "flag-1", { rules, defaultValue: false });
});

test("a retry of a refused KV write reads a handful of rows, though the hub has hibernated", async (context) => {
  const { faults } = burgee.objects;
  await faults.fail("RULESETS", { match: /^PUT/, message: "KV PUT failed: 429 Too Many Requests" });
  await setState(burgee, env, "flag-2", { rules: [], defaultValue: true });
  // Until its pauses have grown to their longest.
  for (let second = 0; second < 45; second += 1) await burgee.advanceClock(1000);
  await assertWakesCheaply(context, async (round) => (await faults.counts()).faultsFired >= round);

  await faults.heal();
  await burgee.objects.hibernate("HUB");
  await burgee.advanceClock(30_000);
  const { version } = await published(burgee, env);
  assert.equal(await versionInKv(burgee, env), version);
});

test("an apply of 500 new flags in three environments writes about 10,000 rows", async (context) => {
  const { id } = await createProject(burgee, { environments: [] });
  const keys = ["development", "production", "staging"];
  const environments = Object.fromEntries(keys.map((key) => [key, { rules, defaultValue: false }]));
  const flags = Array.from({ length: 500 }, (_, n) => ({ key: `flag-${n}`, type: "boolean", environments }));
  const size = async () => (await burgee.db.prepare("SELECT 1").run()).meta.size_after;
  const sizeBefore = await size();
  await burgee.faults.resetCounts();
  const document = { formatVersion: 1, environments: keys.map((key) => ({ key })), segments: [], flags };
  ok(await burgee.root.put(`/api/v1/projects/${id}/export`, document));
  const { rowsWritten } = (await burgee.faults.counts()).d1;
  context.diagnostic(`${rowsWritten} rows written; D1 grew by ${(await size()) - sizeBefore} bytes`);
  assert.ok(rowsWritten > 7500 && rowsWritten < 12_500, `${rowsWritten} rows: correct docs/costs.md`);
});
