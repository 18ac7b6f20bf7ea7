// Many writes, many clients, and clients that misbehave.

import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { after, afterEach, test } from "node:test";
import { EventSource } from "eventsource";
import { createFlag, eventually, openStream, setState, startBurgee } from "../support/index.js";
import {
  createBanner,
  heard,
  kvKey,
  published,
  readBanner,
  setBanner,
  statusOf,
  streamUrl,
  subscribe,
  times,
  versionInKv,
  withinClock,
} from "../support/live.js";

const MAX_STREAMS = 200;
/** The bound in docs/freshness.md. */
const DISCONNECT_MS = 30_000;

const burgee = await startBurgee({ isolates: 2, faults: true, vars: { MAX_STREAMS: String(MAX_STREAMS) } });
const [writer, edge] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const streamsOf = async (env) => (await statusOf(writer, env)).streams;

async function subscribeMany(t, env, count) {
  const streams = [];
  while (streams.length < count) {
    streams.push(...(await times(10, (index) => subscribe(t, burgee.isolates[index % 2], env))));
  }
  return streams;
}

test("a burst of 100 writes ends with KV and every subscriber on the last, at one KV write a second", async (t) => {
  const { project, env } = await createBanner(burgee);
  const flags = await times(4, () => createFlag(burgee, project, { type: "number", defaultValue: -1 }));
  const streams = await subscribeMany(t, env, 10);
  const before = (await published(burgee, env)).version;
  await burgee.faults.throttleKv();
  await burgee.faults.staleKv();
  await burgee.faults.resetCounts();

  await times(4, async (lane) => {
    for (let defaultValue = 0; defaultValue < 25; defaultValue += 1) {
      await setState(burgee.isolates[lane % 2], env, flags[lane].key, { rules: [], defaultValue });
    }
  });

  assert.equal((await published(burgee, env)).publishedVersion, before + 100);
  assert.equal(await versionInKv(burgee, env), before + 100);
  for (const stream of streams) {
    await heard(stream, before + 100);
    const versions = stream.events.map(({ json }) => json.version);
    assert.deepEqual(
      versions,
      versions.toSorted((a, b) => a - b),
    );
  }
  const { kv } = await burgee.faults.counts();
  const moments = kv.writes.filter(({ key }) => key === kvKey(env)).map(({ at }) => at);
  assert.ok(
    moments.length > 0 && moments.slice(1).every((at, index) => at - moments[index] >= 1000),
    `${moments}`,
  );
  assert.equal(kv.throttled, 0);
});

test("a full hub refuses cleanly, and after its 200 clients leave it holds no socket", async (t) => {
  const { env } = await createBanner(burgee);
  const streams = await subscribeMany(t, env, MAX_STREAMS);
  assert.equal(await streamsOf(env), MAX_STREAMS);

  const refused = await openStream(streamUrl(edge, env));
  await eventually(() => refused.ended);
  assert.deepEqual([refused.status, refused.events, refused.error], [200, [], undefined]);
  assert.ok(refused.retry >= 5000 && Number(refused.headers.get("retry-after")) >= 5);

  const source = new EventSource(streamUrl(edge, env));
  await once(source, "error");
  assert.equal(source.readyState, EventSource.CONNECTING, "an EventSource means to try again");
  source.close();

  const version = await setBanner(writer, env, "to all");
  for (const stream of streams) await heard(stream, version);
  assert.equal((await readBanner(edge, env)).value, "to all");

  for (const stream of streams) stream.close();
  await withinClock(burgee, DISCONNECT_MS, async () => assert.equal(await streamsOf(env), 0));
  await subscribe(t, edge, env);
});

test("a client whose connection is reset is dropped", async () => {
  const { env } = await createBanner(burgee);
  const { hostname, port, pathname, search } = new URL(streamUrl(edge, env));
  const socket = net.connect(Number(port), hostname);
  socket.write(`GET ${pathname}${search} HTTP/1.1\r\nHost: ${hostname}\r\n\r\n`);
  await eventually(async () => (await streamsOf(env)) === 1);
  socket.resetAndDestroy();
  await withinClock(burgee, DISCONNECT_MS, async () => assert.equal(await streamsOf(env), 0));
});

test("a client that stops reading is dropped, and holds up no other", async (t) => {
  const { env } = await createBanner(burgee);
  const brisk = await subscribe(t, edge, env);
  const stalled = await openStream(streamUrl(edge, env), { headers: { "X-Harness-Read-Pause": "3600000" } });
  t.after(() => stalled.close());
  await eventually(async () => (await streamsOf(env)) === 2);
  for (const value of ["a", "b", "c"]) await heard(brisk, await setBanner(writer, env, value));
  await withinClock(burgee, DISCONNECT_MS, async () => assert.equal(await streamsOf(env), 1));
  await heard(brisk, await setBanner(writer, env, "d"));
});

test("no backlog builds up behind a client that reads slowly", async (t) => {
  const { env } = await createBanner(burgee);
  const brisk = await subscribe(t, edge, env);
  const slow = await openStream(streamUrl(edge, env), { headers: { "X-Harness-Read-Pause": "4000" } });
  t.after(() => slow.close());
  let version;
  for (let index = 0; index < 30; index += 1) {
    version = await setBanner(writer, env, `value ${index}`);
    await heard(brisk, version);
  }
  await withinClock(burgee, 16_000, () => heard(slow, version, { timeout: 0 }), 4000);
});
