// Which events count, and for how much.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, afterEach, test } from "node:test";
import { onceCounted } from "../analytics/support.js";
import { createFlag, evaluate, ok, startBurgee } from "../support/index.js";
import {
  BUYERS,
  ERRORS,
  ORDERS,
  people,
  purchase,
  refusal,
  REVENUE,
  startTrial,
  VARIANTS,
} from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [, far] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

test("one event feeds a sum, a count and a conversion, and a cap bounds each person's total", async () => {
  const capped = { ...REVENUE, key: "capped", cap: 10 };
  const { expose, send, totals } = await startTrial(burgee, [REVENUE, capped, ORDERS, BUYERS]);
  await expose(["ada", "7", "cy", "idle"]);
  await send([purchase("ada", 8), purchase(7, 2.5), purchase("never-served", 100)]);
  const receipt = await send([purchase("ada", 8), purchase("cy", -30), { event: "purchase", key: "7" }]);
  assert.deepEqual(receipt, { accepted: 3, ignored: [] });
  assert.deepEqual(await totals(), { people: 4, revenue: -11.5, capped: 2.5, orders: 5, buyers: 3 });
});

test("an event counts only after its person's exposure, whichever is reported first", async () => {
  const { serve, send, totals } = await startTrial(burgee, [REVENUE]);
  await far.faults.fail("PEOPLE");
  await send([purchase("ada", 1)]);
  await burgee.advanceClock(2000);
  await serve("ada", far);
  await send([purchase("ada", 10)]);
  await burgee.advanceClock(60_000);
  await serve("ada");
  await send([purchase("ada", 100), purchase("ada", 1000, { at: burgee.now() - 600_000 })]);
  await onceCounted(burgee, async () => assert.deepEqual(await totals(), { people: 1, revenue: 100 }));

  await far.faults.heal();
  await serve("ada", far);
  await onceCounted(burgee, async () => assert.deepEqual(await totals(), { people: 1, revenue: 110 }));
});

test("the times of a sender whose clock runs ahead are moved back", async () => {
  const { serve, post, totals } = await startTrial(burgee, [REVENUE]);
  await serve("ada");
  const sentAt = burgee.now() + 3_600_000;
  const events = [purchase("ada", 1, { at: sentAt - 600_000 }), purchase("ada", 10, { at: sentAt })];
  ok(await post({ sentAt, events }));
  await onceCounted(burgee, async () => assert.deepEqual(await totals(), { people: 1, revenue: 10 }));
});

test("an id counts once, however many a person has, and so does a request with an Idempotency-Key", async () => {
  const { expose, send, totals } = await startTrial(burgee, [REVENUE, ORDERS]);
  await expose(["ada", "bob"]);
  const many = Array.from({ length: 300 }, (_, id) => purchase("ada", 1, { id }));
  await send([...many, ...many]);
  await send([purchase("ada", 50, { id: "0" }), purchase("ada", 50, { id: 299 })]);
  assert.deepEqual(await totals(), { people: 2, revenue: 300, orders: 300 });

  const headers = { "Idempotency-Key": "first" };
  for (const value of [5, 5, 7]) await send([purchase("bob", value)], { headers });
  assert.deepEqual(await totals(), { people: 2, revenue: 312, orders: 302 });
});

test("a client key reaches only the metrics that are clientWritable", async () => {
  const trial = await startTrial(burgee, [REVENUE, { ...BUYERS, clientWritable: true }, ERRORS]);
  await trial.expose(["ada", "bob"]);
  const asClient = { key: trial.env.clientKey };
  const { ignored } = await trial.send([purchase("ada", 9), { event: "errors", key: "ada" }], asClient);
  assert.deepEqual(ignored, [{ index: 1, reason: "No metric that is clientWritable takes this event." }]);
  ok(await burgee.root.patch(`${trial.metricsUrl}/buyers`, { clientWritable: false }));
  assert.equal((await trial.send([purchase("bob")], asClient)).accepted, 0);
  assert.deepEqual(await trial.totals(), { people: 2, revenue: 0, buyers: 1, errors: 0 });
  assert.deepEqual(
    (await trial.results()).metrics.map(({ events }) => events),
    [0, 1, 0],
  );
});

test("a bad event is named by its index and nothing is stored; one that no metric takes is only ignored", async () => {
  const { expose, post, send, totals } = await startTrial(burgee, [REVENUE]);
  await expose(["ada"]);
  for (const [fields, member] of [
    [{ event: undefined }, "event"],
    [{ event: "" }, "event"],
    [{ key: undefined }, "key"],
    [{ key: "" }, "key"],
    [{ key: 1.5 }, "key"],
    [{ value: "9" }, "value"],
    [{ value: 1e13 }, "value"],
    [{ id: "x".repeat(257) }, "id"],
    [{ at: 1_800_000_000 }, "at"],
    [{ experiment: "x" }, "experiment"],
  ]) {
    const answer = await post({ events: [purchase("ada"), purchase("ada", 1, fields)] });
    assert.deepEqual(refusal(answer), [400, "invalid_request", `events[1].${member}`]);
  }
  for (const body of [{}, { events: 3 }, { events: Array(1001).fill(purchase("ada")) }]) {
    assert.deepEqual(refusal(await post(body)), [400, "invalid_request", "events"]);
  }
  const receipt = await send([
    { event: "other", key: "ada" },
    purchase("ada", 4),
    { event: "purchase", key: "ada" },
  ]);
  assert.deepEqual([receipt.accepted, receipt.ignored.map(({ index }) => index)], [1, [0, 2]]);
  assert.deepEqual(await totals(), { people: 1, revenue: 4 });
});

test("every experiment that measures an event gets it, from its start to its end, through an idle isolate too", async () => {
  const { project, env, url, serve, send, totals } = await startTrial(burgee, [REVENUE], { start: false });
  await send([purchase("ada", 1)], { isolate: far });
  ok(await burgee.root.post(`${url}/start`));
  const flag = await createFlag(burgee, project, { key: "other", type: "string", defaultValue: "" });
  const fields = { name: "Other", variants: VARIANTS, metrics: ["revenue"] };
  const other = `/api/v1/experiments/${ok(await burgee.root.post(`/api/v1/flags/${flag.id}/experiments`, fields)).data.id}`;
  ok(await burgee.root.post(`${other}/start`));
  await serve("ada");
  await evaluate(burgee, env, "other", { key: "ada" });
  await burgee.advanceClock(2000);
  await send([purchase("ada", 10)], { isolate: far });

  const beforeTheEnd = burgee.now();
  ok(await burgee.root.post(`${url}/stop`));
  await burgee.advanceClock(5);
  await send([purchase("ada", 100)], { isolate: far });
  await send([purchase("ada", 1000, { at: beforeTheEnd })]);
  await onceCounted(burgee, async () => {
    assert.deepEqual(await totals(), { people: 1, revenue: 1010 });
    const [{ variants }] = ok(await burgee.root.get(`${other}/results`)).data.metrics;
    assert.equal(variants[0].mean ?? variants[1].mean, 1110);
  });
});

test("no context key, and no event's id, reaches storage or the log", async () => {
  const { send, results } = await startTrial(burgee, [{ ...REVENUE, key: "searched-for" }]);
  const events = people(200, "secret").map((key) => purchase(key, 1, { id: `secret-order-${key}` }));
  await send(events.slice(0, 2));
  await send(events);
  assert.equal((await results()).metrics[0].events, 200);

  const files = fs.globSync("v3/do/*People/*", { cwd: burgee.stateDir });
  const everything = fs.globSync("v3/*/*/*.sqlite*", { cwd: burgee.stateDir });
  const read = (names) =>
    Buffer.concat(names.map((name) => fs.readFileSync(path.join(burgee.stateDir, name))));
  assert.ok(read(files).includes("searched-for"), "the people's storage is among the files searched");
  assert.ok(
    !read(everything).includes("secret-") && !JSON.stringify(await burgee.logsSoFar()).includes("secret-"),
  );
});
