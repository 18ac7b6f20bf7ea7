// `track` in the in-process SDK.

import assert from "node:assert/strict";
import path from "node:path";
import { after, afterEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { OpenFeature } from "@openfeature/server-sdk";
import { bindingTo, installedIn, open, startWorker } from "../in-process/support.js";
import { eventually, startBurgee } from "../support/index.js";
import { ORDERS, people, REVENUE, startTrial } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

async function setUp(t, metrics = [REVENUE]) {
  const trial = await startTrial(burgee, metrics);
  const flags = await open(t, { ...trial.sdkOptions, reportIntervalMs: 3_600_000 });
  const errors = [];
  flags.on("error", (error) => errors.push(error));
  return { ...trial, flags, errors };
}

test("events go in batches, dated by when they were tracked", async (t) => {
  const { flags, totals, errors } = await setUp(t);
  flags.track("purchase", "person-0", { value: 1_000_000 });
  await sleep(5);
  await burgee.faults.resetCounts();
  for (const [n, key] of people(2500).entries()) {
    flags.value("hero", { key }, "");
    flags.track("purchase", [key, { userId: key }, { targetingKey: key, key: "other" }][n % 3], { value: 2 });
  }
  // A full batch does not wait for the timer.
  await eventually(async () => (await totals()).revenue === 5000, { timeout: 60_000 });
  assert.deepEqual([await flags.flush(), errors], [true, []]);
});

test("a batch whose answer is lost is sent again, and counted once", async (t) => {
  const { flags, totals } = await setUp(t);
  flags.value("hero", { key: 7 }, "");
  flags.track("purchase", 7, { value: 3 });
  await burgee.faults.fail("PEOPLE", { when: "after" });
  assert.equal(await flags.flush(), false);
  await burgee.faults.heal();
  flags.track("purchase", 7n, { value: 3 });
  assert.equal(await flags.close(), true);
  assert.deepEqual(await totals(), { people: 1, revenue: 6 });
});

test("a bad event never throws, is told of, and costs no other its place", async (t) => {
  const { flags, totals, errors } = await setUp(t);
  flags.value("hero", { key: "ada" }, "");
  const bad = [
    [["", "ada"], /name/],
    [["purchase", { plan: "pro" }], /no key/],
    [["purchase"], /no key/],
    [["purchase", "ada", { value: NaN }], /value/],
    [["purchase", "ada", { value: "9" }], /value/],
    [["purchase", "ada", 9], /details/],
    [["purchase", "ada", { id: "é".repeat(129) }], /id/],
    [["purchse", "ada"], /ignored 1 .* "purchse". No metric/],
  ];
  for (const [call] of bad) flags.track(...call);
  for (const value of [5, 50]) flags.track("purchase", "ada", { value, id: "order \ud83d" });
  assert.equal(await flags.flush(), true);
  assert.deepEqual(
    errors.map(({ code }) => code),
    bad.map(() => "invalid_event"),
  );
  for (const [index, [, cause]] of bad.entries()) assert.match(errors[index].message, cause);
  assert.deepEqual(await totals(), { people: 1, revenue: 5 });
});

test("OpenFeature's tracking call is an event", async (t) => {
  const { sdkOptions, totals } = await startTrial(burgee, [REVENUE, ORDERS]);
  const { BurgeeProvider } = await import(
    path.join(installedIn(t), "node_modules/@burgee/sdk/openfeature.js")
  );
  await OpenFeature.setProviderAndWait(new BurgeeProvider(sdkOptions));
  const [client, context] = [OpenFeature.getClient(), { targetingKey: "ada" }];
  await client.getStringValue("hero", "", context);
  for (const details of [{ value: 4, id: "a", currency: "EUR" }, { value: 4, id: "a" }, undefined]) {
    client.track("purchase", context, details);
  }
  await OpenFeature.close();
  assert.deepEqual(await totals(), { people: 1, revenue: 4, orders: 2 });
});

/** Its first report is answered only once a second request's events have been. */
const SHOP = `
  import { connect } from "./workerd.js";
  const answered = { reports: 0, events: 0 };
  const holdingBack = (service) => ({
    async fetch(url, init) {
      const [route, response] = [new URL(url).pathname.split("/").pop(), await service.fetch(url, init)];
      if (route === "reports" && answered.reports === 0) while (answered.events < 2) await scheduler.wait(5);
      answered[route] += 1;
      return response;
    },
  });
  export default {
    async fetch(request, env, ctx) {
      const options = { key: env.SDK_KEY, ctx, reportIntervalMs: 3600000, timeoutMs: 60000 };
      const flags = await connect({ service: holdingBack(env.FLAGS), ...options });
      const person = { key: request.url };
      flags.value("hero", person, "");
      flags.track("purchase", person, { value: 2 });
      return new Response();
    },
  };`;

test("in a Worker, a request's events and exposures leave with it, even behind another's report", async (t) => {
  const { sdkOptions, totals } = await startTrial(burgee, [REVENUE]);
  const options = { bindings: { SDK_KEY: sdkOptions.key }, serviceBindings: { FLAGS: bindingTo(burgee) } };
  const worker = await startWorker(t, SHOP, options);
  for (const visit of [1, 2, 3]) {
    await worker.dispatchFetch(`http://localhost/${visit}`);
    await eventually(async () => assert.equal((await totals()).revenue, 2 * visit), { timeout: 30_000 });
  }
});
