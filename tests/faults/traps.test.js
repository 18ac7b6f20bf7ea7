// The wasm instance dies: the runtime kills a request at its CPU limit, or Rust panics.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { evaluate, eventually, ok, startBurgee } from "../support/index.js";
import { createBanner, heard, readBanner, setBanner, statusOf, subscribe } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true, traps: true });
const [writer, edge] = burgee.isolates;
after(() => burgee.dispose());

async function warmWithStreams(t) {
  const { env } = await createBanner(burgee);
  await eventually(async () => {
    const answer = await edge.as(env.serverKey).get("/v1/client/production/flags");
    assert.equal(answer.headers.get("x-request-id"), null, "answered by the fast path");
  });
  return {
    env,
    streams: [await subscribe(t, edge, env), await subscribe(t, edge, env, { key: env.clientKey })],
  };
}

async function assertStreamsEndAndResume(t, { env, streams }) {
  // With the clock stopped, no later heartbeat can be what ends them.
  await burgee.withClockStopped(() => eventually(() => streams.every(({ ended }) => ended)));
  assert.deepEqual(
    streams.map(({ error }) => error),
    [undefined, undefined],
  );
  await eventually(async () => assert.equal((await statusOf(writer, env)).streams, 0));
  const version = await setBanner(writer, env, "missed");
  await heard(await subscribe(t, edge, env, { lastEventId: streams[0].connected.id }), version);
  assert.equal((await readBanner(edge, env)).value, "missed");
}

const EVALUATIONS = {
  GET: (env) => readBanner(edge, env),
  POST: (env) => evaluate(edge, env, "banner"),
};

for (const [method, ask] of Object.entries(EVALUATIONS)) {
  test(`after a CPU-limit kill the next ${method} evaluates, and open streams end at once`, async (t) => {
    const warm = await warmWithStreams(t);
    await edge.faults.exceedCpuLimit();
    assert.equal((await ask(warm.env)).value, "old");
    await assertStreamsEndAndResume(t, warm);
  });
}

test("after a CPU-limit kill with no further request, streams end at the next announcement", async (t) => {
  const warm = await warmWithStreams(t);
  await edge.faults.exceedCpuLimit();
  await setBanner(writer, warm.env, "unheard");
  await assertStreamsEndAndResume(t, warm);
});

test("after a CPU-limit kill with nothing else going on, streams end at their next heartbeat", async (t) => {
  const warm = await warmWithStreams(t);
  await edge.faults.exceedCpuLimit();
  await burgee.advanceClock(10_000);
  await assertStreamsEndAndResume(t, warm);
});

test("a panic fails only its own request, and open streams end at once", async (t) => {
  const warm = await warmWithStreams(t);
  await edge.faults.panicOnce();
  assert.equal((await edge.as().get("/health")).status, 500);
  assert.ok((await burgee.logsSoFar()).some(({ message }) => message.includes("Rust panic")));
  assert.equal((await evaluate(edge, warm.env, "banner")).value, "old");
  await assertStreamsEndAndResume(t, warm);
});

test("a panic on the fast path does not cost the evaluation its answer", async (t) => {
  const warm = await warmWithStreams(t);
  // The next evaluation starts a check-in, which needs a random id.
  await burgee.advanceClock(1500);
  await edge.faults.panicOnce();
  assert.equal((await evaluate(edge, warm.env, "banner")).value, "old");
  await assertStreamsEndAndResume(t, warm);
});

test("a hub whose instance is killed keeps its streams, and goes on announcing", async (t) => {
  const { env, streams } = await warmWithStreams(t);
  await burgee.objects.faults.exceedCpuLimit();
  assert.equal(ok(await writer.root.get(`/api/v1/envs/${env.id}/status`)).streams, 2);
  await heard(streams[0], await setBanner(writer, env, "new"));
});
