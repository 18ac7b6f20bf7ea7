// KV holds something that it should not, or will not take a write.

import assert from "node:assert/strict";
import { after, afterEach, describe, test } from "node:test";
import { createToken, eventually, ok, startBurgee } from "../support/index.js";
import {
  createBanner,
  heard,
  kvKey,
  published,
  readBanner,
  setBanner,
  statusOf,
  subscribe,
  versionInKv,
  withinClock,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 3, faults: true });
const [writer, warm, cold] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const newer = (text, fields) => JSON.stringify({ ...JSON.parse(text), serial: 2 ** 52, ...fields });

const DAMAGE = {
  "cut short": (text) => text.slice(0, text.length / 2),
  empty: () => "",
  "not text": () => new Uint8Array([0xff, 0xfe, 0, 0x80]),
  "of another shape": (text) => newer(text, { content: { environment: [] } }),
  "in a newer format": (text) => newer(text.replaceAll('"old"', '"misread"'), { format: 2 }),
  "another environment's": (text, env) => newer(text.replaceAll(env.id, env.projectId)),
};

for (const [name, damage] of Object.entries(DAMAGE)) {
  describe(`a ruleset in KV that is ${name}`, () => {
    async function start() {
      const { env } = await createBanner(burgee);
      const good = await readBanner(warm, env);
      const text = await burgee.kv.get(kvKey(env));
      await burgee.kv.put(kvKey(env), damage(text, env));
      return { env, good, text };
    }

    test("leaves an isolate on its last good one, and does not block the next", async () => {
      const { env, good } = await start();
      for (const binding of ["HUB", "DB"]) await warm.faults.fail(binding);
      await burgee.advanceClock(60_000);
      assert.deepEqual(await readBanner(warm, env), good);

      await setBanner(writer, env, "next");
      await published(burgee, env);
      await burgee.advanceClock(30_000);
      assert.equal((await readBanner(warm, env)).value, "next");
    });

    test("sends a new isolate to the hub, which writes KV again", async () => {
      const { env, good, text } = await start();
      assert.deepEqual(await readBanner(cold, env), good);
      await withinClock(burgee, 5000, async () => (await burgee.kv.get(kvKey(env))) === text, 1250);
    });
  });
}

test("while KV refuses writes, changes still reach streams and isolates, and KV catches up with no cron", async (t) => {
  const { env } = await createBanner(burgee);
  const stream = await subscribe(t, warm, env);
  await burgee.faults.fail("RULESETS", { match: /^PUT/, message: "KV PUT failed: 429 Too Many Requests" });
  const version = await setBanner(writer, env, "new");
  await heard(stream, version);
  assert.equal((await readBanner(warm, env)).value, "new");
  for (let minute = 0; minute < 10; minute += 1) await burgee.advanceClock(60_000);
  const status = await statusOf(writer, env);
  assert.deepEqual(
    [status.version, status.publishedVersion, status.isPublished],
    [version, version - 1, false],
  );

  await burgee.objects.restart("HUB");
  await burgee.faults.heal();
  await withinClock(burgee, 40_000, async () => (await versionInKv(burgee, env)) === version);
});

test("a hub that has hibernated publishes a ruleset of several megabytes with D1 down", async (t) => {
  const { project, env } = await createBanner(burgee);
  const { faults } = burgee.objects;
  ok(await writer.root.post(`/api/v1/projects/${project.id}/segments`, { key: "many" }));
  await faults.fail("RULESETS", { match: /^PUT/ });
  const allowList = Array.from({ length: 30_000 }, (_, n) => `${"ключ😀".repeat(6)}-${n}`);
  ok(
    await writer.root.put(`/api/v1/envs/${env.id}/segments/many/state`, {
      rules: [],
      allowList,
      denyList: [],
    }),
  );
  const stream = await subscribe(t, writer, env);
  stream.close();

  await burgee.objects.hibernate("HUB");
  await faults.heal();
  await faults.fail("DB");
  await withinClock(
    burgee,
    40_000,
    async () => (await versionInKv(burgee, env)) === stream.connected.json.version,
  );
  const { segments } = JSON.parse(await burgee.kv.get(kvKey(env))).content.environment.ruleset;
  assert.deepEqual(segments[0].state.allowList.toSorted(), allowList.toSorted());
});

test("a KV write that lands long after it was given up on is written over", async () => {
  const { env } = await createBanner(burgee);
  const { faults } = burgee.objects;
  await faults.resetCounts();
  await faults.hang("RULESETS", { match: `PUT ${kvKey(env)}`, nth: 1 });
  await setBanner(writer, env, "late");
  await eventually(async () => (await faults.counts()).faultsFired > 0);
  const version = await setBanner(writer, env, "newest");
  await withinClock(burgee, 40_000, async () => (await versionInKv(burgee, env)) === version);

  await faults.resetCounts();
  await faults.heal();
  await eventually(async () => (await faults.counts()).kv.writes.some(({ key }) => key === kvKey(env)));
  await withinClock(burgee, 10_000, async () => (await versionInKv(burgee, env)) === version);
});

test("with KV down, a revoked token still stops evaluating within 90 s", async () => {
  const { project, env } = await createBanner(burgee);
  const { id, token } = await createToken(burgee, project.workspace, { actions: ["read"] });
  const evaluate = () => warm.as(token).post(`/api/v1/envs/${env.id}/evaluate`, { context: {} });
  ok(await evaluate());
  await warm.faults.fail("RULESETS");
  ok(await writer.root.delete(`/api/v1/workspaces/${project.workspace.id}/tokens/${id}`));
  await burgee.advanceClock(90_000);
  assert.equal((await evaluate()).status, 401);
});
