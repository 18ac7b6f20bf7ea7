// The promises of docs/freshness.md. Each is tried with KV 60 s stale and refusing quick second writes,
// and then also with the hub restarted and with the hub out of reach.

import assert from "node:assert/strict";
import { after, afterEach, describe, test } from "node:test";
import { createEnvironment, createSdkKey, eventually, ok, startBurgee } from "../support/index.js";
import {
  createBanner,
  heard,
  published,
  readBanner,
  setBanner,
  subscribe,
  times,
  updatesOf,
  versionInKv,
  withinClock,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 3, faults: true });
const [writer, reader, other] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

/** `reader` holds the ruleset, `other` has never seen it, and KV behaves as it does in production. */
async function start() {
  const banner = await createBanner(burgee);
  assert.equal((await readBanner(reader, banner.env)).value, "old");
  await burgee.faults.staleKv();
  await burgee.faults.throttleKv();
  return banner;
}

async function cutOff(isolate, ...bindings) {
  for (const binding of bindings) await isolate.faults.fail(binding);
}

const valueAt = async (isolate, env, query) => (await readBanner(isolate, env, query)).value;

const MISHAPS = {
  "with a sound hub": async () => {},
  "with the hub restarted": () => burgee.objects.restart("HUB"),
  "with the hub out of reach": () => burgee.faults.fail("HUB"),
};

for (const [condition, mishap] of Object.entries(MISHAPS)) {
  describe(condition, () => {
    test("an isolate answers from memory, and calls the hub about once a second", async () => {
      // Earlier tests' counts are sent now, and not in the midst of this one.
      await burgee.advanceClock(30_000);
      const { env } = await start();
      await mishap();
      const started = burgee.now();
      await reader.faults.resetCounts();
      for (let round = 0; round < 5; round += 1) {
        assert.deepEqual(new Set(await times(10, () => valueAt(reader, env))), new Set(["old"]));
      }
      const { d1, kv, requests } = await reader.faults.counts();
      assert.deepEqual([d1.queries, kv.reads], [0, []]);
      // Reports of counts come on top.
      assert.ok(requests.HUB <= 4 + (burgee.now() - started) / 1000, `${requests.HUB} calls to the hub`);
    });

    test("an isolate's version never goes backwards when it reads a stale KV", async () => {
      const { env } = await start();
      const version = await setBanner(writer, env, "new");
      await readBanner(reader, env, { min_version: version });
      await burgee.settled();
      await mishap();
      // A report of its counts would have the hub confirm its copy, and KV would go unread.
      await cutOff(reader, "HUB");
      await reader.faults.resetCounts();
      await burgee.advanceClock(30_000);
      assert.deepEqual(await readBanner(reader, env), { value: "new", version });
      assert.equal((await reader.faults.counts()).kv.reads.length, 1);
      assert.equal(await valueAt(other, env), "old", "KV is indeed stale");
    });

    test("min_version and flagConfigEtag get that version, in a warm isolate and a new one", async () => {
      const { env } = await start();
      await mishap();
      for (const value of ["first", "second"]) {
        const version = await setBanner(writer, env, value);
        const answers = await times(5, () => readBanner(reader, env, { min_version: version }));
        for (const answer of answers) assert.deepEqual(answer, { value, version });

        const path = `/ofrep/v1/evaluate/flags?flagConfigEtag=${version}`;
        const { flags } = ok(await other.as(env.clientKey).post(path, { context: { targetingKey: "ada" } }));
        assert.equal(flags[0].value, value);
      }
      assert.equal(await valueAt(reader, env, { min_version: 1000 }), "second", "no such version exists");
    });

    test("the isolate that took a write serves it on the very next read", async () => {
      const { env } = await start();
      await mishap();
      for (let round = 0; round < 6; round += 1) {
        const [isolate, value] = [burgee.isolates[round % 3], `round ${round}`];
        const version = await setBanner(isolate, env, value);
        assert.deepEqual(await readBanner(isolate, env), { value, version });
      }
    });

    test("a new environment and a new key evaluate at once, in every isolate", async () => {
      const { project, env } = await start();
      await mishap();
      const staging = await createEnvironment(writer, project, "staging");
      const serverKey = (await createSdkKey(writer, env)).key;
      for (const isolate of burgee.isolates) {
        assert.equal(await valueAt(isolate, staging), "");
        assert.equal(await valueAt(isolate, { ...env, serverKey }), "old");
      }
    });

    test("a client that only refetches on each event ends on the newest value, wherever that lands", async (t) => {
      const { env } = await start();
      const stream = await subscribe(t, reader, env);
      await setBanner(writer, env, "passing");
      const version = await setBanner(writer, env, "newest");
      await heard(stream, version);
      await published(burgee, env);
      await mishap();
      assert.equal(await valueAt(reader, env), "newest", "the stream's own isolate has it at once");

      await cutOff(other, "HUB", "DB");
      assert.equal(await valueAt(other, env), "old");
      const events = updatesOf(stream).length;
      await burgee.advanceClock(90_000);
      await eventually(() => updatesOf(stream).length > events);
      assert.equal(await valueAt(other, env), "newest");
    });
  });
}

test("an answer does not wait for a hub or a D1 that hangs", async () => {
  const { env } = await start();
  for (const binding of ["HUB", "DB"]) await reader.faults.hang(binding);
  // With the clock stopped nothing times out, so a request that waited would never be answered.
  await burgee.withClockStopped(async () => {
    for (let round = 0; round < 5; round += 1) {
      await burgee.advanceClock(30_000);
      assert.equal(await valueAt(reader, env), "old");
    }
  });
});

test("KV never goes backwards while writes race with restarts of the hub", async () => {
  const { env } = await start();
  const seen = [];
  let last;
  for (let round = 0; round < 8; round += 1) {
    const versions = await times(3, (index) => setBanner(burgee.isolates[index], env, `${round}.${index}`));
    last = Math.max(...versions);
    if (round % 2 === 0) await burgee.objects.restart("HUB");
    await burgee.advanceClock(600);
    seen.push(await versionInKv(burgee, env));
  }
  await withinClock(burgee, 20_000, async () => (await versionInKv(burgee, env)) === last);
  assert.deepEqual(
    seen,
    seen.toSorted((a, b) => a - b),
  );
});

test("a client that reconnects after its refetch was stale is told to refetch, once", async (t) => {
  const { env } = await start();
  const first = await subscribe(t, reader, env);
  const { id } = await heard(first, await setBanner(writer, env, "newest"));
  await published(burgee, env);
  await cutOff(other, "HUB", "DB");
  assert.equal(await valueAt(other, env), "old");
  first.close();
  await burgee.advanceClock(120_000);

  const second = await subscribe(t, reader, env, { lastEventId: id });
  const repeated = await second.next("flag-update");
  assert.equal(await valueAt(other, env), "newest");

  const third = await subscribe(t, reader, env, { lastEventId: repeated.id });
  const version = await setBanner(writer, env, "next");
  assert.equal((await third.next("flag-update")).json.version, version);
});

for (const condition of ["with a sound hub", "with the hub restarted"]) {
  test(`a busy isolate learns of a change in the second after it, ${condition}`, async () => {
    const { env } = await start();
    await setBanner(writer, env, "new");
    await published(burgee, env);
    await MISHAPS[condition]();
    await burgee.advanceClock(1000);
    await readBanner(reader, env);
    await burgee.settled();
    // Whatever the machine's speed, only that one check-in can have brought the change.
    await cutOff(reader, "HUB", "DB", "RULESETS");
    assert.equal(await valueAt(reader, env), "new");
  });
}

test("an isolate with only KV serves a change and a revocation within 90 s, at the worst timing", async () => {
  const { env } = await start();
  const doomed = await createSdkKey(writer, env);
  const statusWithKey = async () => (await reader.as(doomed.key).get("/v1/client/production/flags")).status;
  assert.equal(await statusWithKey(), 200);
  await cutOff(reader, "HUB", "DB");
  await burgee.advanceClock(61_000);
  await published(burgee, env);

  const changedAt = burgee.now();
  await setBanner(writer, env, "new");
  ok(await writer.root.delete(`/api/v1/envs/${env.id}/keys/${doomed.id}`));
  await published(burgee, env);
  await burgee.withClockStopped(async () => {
    await burgee.advanceClock(changedAt + 55_000 - burgee.now());
    assert.equal(await valueAt(reader, env), "old");
  });
  await burgee.advanceClock(changedAt + 90_000 - burgee.now());
  assert.deepEqual([await valueAt(reader, env), await statusWithKey()], ["new", 401]);
});

test("with the hub out of everyone's reach, a busy isolate still serves a change within 90 s", async () => {
  const { env } = await start();
  await burgee.faults.fail("HUB");
  await setBanner(writer, env, "new");
  await reader.faults.resetCounts();
  await withinClock(burgee, 80_000, async () => (await valueAt(reader, env)) === "new");
  assert.ok((await reader.faults.counts()).d1.queries <= 4);
});

for (const fault of ["fail", "hang"]) {
  test(`evaluation goes on when the hub and D1 ${fault}, in a new isolate too, whatever min_version asks`, async () => {
    const { env } = await start();
    const { version } = await readBanner(reader, env);
    for (const binding of ["HUB", "DB"]) await burgee.faults[fault](binding);
    await burgee.advanceClock(3_600_000);
    await times(2, async (index) => {
      const isolate = [reader, other][index];
      assert.deepEqual(await readBanner(isolate, env, { min_version: version + 1 }), {
        value: "old",
        version,
      });
      const context = { targetingKey: "ada" };
      const answer = await isolate.as(env.clientKey).post("/ofrep/v1/evaluate/flags/banner", { context });
      assert.equal(ok(answer).value, "old");
    });
  });
}

test("an isolate that holds a ruleset goes on with KV down as well", async () => {
  const { env } = await start();
  await cutOff(burgee, "HUB", "DB", "RULESETS");
  await burgee.advanceClock(3_600_000);
  assert.equal(await valueAt(reader, env), "old");

  const { status, headers } = await other.as(env.serverKey).get("/v1/client/production/flags");
  assert.deepEqual([status, headers.has("retry-after")], [503, true], "a new one says so, and not 401");
});
