// A flood of requests that memory cannot answer reaches the hub and D1 only at a fixed pace.

import assert from "node:assert/strict";
import { randomBytes, randomUUID } from "node:crypto";
import { after, afterEach, test } from "node:test";
import xxhash from "xxhash-wasm";
import { createSdkKey, startBurgee } from "../support/index.js";
import { createBanner, readBanner, setBanner, times } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [writer, target] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const { project, env } = await createBanner(burgee);
const { h64 } = await xxhash();
const signed = (body) => `${body}_${(h64(body) & 0xff_ffffn).toString(16).padStart(6, "0")}`;
/** A secret whose check digits are right, and that Burgee never issued. */
const forged = (kind, ownerId) =>
  signed(`bg_${kind}_${ownerId.replaceAll("-", "")}_${randomBytes(16).toString("hex")}`);

const CONCURRENCY = 100;
const flagsWith = (key, query = "") => target.as(key).get(`/v1/client/production/flags${query}`);

/** Gives the calls that the flood caused anywhere, and how long it took. Memory must not grow. */
async function flood(request, status, rounds = 5) {
  const round = (size) => times(size, async () => assert.equal((await request()).status, status));
  // Wasm memory keeps its high-water mark, which this sets. It is larger, as not all of a round need overlap.
  await round(2 * CONCURRENCY);
  const before = (await burgee.memory())[1];
  const started = burgee.now();
  await burgee.faults.resetCounts();
  for (let index = 0; index < rounds; index += 1) await round(CONCURRENCY);
  const { d1, kv, requests } = await burgee.faults.counts();
  const grown = (await burgee.memory())[1].bytes - before.bytes;
  assert.ok(grown <= 256 * 1024, `Memory grew by ${grown} bytes`);
  return { d1: d1.queries, hub: requests.HUB, kv, seconds: (burgee.now() - started) / 1000 };
}

function assertPaced({ d1, hub, seconds }, { perSecond, burst }) {
  const most = burst + perSecond * seconds;
  assert.ok(hub <= most && d1 <= most, `${hub} calls to the hub and ${d1} to D1 in ${seconds} s`);
}

/** Four asks and one check-in. */
const ONE_ENVIRONMENT = { perSecond: 5, burst: 3 };

test("the forged keys have the form of real ones", () => {
  assert.equal(signed(env.serverKey.slice(0, -7)), env.serverKey);
  assert.equal(forged("server", env.id).slice(0, 43), env.serverKey.slice(0, 43));
});

test("made-up keys are refused with no call at all", async () => {
  const { d1, hub, kv } = await flood(() => flagsWith(randomBytes(40).toString("hex")), 401);
  assert.deepEqual([d1, hub, kv.reads.length], [0, 0, 0]);
});

test("well-formed keys for a real environment are paced, and a new key still works at once", async () => {
  const calls = await flood(() => flagsWith(forged("server", env.id)), 401);
  assertPaced(calls, ONE_ENVIRONMENT);
  assert.ok(calls.kv.reads.length <= CONCURRENCY);

  const crowd = times(CONCURRENCY, () => flagsWith(forged("server", env.id)));
  assert.equal((await flagsWith((await createSdkKey(writer, env)).key)).status, 200);
  await crowd;
});

test("well-formed tokens for a real workspace are paced", async () => {
  const path = `/api/v1/flags/bootstrap?project_id=${project.id}`;
  assertPaced(
    await flood(() => target.as(forged("token", project.workspace.id)).get(path), 401),
    ONE_ENVIRONMENT,
  );
});

test("well-formed keys for environments that do not exist are paced, and leave nothing behind", async () => {
  const calls = await flood(() => flagsWith(forged("client", randomUUID())), 401, 50);
  assertPaced(calls, { perSecond: 5, burst: 20 });
  assert.deepEqual(calls.kv.writes, []);
});

test("huge min_version values are answered from memory", async () => {
  await readBanner(target, env);
  const huge = () => `?min_version=${BigInt(`0x${randomBytes(8).toString("hex")}`) | (1n << 40n)}`;
  const calls = await flood(() => flagsWith(env.serverKey, huge()), 200);
  assertPaced(calls, { perSecond: 1, burst: 2 });
  assert.equal(calls.d1, 0);
});

for (const hub of ["sound", "out of reach"]) {
  test(`min_version values just ahead are paced with the hub ${hub}, and a real one is still met`, async () => {
    if (hub !== "sound") await target.faults.fail("HUB");
    let ahead = 100;
    const request = () => flagsWith(env.serverKey, `?min_version=${(ahead += 1)}`);
    assertPaced(await flood(request, 200), ONE_ENVIRONMENT);

    const crowd = times(CONCURRENCY, request);
    const version = await setBanner(writer, env, hub);
    assert.deepEqual(await readBanner(target, env, { min_version: version }), { value: hub, version });
    await crowd;
  });
}
