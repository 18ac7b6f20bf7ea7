// The life of a stream: its events and ids, reconnecting, and how it ends.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { EventSource } from "eventsource";
import {
  createEnvironment,
  createProject,
  createSdkKey,
  eventually,
  ok,
  openStream,
  startBurgee,
} from "../support/index.js";
import {
  createBanner,
  heard,
  readBanner,
  setBanner,
  statusOf,
  streamUrl,
  subscribe,
  updatesOf,
  withinClock,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [writer, edge] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

test("a stream opens with `connected`, and each change is a `flag-update` whose id is its version", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  assert.equal(stream.status, 200);
  assert.match(stream.headers.get("content-type"), /^text\/event-stream/);
  assert.equal(stream.headers.get("access-control-allow-origin"), "*");
  assert.equal(stream.events[0].json.env_id, env.id);

  for (const value of ["first", "second"]) {
    const version = await setBanner(writer, env, value);
    const { id, json } = await stream.next("flag-update");
    assert.deepEqual(json, {
      type: "flag_update",
      flag_id: flag.id,
      env_id: env.id,
      action: "upsert",
      version,
    });
    assert.equal(id, String(version));
  }
});

test("the key may come in a header, and must be one of that environment's", async () => {
  const { project, env } = await createBanner(burgee);
  const staging = await createEnvironment(burgee, project, "staging");
  const stream = await openStream(`${edge.url}/v1/stream/production`, {
    headers: { "X-API-Key": env.serverKey },
  });
  await stream.next("connected");
  stream.close();

  assert.equal((await edge.as().get("/v1/stream/production")).status, 401);
  assert.equal((await edge.as("made-up").get("/v1/stream/production")).status, 401);
  assert.equal((await edge.as(staging.serverKey).get("/v1/stream/production")).status, 403);
});

test("an idle stream gets heartbeats, and costs the hub no request", async (t) => {
  const { env } = await createBanner(burgee);
  const { connected } = await subscribe(t, writer, env);
  const stream = await subscribe(t, edge, env, { lastEventId: connected.id });
  await burgee.settled();
  await edge.faults.resetCounts();
  for (const beats of [1, 2, 3]) {
    await burgee.advanceClock(10_000);
    await eventually(() => stream.comments.length >= beats);
  }
  assert.equal(stream.events.length, 1);
  assert.equal((await edge.faults.counts()).requests.HUB, 0);
});

test("a client that reconnects is told of what it missed, and of nothing if it missed nothing", async (t) => {
  const { env } = await createBanner(burgee);
  const first = await subscribe(t, edge, env);
  first.close();
  await setBanner(writer, env, "missed");
  const version = await setBanner(writer, env, "missed too");

  const second = await subscribe(t, edge, env, { lastEventId: first.connected.id });
  const { id } = await heard(second, version);

  const third = await subscribe(t, edge, env, { lastEventId: id });
  const next = await setBanner(writer, env, "next");
  assert.equal((await third.next("flag-update")).json.version, next);
});

test("a stream with no Last-Event-ID gets one catch-up after 10 s, unless it has had an update", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const empty = await createEnvironment(burgee, await createProject(burgee), "empty");
  const told = await subscribe(t, edge, env);
  const version = await setBanner(writer, env, "missed");
  await heard(told, version);

  await burgee.withClockStopped(async () => {
    const [server, client] = [
      await subscribe(t, edge, env),
      await subscribe(t, edge, env, { key: env.clientKey }),
    ];
    const withNoFlags = await subscribe(t, edge, empty, { key: empty.clientKey });
    const streams = [told, server, client, withNoFlags];
    const counts = () => streams.map((stream) => updatesOf(stream).length);

    await burgee.advanceClock(9000);
    // A round trip, so that whatever was sent has been read.
    await statusOf(writer, env);
    assert.deepEqual(counts(), [1, 0, 0, 0]);
    await burgee.advanceClock(1000);
    for (const stream of [server, client]) {
      assert.partialDeepStrictEqual((await stream.next("flag-update")).json, { flag_id: flag.id, version });
    }
    assert.equal((await withNoFlags.next("flag-update")).json.flag_id, null);

    for (const beats of [2, 3]) {
      await burgee.advanceClock(10_000);
      await eventually(() => streams.every(({ comments }) => comments.length >= beats));
    }
    assert.deepEqual(counts(), [1, 1, 1, 1]);
  });
});

test("a Last-Event-ID that Burgee never sent gets the catch-up too", async (t) => {
  const { env } = await createBanner(burgee);
  const { version } = await readBanner(writer, env);
  for (const lastEventId of ["junk", "-1", "999999", "9".repeat(40), "1.2.3"]) {
    await heard(await subscribe(t, edge, env, { lastEventId }), version);
  }
});

test("a stream outlives a restart of the hub, and hears what happened meanwhile", async (t) => {
  const { env } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  for (const value of ["one restart", "two restarts"]) {
    await burgee.objects.restart("HUB");
    await heard(stream, await setBanner(writer, env, value));
  }
  assert.equal(stream.ended, false);
  assert.equal(stream.events.length, 3);
});

test("with the hub out of reach a stream ends, and a new one is told to come back later", async (t) => {
  const { env } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  await edge.faults.fail("HUB");
  await burgee.objects.restart("HUB");
  await withinClock(burgee, 30_000, () => stream.ended);
  assert.equal(stream.error, undefined);

  const refused = await openStream(streamUrl(edge, env));
  await eventually(() => refused.ended);
  assert.deepEqual([refused.status, refused.events], [200, []]);
  assert.ok(refused.retry >= 1000);
});

test("the longer a hub is down the longer refused clients wait, up to two minutes, until it is back", async (t) => {
  const { env } = await createBanner(burgee);
  await readBanner(edge, env);
  async function refusedFor() {
    const refused = await openStream(streamUrl(edge, env));
    await eventually(() => refused.ended);
    assert.equal(Number(refused.headers.get("retry-after")), Math.floor(refused.retry / 1000));
    return refused.retry;
  }
  await edge.faults.fail("HUB");
  for (const least of [5000, 10_000, 20_000, 40_000, 60_000, 60_000]) {
    const pause = await refusedFor();
    assert.ok(pause >= least && pause <= 120_000, `${pause} ms, where at least ${least} was due`);
    await burgee.advanceClock(pause);
  }

  await edge.faults.heal();
  await subscribe(t, edge, env);
  await edge.faults.fail("HUB");
  assert.ok((await refusedFor()) <= 10_000);
});

test("an overloaded hub is not asked again by the same stream", async (t) => {
  const { env } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  await edge.faults.fail("HUB", {
    match: new RegExp(`^GET /.*${Buffer.from(env.id).toString("hex")}`),
    message: "Durable Object is overloaded.",
    properties: { overloaded: true },
  });
  await edge.faults.resetCounts();
  await burgee.objects.restart("HUB");
  await withinClock(burgee, 30_000, () => stream.ended);
  assert.equal((await edge.faults.counts()).faultsFired, 1);
});

test("revoking a key ends its streams and no others", async (t) => {
  const { env } = await createBanner(burgee);
  const doomed = await createSdkKey(burgee, env);
  const [revoked, kept] = [await subscribe(t, edge, env, doomed), await subscribe(t, edge, env)];
  ok(await writer.root.delete(`/api/v1/envs/${env.id}/keys/${doomed.id}`));
  await eventually(() => revoked.ended);

  await heard(kept, await setBanner(writer, env, "secret"));
  assert.deepEqual(updatesOf(revoked), []);
  await eventually(async () => (await edge.as(doomed.key).get("/v1/client/production/flags")).status === 401);
});

test("a revocation that never reached the hub ends the stream at the next cron", async (t) => {
  const { env } = await createBanner(burgee);
  const doomed = await createSdkKey(burgee, env);
  const stream = await subscribe(t, edge, env, doomed);
  await writer.faults.fail("HUB", {
    message: "Durable Object is overloaded.",
    properties: { overloaded: true },
  });
  ok(await writer.root.delete(`/api/v1/envs/${env.id}/keys/${doomed.id}`));
  await writer.faults.heal();
  await burgee.cron();
  await eventually(() => stream.ended);
});

test("deleting the environment ends its streams", async (t) => {
  const { env } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  ok(await writer.root.delete(`/api/v1/envs/${env.id}`));
  await eventually(() => stream.ended);
});

test("a standard EventSource hears changes, and resumes by itself when its stream's hour is over", async (t) => {
  const { env } = await createBanner(burgee);
  const source = new EventSource(streamUrl(edge, env));
  t.after(() => source.close());
  const [connections, versions] = [[], []];
  source.addEventListener("connected", ({ data }) => connections.push(JSON.parse(data).env_id));
  source.addEventListener("flag-update", ({ data }) => versions.push(JSON.parse(data).version));
  await eventually(() => connections.length === 1);
  const live = await setBanner(writer, env, "live");
  await eventually(() => versions.includes(live));

  let hasLostStream = false;
  source.addEventListener("error", () => (hasLostStream = source.readyState === EventSource.CONNECTING));
  await burgee.advanceClock(3_600_000);
  await eventually(() => hasLostStream);
  const missed = await setBanner(writer, env, "missed");
  await eventually(() => versions.includes(missed));
  assert.deepEqual(connections, [env.id, env.id]);
});
