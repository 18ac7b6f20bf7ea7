// Two minutes of evaluations, writes and streams together. Fails on any error, lost write or growth in memory.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import {
  createFlag,
  createProject,
  createSdkKey,
  eventually,
  ok,
  openStream,
  setState,
  startBurgee,
} from "../support/index.js";
import { heard, published, statusOf, streamUrl, times, versionInKv, versionOf } from "../support/live.js";
import { liveHeaps } from "./heap.js";

const DURATION_MS = 120_000;
const SAMPLES = 8;
/** Memory is compared from this sample on, when every lane has reached its working size. */
const WARM_SAMPLE = 2;
const MIB = 1024 * 1024;
const ALLOWED_WASM_GROWTH = MIB;
const ALLOWED_HEAP_GROWTH = 2 * MIB;
const ALLOWED_PROCESS_GROWTH = 48 * MIB;
const [FLAGS, EVALUATORS, WRITERS, LISTENERS, VISITORS] = [100, 8, 2, 40, 4];

const burgee = await startBurgee({ isolates: 2, inspect: true });
const isolateFor = (index) => burgee.isolates[index % burgee.isolates.length];
const done = { evaluations: 0, writes: 0, streams: 0, revocations: 0 };
let endsAt;

async function repeat(kind, step, pause = 0) {
  for (let round = 0; Date.now() < endsAt; round += 1) {
    await step(round);
    done[kind] += 1;
    if (pause > 0) await sleep(pause);
  }
}

async function connect(isolate, env, key) {
  const stream = await openStream(streamUrl(isolate, env, key));
  assert.equal(stream.status, 200);
  await stream.next("connected");
  return stream;
}

function evaluator(env, index) {
  const sdk = isolateFor(index).as(env.serverKey);
  const requests = [
    (key) => sdk.post("/v1/evaluate", { flag_key: "flag-0", context: { key, attributes: { plan: "pro" } } }),
    (key) => sdk.post("/v1/evaluate/bulk", { context: { key } }),
    (key) => sdk.get(`/v1/client/production/flags?key=${key}`),
    (targetingKey) => sdk.post("/ofrep/v1/evaluate/flags", { context: { targetingKey } }),
  ];
  let newest = 0;
  return repeat("evaluations", async (round) => {
    const answer = await requests[round % requests.length](`user-${index}-${round}`);
    ok(answer);
    assert.ok(versionOf(answer) >= newest, "An isolate's version went backwards.");
    newest = versionOf(answer);
  });
}

/** Gives the last value that was acknowledged. */
async function writer(env, index) {
  let last;
  const write = async (round) => {
    await setState(isolateFor(index), env, `counter-${index}`, { rules: [], defaultValue: round });
    last = round;
  };
  await repeat("writes", write, 200);
  return last;
}

const visitor = (env, index) =>
  repeat("streams", async () => (await connect(isolateFor(index), env)).close(), 50);

/** Streams that Burgee ends, where the visitors end their own. */
const revoker = (env) =>
  repeat(
    "revocations",
    async () => {
      const { id, key } = await createSdkKey(burgee, env);
      const streams = await times(10, (index) => connect(isolateFor(index), env, key));
      ok(await burgee.root.delete(`/api/v1/envs/${env.id}/keys/${id}`));
      await eventually(() => streams.every(({ ended }) => ended));
    },
    1000,
  );

async function sampleMemory() {
  const samples = [];
  for (let sample = 1; sample <= SAMPLES; sample += 1) {
    await sleep(endsAt - DURATION_MS * (1 - sample / SAMPLES) - Date.now());
    const heaps = await liveHeaps(burgee);
    const isolates = (await burgee.memory()).map((wasm, index) => ({ ...wasm, heap: heaps[index] }));
    const resident = 1024 * Number(execFileSync("ps", ["-o", "rss=", "-p", String(burgee.pid)]));
    samples.push({ isolates, resident });
    const sizes = isolates.map(({ bytes, heap }) =>
      [bytes, heap].map((size) => (size / MIB).toFixed(2)).join("/"),
    );
    const seconds = String((DURATION_MS * sample) / SAMPLES / 1000).padStart(3);
    console.log(
      `${seconds} s  wasm/heap, MiB: ${sizes.join("  ")}  workerd: ${Math.round(resident / MIB)} MiB`,
    );
  }
  return samples;
}

async function soak() {
  const project = await createProject(burgee);
  const { env } = project;
  const rules = [
    { if: { field: "plan", $equals: "pro" }, value: true },
    { value: true, rolloutPercent: 30 },
  ];
  for (let index = 0; index < FLAGS; index += 1)
    await createFlag(burgee, project, { key: `flag-${index}`, rules });
  await times(WRITERS, (index) =>
    createFlag(burgee, project, { key: `counter-${index}`, type: "number", defaultValue: -1 }),
  );
  const start = (await published(burgee, env)).version;
  const listeners = await times(LISTENERS, (index) => connect(isolateFor(index), env));

  console.log("Memory of the two isolates and of the Durable Objects' one:");
  endsAt = Date.now() + DURATION_MS;
  const [samples, lastValues] = await Promise.all([
    sampleMemory(),
    times(WRITERS, (index) => writer(env, index)),
    times(EVALUATORS, (index) => evaluator(env, index)),
    times(VISITORS, (index) => visitor(env, index)),
    revoker(env),
  ]);
  console.log(done);

  const version = start + done.writes;
  assert.equal((await published(burgee, env)).version, version, "Each write must raise the version by one.");
  assert.equal(await versionInKv(burgee, env), version);
  for (const listener of listeners) await heard(listener, version);
  for (const isolate of burgee.isolates) {
    const values = ok(await isolate.as(env.serverKey).get("/v1/client/production/flags"));
    assert.deepEqual(
      lastValues.map((_, index) => values[`counter-${index}`]),
      lastValues,
    );
  }

  for (const listener of listeners) listener.close();
  const closedAt = Date.now();
  await eventually(async () => (await statusOf(burgee, env)).streams === 0, {
    timeout: 30_000,
    interval: 250,
  });
  console.log(
    `The hub held no socket ${((Date.now() - closedAt) / 1000).toFixed(1)} s after the last client left.`,
  );

  assert.deepEqual(burgee.logs.filter(({ level }) => level === "error").slice(0, 5), []);
  const [early, late] = [samples[WARM_SAMPLE - 1], samples.at(-1)];
  assert.ok(late.resident - early.resident <= ALLOWED_PROCESS_GROWTH, "The workerd process grew.");
  late.isolates.forEach((last, index) => {
    const warm = early.isolates[index];
    assert.ok(last.bytes - warm.bytes <= ALLOWED_WASM_GROWTH, "Wasm memory grew.");
    assert.ok(last.heap - warm.heap <= ALLOWED_HEAP_GROWTH, "JavaScript's heap grew.");
    // The table doubles when it is full.
    assert.ok(last.references <= 2 * warm.references, "Rust holds ever more JavaScript objects.");
  });
  console.log("No error, no lost write, and flat memory.");
}

try {
  await soak();
} finally {
  endsAt = 0;
  await burgee.dispose();
}
