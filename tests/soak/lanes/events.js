// An experiment whose people and events come through both isolates and an in-process client. Its totals are exact.

import assert from "node:assert/strict";
import { open } from "../../in-process/support.js";
import { ORDERS, people, purchase, REVENUE, startTrial } from "../../metrics/support.js";
import { eventually, PATIENTLY } from "../../support/index.js";

const [PEOPLE_PER_BATCH, PURCHASES_EACH] = [20, 25];

export async function events(soak) {
  const { burgee, isolateFor, repeat, count } = soak;
  const trial = await startTrial(burgee, [REVENUE, ORDERS]);
  for (const isolate of burgee.isolates)
    await eventually(async () => (await trial.serve("first", isolate)) !== "", PATIENTLY);
  const flags = await open(soak, trial.sdkOptions);
  const expected = { people: 1, revenue: 0, orders: 0 };

  /** The purchases of people who have just been served, added to what is expected. */
  function purchasesOf(keys) {
    const batch = keys.flatMap((key) =>
      Array.from({ length: PURCHASES_EACH }, (_, order) =>
        purchase(key, order - 3, { id: `order-${order}` }),
      ),
    );
    expected.people += keys.length;
    expected.orders += batch.length;
    expected.revenue += batch.reduce((sum, { value }) => sum + value, 0);
    count("events", batch.length);
    return batch;
  }

  async function overHttp(round) {
    const keys = people(PEOPLE_PER_BATCH, `http-${round}`);
    for (const key of keys) await trial.serve(key, isolateFor(round));
    const batch = purchasesOf(keys);
    // A repeat, as after a lost answer, goes through the other isolate.
    for (const index of round % 5 === 0 ? [round + 1, round] : [round + 1]) {
      const receipt = await trial.send(batch, { isolate: isolateFor(index) });
      assert.deepEqual(receipt, { accepted: batch.length, ignored: [] });
    }
  }

  function inProcess(round) {
    const keys = people(PEOPLE_PER_BATCH, `sdk-${round}`);
    for (const key of keys) flags.value("hero", { key }, "");
    for (const { event, key, value, id } of purchasesOf(keys)) flags.track(event, key, { value, id });
  }

  return {
    run: () =>
      Promise.all([
        repeat("batches of events", overHttp, 500),
        repeat("batches of events", inProcess, 1000),
        repeat("readings of results", trial.results, 10_000),
      ]),
    async check() {
      assert.equal(await flags.close(), true);
      await eventually(async () => assert.deepEqual(await trial.totals(), expected), PATIENTLY);
    },
  };
}
