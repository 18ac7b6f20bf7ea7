// The OpenFeature Remote Evaluation Protocol, 0.3.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createFlag,
  createProject,
  eventually,
  ok,
  openStream,
  setState,
  startBurgee,
} from "../support/index.js";
import { createBanner, setBanner } from "../support/live.js";
import { assertAnswer, assertSchema, withoutSpec } from "./ofrep-spec.js";

const BULK = "/ofrep/v1/evaluate/flags";
const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const project = await createProject(burgee);
const { env } = project;
const sdk = burgee.as(env.serverKey);
const ada = { context: { targetingKey: "ada", plan: "pro" } };
const forPro = (value) => [{ if: { field: "plan", $equals: "pro" }, value }];
const split = [{ variant: "all", value: "b", weight: 100 }];

/** By key: how the flag is made, and what Ada gets. */
const FLAGS = {
  boolean: [
    { defaultValue: true, clientVisible: true },
    { value: true, reason: "STATIC" },
  ],
  integer: [
    { type: "number", defaultValue: 3 },
    { value: 3, reason: "STATIC" },
  ],
  float: [
    { type: "number", defaultValue: 0.5 },
    { value: 0.5, reason: "STATIC" },
  ],
  object: [
    { type: "json", defaultValue: { a: [1] } },
    { value: { a: [1] }, reason: "STATIC" },
  ],
  nothing: [{ type: "json", defaultValue: null }, { reason: "STATIC" }],
  targeted: [{ rules: forPro(true) }, { value: true, reason: "TARGETING_MATCH" }],
  rollout: [{ rules: [{ value: true, rolloutPercent: 99.999 }] }, { value: true, reason: "SPLIT" }],
  variant: [
    { type: "string", defaultValue: "a", rules: [{ split }] },
    { value: "b", reason: "SPLIT", variant: "all" },
  ],
  off: [{ defaultValue: true }, { value: false, reason: "DISABLED" }],
  blocked: [{ defaultValue: true }, { value: false, reason: "DISABLED" }],
  'ключ"?': [
    { type: "string", defaultValue: 'a"\n' },
    { value: 'a"\n', reason: "STATIC" },
  ],
};
for (const [key, [fields]] of Object.entries(FLAGS)) await createFlag(burgee, project, { key, ...fields });
await setState(burgee, env, "off", { rules: [], defaultValue: true, enabled: false });
await setState(burgee, env, "blocked", { rules: [], defaultValue: true, prerequisites: [{ key: "off" }] });

const single = (key, body = ada, client = sdk) => client.post(`${BULK}/${encodeURIComponent(key)}`, body);

const BAD_BODIES = [
  ["{ not json", "PARSE_ERROR"],
  ['{"context": {"targetingKey": "ada"', "PARSE_ERROR"],
  [{ context: "ada" }, "INVALID_CONTEXT"],
  [{ context: [1] }, "INVALID_CONTEXT"],
];

// Python's provider fails on an answer with no `variant`, though the specification allows one.
test("each type and reason maps to OFREP's, singly and in bulk, and null is left out", async () => {
  const { flags } = ok(await sdk.post(BULK, ada));
  assert.equal(flags.length, Object.keys(FLAGS).length);
  for (const [key, [, expected]] of Object.entries(FLAGS)) {
    assert.deepEqual(ok(await single(key)), { key, variant: "", ...expected });
    assert.deepEqual(
      flags.find((flag) => flag.key === key),
      { key, variant: "", ...expected },
    );
  }
});

test("an unknown flag is FLAG_NOT_FOUND, and to a client key so is a hidden one", async () => {
  const client = burgee.as(env.clientKey);
  const [unknown, hidden] = [await single("unknown", ada, client), await single("integer", ada, client)];
  assert.deepEqual(
    [unknown.status, unknown.body.key, unknown.body.errorCode],
    [404, "unknown", "FLAG_NOT_FOUND"],
  );
  assert.deepEqual([hidden.status, hidden.body], [404, { ...unknown.body, key: "integer" }]);
  assert.deepEqual(
    ok(await client.post(BULK, ada)).flags.map(({ key }) => key),
    ["boolean"],
  );
});

test("a bad body gets OFREP's error code, and says why", async () => {
  for (const [body, code] of BAD_BODIES) {
    const [one, all] = [await single("boolean", body), await sdk.post(BULK, body)];
    assert.deepEqual([one.status, one.body.errorCode, one.body.key], [400, code, "boolean"]);
    assert.deepEqual([all.status, all.body.errorCode], [400, code]);
    assert.ok(one.body.errorDetails.length > 0);
  }
});

test("with no targetingKey, rules still apply and shares do not", async () => {
  const context = { plan: "pro" };
  assert.equal(ok(await single("targeted", { context })).value, true);
  assert.equal(ok(await single("rollout", { context })).value, false);
});

test("the key goes in X-API-Key or as a bearer token, and without one the answer is 401", async () => {
  ok(await burgee.as().post(BULK, ada, { headers: { "X-API-Key": env.serverKey } }));
  for (const token of [undefined, "made-up"])
    assert.equal((await burgee.as(token).post(BULK, ada)).status, 401);
});

test("the ETag follows the results: 304 until a flag or an attribute alters one", async () => {
  const banner = await createBanner(burgee);
  await setBanner(burgee, banner.env, "old", forPro("pro"));
  const client = burgee.as(banner.env.clientKey);
  const etag = (await client.post(BULK, ada)).headers.get("etag");
  const again = (body, sent = etag) => client.post(BULK, body, { headers: { "If-None-Match": sent } });

  for (const sent of [etag, `W/${etag}`, `"other", ${etag}`]) {
    const { status, text, headers } = await again(ada, sent);
    assert.deepEqual([status, text, headers.get("etag")], [304, "", etag]);
  }
  await createFlag(burgee, banner.project, { key: "hidden" });
  assert.equal((await again(ada)).status, 304);
  assert.equal(ok(await again({ context: { targetingKey: "ada", plan: "free" } })).flags[0].value, "old");
  await setBanner(burgee, banner.env, "new");
  assert.equal(ok(await again(ada)).flags[0].value, "new");
});

test("a flagConfigEtag that is not Burgee's, and flagConfigLastModified, do no harm", async () => {
  ok(await sdk.post(`${BULK}?flagConfigEtag=550e8400-e29b&flagConfigLastModified=2026-02-20T21:28:18Z`, ada));
});

test("a page on any origin may evaluate, and read the ETag and any error", async () => {
  const origin = "https://shop.example";
  const asked = "authorization,content-type,if-none-match";
  const { status, headers } = await burgee.as().request("OPTIONS", BULK, undefined, {
    headers: { origin, "Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": asked },
  });
  assert.equal(status, 204);
  assert.match(headers.get("access-control-allow-methods"), /POST/);
  for (const name of asked.split(","))
    assert.match(headers.get("access-control-allow-headers"), RegExp(name, "i"));
  for (const client of [sdk, burgee.as("made-up")]) {
    const answer = await client.post(BULK, ada, { headers: { origin } });
    assert.equal(answer.headers.get("access-control-allow-origin"), "*");
    assert.match(answer.headers.get("access-control-expose-headers"), /\bETag\b/i);
  }
});

/** Opens the advertised stream with no headers, changes the banner, and gives the event for that. */
async function hearAChange(t) {
  const banner = await createBanner(burgee);
  const client = burgee.as(banner.env.clientKey);
  const [{ type, url }] = ok(await client.post(BULK, ada)).eventStreams;
  assert.equal(type, "sse");
  const stream = await openStream(url);
  t.after(() => stream.close());
  const version = await setBanner(burgee, banner.env, "new");
  const event = await eventually(
    () => stream.events.find(({ json }) => json.etag === String(version)) ?? false,
  );
  return { client, event, stream };
}

test("the advertised stream sends refetchEvaluation, whose etag fetches the change", async (t) => {
  const { client, event, stream } = await hearAChange(t);
  assert.ok(
    stream.events.every(({ event, json }) => event === "message" && json.type === "refetchEvaluation"),
  );
  assert.equal(ok(await client.post(`${BULK}?flagConfigEtag=${event.json.etag}`, ada)).flags[0].value, "new");
});

test("every kind of answer and event conforms to the specification", { skip: withoutSpec }, async (t) => {
  const stranger = burgee.as("made-up");
  const answers = [await single("boolean", ada, stranger)];
  for (const key of [...Object.keys(FLAGS), "unknown"]) answers.push(await single(key));
  for (const [body] of BAD_BODIES) answers.push(await single("boolean", body));
  for (const answer of answers) assertAnswer(`${BULK}/{key}`, answer);

  for (const body of [ada, ...BAD_BODIES.map(([body]) => body)])
    assertAnswer(BULK, await sdk.post(BULK, body));
  assertAnswer(BULK, await stranger.post(BULK, ada));

  const { event, id, data, json } = (await hearAChange(t)).event;
  assertSchema("sseEvent", { event, id, data });
  assertSchema("sseEventData", json);
  assert.throws(() => assertSchema("evaluationSuccess", { key: "boolean", reason: "TARGETED" }));
});
