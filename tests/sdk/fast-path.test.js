// The entry answers evaluations from memory when it can, and leaves the rest to the general path.
// Only the general path adds X-Request-Id, which is how these tests tell who answered.

import assert from "node:assert/strict";
import http from "node:http";
import { after, test } from "node:test";
import {
  createFlag,
  createProject,
  createSdkKey,
  eventually,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const project = await createProject(burgee);
const { env } = project;
const split = ["a", "b"].map((variant) => ({ variant, value: `größe "${variant}"`, weight: 50 }));
const when = (condition) => [{ if: condition, value: true }];
await createFlag(burgee, project, {
  key: "pro",
  clientVisible: true,
  rules: when({ field: "plan", $equals: "pro" }),
});
await createFlag(burgee, project, { key: "größe?", type: "string", defaultValue: "", rules: [{ split }] });
await createFlag(burgee, project, {
  key: "swiss",
  rules: when({ field: "$request.country", $equals: "CH" }),
});

const KEYED = { key: "ada", attributes: { plan: "pro", name: "Åda 😀" } };
const FLAT = { context: { targetingKey: "ada", plan: "pro" } };
const SINGLE = { path: "/v1/evaluate", body: { flag_key: "pro", context: KEYED } };
const OFREP_BULK = { path: "/ofrep/v1/evaluate/flags", body: FLAT };

/** A chunked body has no length, so it takes the general path. So does a GET's key with a blank X-API-Key. */
function send({ path, body, headers = { "X-API-Key": env.serverKey } }, { general = false } = {}) {
  const bytes = body === undefined || Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
  if (bytes) {
    headers = {
      ...headers,
      ...(general ? { "Transfer-Encoding": "chunked" } : { "Content-Length": bytes.length }),
    };
  } else if (general) {
    const key = headers["X-API-Key"];
    headers = { ...headers, "X-API-Key": "", ...(key && { Authorization: `Bearer ${key}` }) };
  }
  return new Promise((resolve, reject) => {
    const options = { method: bytes ? "POST" : "GET", headers, agent: false };
    const request = http.request(burgee.url + path, options, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const { "x-request-id": id, date: _, ...headers } = response.headers;
      resolve({ isFast: id === undefined, answer: { status: response.statusCode, headers, text } });
    });
    request.on("error", reject).end(bytes);
  });
}

const fastAnswer = (request) =>
  eventually(async () => {
    const { isFast, answer } = await send(request);
    assert.ok(isFast, `${request.path} took the general path: ${answer.text}`);
    return answer;
  });

async function generalAnswer(request) {
  const { isFast, answer } = await send(request, { general: true });
  assert.ok(!isFast);
  return answer;
}

async function agreedAnswer(request) {
  const answer = await fastAnswer(request);
  assert.deepEqual(answer, await generalAnswer(request), request.path);
  return answer;
}

test("both paths give the same status, headers and bytes on every route, for every kind of key", async () => {
  const requests = [
    SINGLE,
    { path: "/v1/evaluate/?min_version=1", body: { flag_key: "größe?", context: { key: 7 } } },
    { path: "/v1/evaluate", body: { flag_key: 'no "such" flag', context: KEYED } },
    { path: "/v1/evaluate/bulk", body: { context: KEYED } },
    { path: "/v1/evaluate/bulk", body: { flag_keys: ["swiss", "pro", "nope", "pro"], context: KEYED } },
    { path: "/v1/client/production/flags" },
    { path: "/v1/client/%70roduction/flags?key=b%C3%B6b+1" },
    OFREP_BULK,
    { path: "/ofrep/v1/evaluate/flags?flagConfigEtag=%221%22", body: {} },
    { path: "/ofrep/v1/evaluate/flags/pro", body: FLAT },
    { path: `/ofrep/v1/evaluate/flags/${encodeURIComponent("größe?")}`, body: FLAT },
    { path: "/ofrep/v1/evaluate/flags/nope", body: FLAT },
  ];
  for (const headers of [{ "X-API-Key": env.serverKey }, { Authorization: `bearer ${env.clientKey}` }]) {
    for (const request of requests) await agreedAnswer({ ...request, headers });
  }
});

test("a client key in the address sees only its flags, in an answer that nothing may cache", async () => {
  const path = `/v1/client/production/flags?api_key=${env.clientKey}`;
  const { text, headers } = await agreedAnswer({ path, headers: {} });
  assert.deepEqual([text, headers["cache-control"]], ['{"pro":false}', "no-store"]);
});

test("an unchanged bulk answer is 304, and its ETag stays off later answers", async () => {
  const { etag } = (await agreedAnswer(OFREP_BULK)).headers;
  const headers = { "X-API-Key": env.serverKey, "If-None-Match": `"other", W/${etag}` };
  assert.equal((await agreedAnswer({ ...OFREP_BULK, headers })).status, 304);
  assert.equal((await agreedAnswer(SINGLE)).headers.etag, undefined);
});

test("request data reaches rules on the fast path, and after it has declined", async () => {
  const headers = { "X-API-Key": env.serverKey, "MF-CF-Blob": '{"country":"CH"}' };
  const request = { path: "/ofrep/v1/evaluate/flags/swiss", body: FLAT, headers };
  assert.equal(JSON.parse((await agreedAnswer(request)).text).value, true);
  const { isFast, answer } = await send({ ...request, body: Buffer.from("\ufeff{}") });
  assert.deepEqual([isFast, JSON.parse(answer.text).value], [false, true]);
});

test("whatever is wrong or unusual is left to the general path, with its body whole", async () => {
  const other = (await createProject(burgee, { environments: ["staging"] })).env;
  const text = JSON.stringify(SINGLE.body);
  const cases = [
    [200, { ...SINGLE, body: Buffer.from(`\ufeff${text}`, "utf16le") }],
    [200, { ...SINGLE, body: Buffer.from(text, "utf16le") }],
    [200, { ...SINGLE, body: Buffer.from(text.padEnd(70_000)) }],
    [400, { ...SINGLE, body: Buffer.from(text, "latin1") }],
    [400, { ...SINGLE, body: Buffer.alloc(0) }],
    [400, { ...SINGLE, body: ["pro", KEYED] }],
    [400, { ...SINGLE, path: "/v1/evaluate?min_version=soon" }],
    [400, { path: "/v1/evaluate/bulk", body: { flag_keys: Array(10_001).fill("a"), context: KEYED } }],
    [400, { ...OFREP_BULK, body: { context: 1 } }],
    [400, { path: "/ofrep/v1/evaluate/flags/%FF", body: FLAT }],
    [401, { ...SINGLE, headers: { Authorization: `Basic ${env.serverKey}` } }],
    [401, { ...SINGLE, headers: { "X-API-Key": "wrong", Authorization: `Bearer ${env.serverKey}` } }],
    [401, { ...SINGLE, path: `/v1/evaluate?api_key=${env.serverKey}`, headers: {} }],
    [403, { path: "/v1/client/production/flags", headers: { "X-API-Key": other.serverKey } }],
    [404, { path: "/ofrep/v1/evaluate/flags/pro/more", body: FLAT }],
    [404, { path: "/ofrep/v1/evaluate/flagspro", body: FLAT }],
    [405, { path: "/v1/evaluate" }],
    [405, { path: "/v1/client/production/flags", body: FLAT }],
  ];
  for (const [status, request] of cases) {
    const { isFast, answer } = await send(request);
    assert.deepEqual([isFast, answer.status], [false, status], `${request.path}: ${answer.text}`);
    assert.deepEqual(answer, await generalAnswer(request));
  }
});

test("a body declared as JSON is read as text, and what that garbles is never evaluated", async () => {
  const headers = { "X-API-Key": env.serverKey, "Content-Type": "application/json" };
  const withKey = (key) => JSON.stringify({ flag_key: key, context: KEYED });
  const ascii = JSON.stringify({ flag_key: "pro", context: { key: "ada", attributes: { plan: "pro" } } });
  const answerTo = async (body) => (await send({ ...SINGLE, headers, body })).answer;

  assert.equal(JSON.parse((await agreedAnswer({ ...SINGLE, headers })).text).value, true);
  for (const text of [withKey("größe?"), `\ufeff${withKey("größe?")}`, withKey("\ufffd")]) {
    const body = Buffer.from(text);
    assert.deepEqual(await answerTo(body), await generalAnswer({ ...SINGLE, headers, body }));
  }
  for (const text of [ascii, `\ufeff${ascii}`]) {
    for (const body of [Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
      assert.equal(JSON.parse((await answerTo(body)).text).value, true);
    }
  }
  const markedLatin1 = Buffer.from(`\xef\xbb\xbf${ascii.replace("ada", "zoë")}`, "latin1");
  for (const body of [
    ...["latin1", "utf16le"].map((as) => Buffer.from(withKey("größe?"), as)),
    markedLatin1,
  ]) {
    const { status, text } = await answerTo(body);
    assert.equal(status, 400);
    assert.match(JSON.parse(text).error, /Save it as UTF-8/);
  }
  const utf16 = { ...headers, "Content-Type": "application/json; charset=utf-16" };
  const { answer } = await send({
    ...SINGLE,
    headers: utf16,
    body: Buffer.from(withKey("größe?"), "utf16le"),
  });
  assert.equal(JSON.parse(answer.text).flag_key, "größe?");
});

test("a version that the isolate lacks is not answered from memory", async () => {
  const next = Number((await fastAnswer(SINGLE)).headers["x-ruleset-version"]) + 1;
  assert.equal((await send({ ...SINGLE, path: `/v1/evaluate?min_version=${next}` })).isFast, false);
  assert.equal(
    (await send({ ...OFREP_BULK, path: `${OFREP_BULK.path}?flagConfigEtag=${next}` })).isFast,
    false,
  );
});

test("a write and a revocation show in the very next answer", async () => {
  const { id, key } = await createSdkKey(burgee, env);
  const request = { ...SINGLE, headers: { "X-API-Key": key } };
  assert.equal(JSON.parse((await fastAnswer(request)).text).value, true);
  await setState(burgee, env, "pro", { rules: [], defaultValue: false });
  assert.equal(JSON.parse((await send(request)).answer.text).value, false);
  await agreedAnswer(request);
  ok(await burgee.root.delete(`/api/v1/envs/${env.id}/keys/${id}`));
  assert.equal((await send(request)).answer.status, 401);
});

test("fast answers keep checking in with the hub", async () => {
  await fastAnswer(SINGLE);
  await burgee.advanceClock(2000);
  await burgee.isolates[0].faults.resetCounts();
  assert.ok((await send(SINGLE)).isFast);
  await burgee.settled();
  assert.ok((await burgee.isolates[0].faults.counts()).requests.HUB > 0);
});
