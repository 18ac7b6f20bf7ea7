// Every release opens what each earlier one stored. record.js makes the fixtures.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, test } from "node:test";
import { onceCounted } from "../analytics/support.js";
import { createProject, createSdkKey, eventually, ok, setState, startBurgee } from "../support/index.js";
import { answers } from "./answers.js";
import { loadDatabases } from "./stored.js";

const FIXTURES = new URL("fixtures/", import.meta.url);

/** Starts this release, with its migrations, on the given parts of a fixture and at its time. */
async function open(context, fixture, parts) {
  const stateDir = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-upgrade-"));
  for (const part of ["d1", "objects"]) if (parts.includes(part)) loadDatabases(stateDir, fixture[part]);
  const burgee = await startBurgee({ stateDir, faults: true });
  context.after(async () => {
    await burgee.dispose();
    fs.rmSync(stateDir, { recursive: true });
  });
  if (parts.includes("kv"))
    for (const [key, text] of Object.entries(fixture.kv)) await burgee.kv.put(key, text);
  await burgee.advanceClock(fixture.recordedAt - burgee.now());
  return burgee;
}

/** A later release may add members to an answer, and so only those that were recorded are compared. */
function recordedPart(actual, recorded) {
  if (typeof recorded !== "object" || recorded === null || typeof actual !== "object" || actual === null)
    return actual;
  if (Array.isArray(actual)) return actual.map((item, index) => recordedPart(item, recorded[index]));
  return Object.fromEntries(
    Object.keys(recorded).map((key) => [key, recordedPart(actual[key], recorded[key])]),
  );
}

async function assertReadsAsRecorded(client, recorded) {
  for (const [route, body] of Object.entries(recorded)) {
    assert.deepEqual(recordedPart(ok(await client.get(`/api/v1${route}`)), body), body, route);
  }
}

for (const file of fs.readdirSync(FIXTURES)) {
  const fixture = JSON.parse(fs.readFileSync(new URL(file, FIXTURES), "utf8"));
  const { sdkKey, member, token, signIn, inProcessKey } = fixture.credentials;

  describe(file, () => {
    test("KV alone gives the same evaluations", async (context) => {
      const burgee = await open(context, fixture, ["kv"]);
      await burgee.faults.fail("DB");
      await burgee.faults.fail("HUB");
      assert.deepEqual(await answers(burgee, sdkKey), fixture.answers);
      const { flags } = ok(
        await burgee.as(token).get(`/api/v1/flags/bootstrap?project_id=${fixture.projectId}`),
      );
      assert.deepEqual(Object.keys(flags), ["split"]);
    });

    test("D1 alone gives the same evaluations, records and history", async (context) => {
      const burgee = await open(context, fixture, ["d1"]);
      assert.deepEqual(await answers(burgee, sdkKey), fixture.answers);
      await assertReadsAsRecorded(burgee.as(member), fixture.management);
    });

    for (const part of inProcessKey ? ["kv", "d1"] : []) {
      test(`from ${part} alone, an in-process key gets the ruleset and a server key does not`, async (context) => {
        const burgee = await open(context, fixture, [part]);
        assert.equal(ok(await burgee.as(inProcessKey).get("/v1/ruleset")).environmentId, fixture.envId);
        assert.equal((await burgee.as(sdkKey).get("/v1/ruleset")).status, 403);
      });
    }

    test("with the objects' storage, counts and results are whole, and writes carry on", async (context) => {
      const burgee = await open(context, fixture, ["d1", "kv", "objects"]);
      await assertReadsAsRecorded(burgee.as(member), fixture.counts);
      const env = ok(await burgee.root.get(`/api/v1/envs/${fixture.envId}`));
      await setState(burgee, env, "größe", { rules: [], defaultValue: false });
      assert.notDeepEqual(await answers(burgee, sdkKey), fixture.answers);
      ok(await burgee.root.post(`/api/v1/envs/${env.id}/rollback`, { version: env.version }));
      assert.deepEqual(await answers(burgee, sdkKey), fixture.answers);
    });

    if (signIn) {
      test("its cookie and its unused link still sign in", async (context) => {
        const anyone = (await open(context, fixture, ["d1"])).as();
        const sessions = ok(await anyone.get("/api/v1/sessions", { headers: { cookie: signIn.cookie } }));
        assert.partialDeepStrictEqual(sessions, [{ method: "link", isCurrent: true }]);
        assert.equal(ok(await anyone.post("/api/v1/sessions", { token: signIn.link })).role, "owner");
      });
    }

    test("each waiting proposal can still be applied", async (context) => {
      const owner = (await open(context, fixture, ["d1"])).as(member);
      const waiting = ok(await owner.get(`/api/v1/proposals?projectId=${fixture.projectId}&status=pending`));
      assert.ok(waiting.length > 0);
      for (const { id, envId } of waiting) {
        const version = async () => ok(await owner.get(`/api/v1/envs/${envId}`)).version;
        const before = await version();
        assert.equal(ok(await owner.post(`/api/v1/proposals/${id}/apply`)).status, "applied");
        assert.equal(await version(), before + 1);
      }
    });

    test("a running experiment still knows each of its people", async (context) => {
      const burgee = await open(context, fixture, ["d1", "kv", "objects"]);
      const route = Object.keys(fixture.counts).find((path) => path.endsWith("/results"));
      const { experiment_id, variants: recorded } = fixture.counts[route].data;
      await answers(burgee, sdkKey);
      // The first has converted already.
      for (const user_id of ["user-1", "user-2"]) {
        ok(await burgee.as(sdkKey).post("/v1/track", { experiment_id, user_id }));
      }
      ok(await burgee.as(sdkKey).post("/v1/evaluate/bulk", { context: { key: "newcomer" } }));
      const sum = (variants, field) => variants[0][field] + variants[1][field];
      await onceCounted(burgee, async () => {
        const { variants } = ok(await burgee.root.get(`/api/v1${route}`)).data;
        for (const field of ["exposures", "conversions"]) {
          assert.equal(sum(variants, field), sum(recorded, field) + 1, field);
        }
      });
    });

    test("its export applies to an empty instance and gives the same evaluations", async (context) => {
      const burgee = await open(context, fixture, []);
      const project = await createProject(burgee, { key: "shop", environments: [] });
      ok(await burgee.root.put(`/api/v1/projects/${project.id}/export`, fixture.exported.document));
      const [env] = ok(await burgee.root.get(`/api/v1/projects/${project.id}/environments`));
      assert.deepEqual(
        await answers(burgee, (await createSdkKey(burgee, env)).key),
        fixture.exported.answers,
      );
    });
  });
}

test("a hub hands a large experiment's people over through faults, and its results are whole all along", async (context) => {
  const fixture = JSON.parse(fs.readFileSync(new URL("format-1.json", FIXTURES), "utf8"));
  const route = Object.keys(fixture.counts).find((path) => path.endsWith("/results"));
  const { experiment_id: id, variants: recorded } = fixture.counts[route].data;
  const [hubFile, hub] = Object.entries(fixture.objects).find(([, sql]) =>
    sql.some((line) => line.includes('INTO "totals"')),
  );
  // Half in each of the tables that earlier releases wrote, and every tenth converted.
  const numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 15000)";
  hub.push(
    `CREATE TABLE IF NOT EXISTS participants (experiment TEXT, person TEXT, variant TEXT, exposed_at_ms INTEGER,
       converted_at_ms INTEGER, PRIMARY KEY (experiment, person)) WITHOUT ROWID`,
    `${numbers} INSERT INTO people SELECT '${id}', printf('%016x', i * 7919), 'a', i % 10 = 0 FROM n`,
    `${numbers} INSERT INTO participants SELECT '${id}', printf('%016x', -i * 7919), 'a', 5, iif(i % 10, NULL, 6) FROM n`,
    `UPDATE totals SET totals = json_set(totals, '$.arms.a.exposures', totals ->> '$.arms.a.exposures' + 30000,
       '$.arms.a.conversions', totals ->> '$.arms.a.conversions' + 3000, '$.arms.a.anonymous_conversions', 4)`,
  );
  const burgee = await open(context, fixture, ["d1", "kv", "objects"]);
  const expected = [recorded[0].exposures + 30_000, recorded[0].conversions + 3004];
  function peopleInHub() {
    const database = new DatabaseSync(path.join(burgee.stateDir, hubFile), { readOnly: true });
    const { count } = database
      .prepare("SELECT count(*) + (SELECT count(*) FROM people) AS count FROM participants")
      .get();
    database.close();
    return count;
  }
  async function assertWhole() {
    const { status, body } = await burgee.root.get(`/api/v1${route}`);
    if (status !== 503)
      assert.deepEqual([body.data.variants[0].exposures, body.data.variants[0].conversions], expected);
    return status;
  }

  await burgee.objects.faults.fail("PEOPLE", { from: 10, when: "after" });
  while ((await assertWhole()) !== 503);
  assert.ok(peopleInHub() > 20_000);
  await burgee.objects.restart("HUB");
  await burgee.faults.heal();
  assert.equal(await assertWhole(), 200);
  await eventually(() => peopleInHub() === 0, { timeout: 60_000 });
  assert.equal(await assertWhole(), 200);
});
