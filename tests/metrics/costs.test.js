// Counts what events use of each metered service. docs/costs.md has the figures.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startBurgee } from "../support/index.js";
import { published } from "../support/live.js";
import { people, purchase, REVENUE, startTrial } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

for (const [name, count, batch, mostRowsEach] of [
  ["in batches of 1,000", 20_000, 1000, 1.1],
  ["one at a time", 100, 1, 2.2],
]) {
  test(`events ${name}, each for another person, write few rows and none in D1`, async (t) => {
    const { env, expose, send, totals } = await startTrial(burgee, [REVENUE]);
    const keys = people(count);
    await expose(keys);
    await published(burgee, env);
    await burgee.settled();
    await burgee.faults.resetCounts();
    for (let from = 0; from < count; from += batch)
      await send(keys.slice(from, from + batch).map((key) => purchase(key)));
    assert.deepEqual(await totals(), { people: count, revenue: count });

    const { d1, requests, sql } = await burgee.faults.counts();
    const used = {
      "People requests": requests.PEOPLE,
      "rows read": sql.rowsRead,
      "rows written": sql.rowsWritten,
    };
    for (const [what, amount] of Object.entries(used))
      t.diagnostic(`${what}, for a million: ${(amount * 1e6) / count}`);
    assert.equal(d1.rowsWritten, 0);
    assert.ok(sql.rowsWritten <= mostRowsEach * count, `${sql.rowsWritten} rows for ${count} events`);
  });
}
