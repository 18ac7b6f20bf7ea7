// GET /v1/ruleset and POST /v1/reports, with no SDK.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, test } from "node:test";
import { analytics, toNextNoon } from "../analytics/support.js";
import {
  createExperiment,
  createFlag,
  createWorkspace,
  DAY,
  HOUR,
  ok,
  startBurgee,
} from "../support/index.js";
import { kvKey, published } from "../support/live.js";
import { reportOf } from "./reports.js";
import { createApp, PRO } from "./support.js";

const burgee = await startBurgee({ isolates: 3, faults: true });
after(() => burgee.dispose());
await toNextNoon(burgee);
const workspace = await createWorkspace(burgee, { strictRateLimit: 0 });

async function setUp() {
  const app = await createApp(burgee, { workspace });
  const flag = await createFlag(burgee, app.project, { key: "pro", rules: PRO });
  const send = (body) => burgee.as(app.key).post("/v1/reports", body);
  const report = (byValue, members) => reportOf({ [flag.id]: byValue }, { now: burgee.now(), ...members });
  return { ...app, flag, send, report, counted: async () => (await analytics(burgee, flag)).by_value };
}

test("the ruleset has an ETag, honours min_version, and holds no keys", async () => {
  const { project, env, key } = await setUp();
  const sdk = burgee.isolates[1].as(key);
  const first = await sdk.get("/v1/ruleset?min_version=1");
  const { version, ruleset, ...rest } = ok(first);
  assert.deepEqual(rest, { format: 1, environmentId: env.id, contextSeed: rest.contextSeed });
  assert.deepEqual(Object.keys(ruleset).toSorted(), ["flags", "segments"]);
  assert.deepEqual(ruleset.flags[0].state.rules, PRO);
  const headers = { "If-None-Match": first.headers.get("etag") };
  assert.equal((await sdk.get("/v1/ruleset", { headers })).status, 304);

  await createFlag(burgee, project, { key: "next" });
  const next = ok(await sdk.get(`/v1/ruleset?min_version=${version + 1}`, { headers }));
  assert.deepEqual([next.version, next.ruleset.flags.length], [version + 1, 2]);
});

test("the ruleset comes from KV and then from memory, with D1 and the hub down", async (t) => {
  const { env, key } = await setUp();
  await burgee.advanceClock(1100);
  await published(burgee, env);
  const { as, faults } = burgee.isolates[2];
  t.after(() => faults.heal());
  await faults.fail("DB");
  await faults.fail("HUB");
  const { text } = await as(key).get("/v1/ruleset");
  await faults.fail("RULESETS");
  assert.equal(JSON.parse(text).ruleset.flags.length, 1);
  assert.equal((await as(key).get("/v1/ruleset")).text, text);
});

test("an in-process key is stored as a kind that release 0.1 can read, and shown as its own", async () => {
  const { env, keyId } = await setUp();
  await burgee.advanceClock(1100);
  await published(burgee, env);
  const { keys } = JSON.parse(await burgee.kv.get(kvKey(env))).content.environment;
  assert.equal(keys.find(({ id }) => id === keyId).kind, "server");
  const access = await burgee.db
    .prepare("SELECT access FROM credentials WHERE id = ?")
    .bind(keyId)
    .first("access");
  assert.equal(JSON.parse(access).sdk.kind, "server");
  const path = `/api/v1/envs/${env.id}/keys/${keyId}`;
  ok(await burgee.root.patch(path, { name: "Renamed" }));
  assert.equal(ok(await burgee.root.get(path)).kind, "in-process");
});

test("a report counts once however it is repeated, even after it has been folded", async () => {
  const { send, report, counted } = await setUp();
  const body = report({ true: 3 });
  for (const answer of await Promise.all([send(body), send(body)])) assert.equal(answer.status, 204);
  await burgee.advanceClock(HOUR);
  ok(await send(report({ false: 1 })));
  ok(await send({ ...body, sentAt: burgee.now() }));
  assert.deepEqual(await counted(), { true: 3, false: 1 });

  await burgee.advanceClock(2 * DAY - HOUR);
  ok(await send(report({ false: 1 })));
  ok(await send({ sentAt: burgee.now(), report: { ...body.report, is_repeat: true } }));
  assert.deepEqual(await counted(), { true: 3, false: 2 });
});

test("a sender whose clock is a year ahead is counted today", async () => {
  const { send, report, flag } = await setUp();
  ok(await send(report({ true: 2 }, { now: burgee.now() + 365 * DAY })));
  assert.equal((await analytics(burgee, flag)).last_24h.evaluations, 2);
});

test("a malformed or oversized report is refused with its cause, and counts nothing", async () => {
  const { send, report, counted } = await setUp();
  const exposed = (people, times) => ({
    exposures: [
      {
        experiment_id: randomUUID(),
        variant: "a",
        people: Array(people).fill(1),
        served_at_ms: Array(times).fill(1),
      },
    ],
  });
  for (const [body, cause] of [
    [{}, /sentAt/],
    [report({ true: 1 }, { id: "" }), /UUID/],
    [report({ true: 1 }, { id: '"'.repeat(36) }), /UUID/],
    [report({ true: -1 }), /-1/],
    [report({ true: 1e15 }), /count/],
    [report({ ["x".repeat(300)]: 1 }), /label/],
    [report({ true: 1 }, { sketches: { a: "!" } }), /base64/],
    [report({ true: 1 }, exposed(2, 1)), /one time/],
    [report({ true: 1 }, exposed(20_001, 20_001)), /20000/],
  ]) {
    const { status, text } = await send(body);
    assert.equal(status, 400, text);
    assert.match(text, cause);
  }
  assert.deepEqual(await counted(), {});
});

test("extreme times, unknown flags and variants, and endless values do no harm", async () => {
  const { send, report, counted, flag } = await setUp();
  const { id } = await createExperiment(burgee, flag, [true, false]);
  ok(await burgee.root.post(`/api/v1/experiments/${id}/start`));
  const exposures = ["true", "made-up"].map((variant, person) => ({
    experiment_id: id,
    variant,
    people: [person],
    served_at_ms: [9e18],
  }));
  ok(await send({ ...report({}, { at_ms: -9e18 }), sentAt: 9e18 }));
  ok(await send({ ...reportOf({ '"]': { true: 1 } }, { at_ms: 9e18, exposures }), sentAt: -9e18 }));
  const { variants } = ok(await burgee.root.get(`/api/v1/experiments/${id}/results`)).data;
  assert.deepEqual(
    variants.map(({ exposures }) => exposures),
    [1, 0],
  );

  for (const round of [0, 1, 2]) {
    const values = Array.from({ length: 1500 }, (_, index) => [`${round}-${index}`, 1]);
    ok(await send(report(Object.fromEntries(values))));
  }
  await burgee.advanceClock(HOUR);
  ok(await send(report({})));
  const counts = Object.values(await counted());
  assert.ok(counts.length <= 1000, `${counts.length} values`);
  assert.equal(
    counts.reduce((sum, count) => sum + count),
    4500,
  );
});
