// A new isolate has evaluated a sample at start-up, and reads its first ruleset without the general path.
// Only the general path adds X-Request-Id. Each test takes an isolate that has evaluated nothing.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { createSdkKey, ok, startBurgee } from "../support/index.js";
import { createBanner, kvKey } from "../support/live.js";

const burgee = await startBurgee({ isolates: 6, faults: true });
const unused = burgee.isolates.slice(1);
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const { env } = await createBanner(burgee);

const ask = (isolate, key = env.serverKey) =>
  isolate.as(key).post("/ofrep/v1/evaluate/flags/banner", { context: { targetingKey: "ada" } });
const isFast = ({ headers }) => !headers.has("x-request-id");

test("the first evaluation takes the fast path, after one read of KV", async () => {
  const isolate = unused.pop();
  // That read is given only a second.
  const answer = await burgee.withClockStopped(() => ask(isolate));
  assert.deepEqual([ok(answer).value, isFast(answer)], ["old", true]);
  const { kv } = await isolate.faults.counts();
  assert.deepEqual(
    kv.reads.map(({ key }) => key),
    [kvKey(env)],
  );
});

for (const fault of ["fail", "hang"]) {
  test(`if that read should ${fault}, the general path answers`, async () => {
    const isolate = unused.pop();
    await isolate.faults[fault]("RULESETS", { nth: 1 });
    const answer = await ask(isolate);
    assert.deepEqual([ok(answer).value, isFast(answer)], ["old", false]);
  });
}

test("a key that is newer than KV's copy works in a first evaluation", async () => {
  await burgee.faults.staleKv();
  const { key } = await createSdkKey(burgee, env);
  const answer = await ask(unused.pop(), key);
  assert.deepEqual([ok(answer).value, isFast(answer)], ["old", false]);
});

test("the sample environment is gone before any request", async () => {
  const path = "/api/v1/envs/00000000-0000-0000-0000-000000000000/evaluate";
  assert.equal((await unused.pop().root.post(path, { context: {} })).status, 404);
});
