// The People objects: faults, restarts, limits and retention.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { DatabaseSync } from "node:sqlite";
import { after, afterEach, test } from "node:test";
import { sweep } from "../faults/sweep.js";
import { DAY, evaluate, eventually, ok, PATIENTLY, startBurgee } from "../support/index.js";
import { ORDERS, people, purchase, refusal, REVENUE, startTrial } from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

/** Over all the People objects. */
function countRows({ stateDir }, table) {
  const files = fs
    .globSync("v3/do/*People/*.sqlite", { cwd: stateDir })
    .filter((file) => !file.includes("metadata"));
  return files.reduce((sum, file) => {
    const database = new DatabaseSync(path.join(stateDir, file), { readOnly: true });
    try {
      return sum + database.prepare(`SELECT count(*) AS count FROM ${table}`).get().count;
    } finally {
      database.close();
    }
  }, 0);
}

test("with each call failing in turn, a batch that is sent again counts exactly once", async (t) => {
  const trial = await startTrial(burgee, [REVENUE]);
  const keys = people(100);
  await trial.expose(keys);
  let batches = 0;
  await sweep(t, burgee, async () => {
    const body = { events: keys.map((key) => purchase(key)) };
    const headers = { "Idempotency-Key": `batch-${(batches += 1)}` };
    // So that each run makes the same calls.
    await burgee.advanceClock(2000);
    await evaluate(burgee, trial.env, "absent");
    return {
      act: () => trial.post(body, { headers }),
      async check({ status }) {
        assert.ok(status === 202 || status === 503, `${status}`);
        if (status === 503) ok(await trial.post(body, { headers, isolate: burgee.isolates[1] }));
        assert.deepEqual(await trial.totals(), { people: 100, revenue: 100 * batches });
      },
    };
  });
});

test("with each statement of an object failing in turn, nothing is lost or counted twice", async () => {
  const trial = await startTrial(burgee, [REVENUE]);
  const keys = people(100);
  await trial.expose(keys);
  const { faults } = burgee.objects;
  let batches = 0;
  for (let nth = 1, hasFired = true; hasFired; nth += 1) {
    const headers = { "Idempotency-Key": `batch-${(batches += 1)}` };
    const events = keys.map((key) => purchase(key));
    await faults.resetCounts();
    await faults.failStatement({ nth });
    const answers = [
      await trial.post({ events }, { headers }),
      await burgee.root.get(`${trial.url}/results`),
    ];
    hasFired = (await faults.counts()).faultsFired > 0;
    await faults.heal();
    if (answers[0].status !== 202) await trial.send(events, { headers });
    assert.deepEqual(await trial.totals(), { people: 100, revenue: 100 * batches }, `statement ${nth}`);
  }
  assert.ok(batches > 40, `only ${batches} statements`);
});

test("a flood is swept in exactly once, though its objects restart and the process is killed on the way", async () => {
  const trial = await startTrial(burgee, [REVENUE, ORDERS]);
  const keys = people(5000);
  await trial.expose(keys);
  // Each object starts a sweep at 32,000 events, and each of these is two.
  for (let batch = 0; batch < 80; batch += 1) {
    const from = (batch % 5) * 1000;
    await trial.send(keys.slice(from, from + 1000).map((key) => purchase(key, 2)));
    if (batch === 68) await burgee.objects.restart("PEOPLE");
    if (batch === 74) await burgee.restart();
  }
  assert.deepEqual(await trial.totals(), { people: 5000, revenue: 160_000, orders: 80_000 });
});

test("a switch-off reaches an isolate while the People objects do not answer", async () => {
  const { env, serve, post } = await startTrial(burgee, [REVENUE]);
  const [, far] = burgee.isolates;
  await serve("ada", far);
  await burgee.faults.hang("PEOPLE");
  const stuck = post({ events: [purchase("ada")] });
  ok(await burgee.root.post(`/api/v1/envs/${env.id}/flags/hero/off`));
  await eventually(async () => (await evaluate(far, env, "hero", { key: "bob" })).reason === "DISABLED");
  await burgee.faults.heal();
  await stuck;
});

test("past the limit on people, newcomers are refused clearly and the others still count", async (t) => {
  const small = await startBurgee({ vars: { MAX_PEOPLE: "40" } });
  t.after(() => small.dispose());
  const { id, env, expose, send, totals, results } = await startTrial(small, [REVENUE]);
  await expose(["ada"]);
  assert.equal((await results()).is_full, false);
  await expose(people(400));
  const { accepted, ignored } = await send([purchase("newcomer"), purchase("ada", 3)]);
  assert.deepEqual([accepted, ignored[0].index], [1, 0]);
  assert.match(ignored[0].reason, /no room for more people/);
  const tracked = await small.as(env.serverKey).post("/v1/track", { experiment_id: id, user_id: "newcomer" });
  assert.deepEqual(refusal(tracked), [409, "storage_full"]);
  assert.deepEqual([await totals(), (await results()).is_full], [{ people: 40, revenue: 3 }, true]);
});

test("people are deleted 30 days after the end and the results stay, until the experiment is deleted", async (t) => {
  const own = await startBurgee({ faults: true });
  t.after(() => own.dispose());
  const { url, expose, send, results } = await startTrial(own, [REVENUE]);
  await expose(people(300));
  await send(Array.from({ length: 50 }, (_, id) => purchase("person-1", 1, { id })));
  // The objects are not told of the end, and find it in D1.
  await own.faults.fail("PEOPLE");
  ok(await own.root.post(`${url}/stop`));
  await own.faults.heal();
  const final = await results();
  const rows = () => ["participants", "event_ids"].map((table) => countRows(own, table));

  await own.faults.resetCounts();
  await own.advanceClock(29 * DAY);
  await eventually(async () => (await own.objects.faults.counts()).d1.queries >= 4, PATIENTLY);
  assert.deepEqual(rows(), [300, 18]);
  const inTime = (check) =>
    eventually(async () => {
      await own.advanceClock(DAY);
      check();
    }, PATIENTLY);
  await inTime(() => assert.deepEqual(rows(), [0, 0]));
  assert.deepEqual(await results(), final);

  ok(await own.root.delete(url));
  await inTime(() => assert.equal(countRows(own, "studies") + countRows(own, "history"), 0));
});
