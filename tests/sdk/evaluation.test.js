import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  created,
  createFlag,
  createFlagById,
  createProject,
  includes,
  invalid,
  ok,
  onPlan,
  range,
  refused,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const project = await createProject(burgee, { environments: ["production", "staging"] });
const { env } = project;
const ADA = { key: "ada", attributes: { country: "US", plan: "pro" } };
const anyone = burgee.as();
const keyed = (key = env.serverKey, headers = {}) => ({ headers: { "X-API-Key": key, ...headers } });
const text = (key, fields) =>
  createFlag(burgee, project, { key, type: "string", defaultValue: "default", offValue: "off", ...fields });

await text("targeted", { rules: [onPlan("pro", "rule")], clientVisible: true });
await text("fallthrough", { rules: [onPlan("free", "rule")] });
await text("disabled", { enabled: false });
await text("unmet", { prerequisites: [{ key: "fallthrough", value: "rule" }] });
await text("split", { rules: [{ split: [{ variant: "new", value: "b", weight: 100 }] }] });
// With this salt, user-123 is in bucket 7,914 and 42 is in 94,204.
await text("new-checkout", { rules: [{ value: "in", rolloutPercent: 7.915 }] });
await createFlagById(burgee, project, {
  key: "default",
  flag_type: "number",
  default_value: 1000,
  enabled: true,
});
await createFlagById(burgee, project, { key: "archived", enabled: true, status: "archived" });

const single = async (flag_key, context = ADA, options = keyed()) =>
  answered(await anyone.post("/v1/evaluate", { flag_key, context }, options), 200);
const bulk = async (body, options = keyed()) =>
  answered(await anyone.post("/v1/evaluate/bulk", { context: ADA, ...body }, options), 200);

for (const [flag_key, value, reason, variant_key = "", context] of [
  ["default", 1000, "DEFAULT"],
  ["disabled", "off", "DISABLED"],
  ["targeted", "rule", "TARGETED"],
  ["new-checkout", "in", "ROLLOUT", "", { key: "user-123" }],
  ["fallthrough", "default", "FALLTHROUGH"],
  ["nothing", null, "NOT_FOUND"],
  ["archived", null, "NOT_FOUND"],
  ["unmet", "off", "PREREQUISITE_FAILED"],
  ["split", "b", "VARIANT", "new"],
]) {
  test(`the flag "${flag_key}" gives ${reason}, alone and in bulk`, async () => {
    const expected = { flag_key, value, reason, variant_key };
    assert.deepEqual(await single(flag_key, context), expected);
    assert.deepEqual(await bulk({ flag_keys: [flag_key], context: context ?? ADA }), {
      [flag_key]: expected,
    });
  });
}

test("all but one member of a mutex group give MUTUALLY_EXCLUDED", async () => {
  const own = await createProject(burgee);
  for (const key of ["a", "b", "c"])
    await createFlag(burgee, own, { key, defaultValue: true, mutexGroup: "g" });
  const winners = new Set();
  for (let n = 0; n < 20; n += 1) {
    const results = Object.values(await bulk({ context: { key: `u${n}` } }, keyed(own.env.serverKey)));
    const outcomes = results.map(({ value, reason }) => `${value} ${reason}`).toSorted();
    assert.deepEqual(outcomes, ["false MUTUALLY_EXCLUDED", "false MUTUALLY_EXCLUDED", "true FALLTHROUGH"]);
    winners.add(results.find(({ value }) => value).flag_key);
  }
  assert.equal(winners.size, 3);
});

test("a flag that cannot be compiled gives ERROR and its off value, and harms no other", async () => {
  const own = await createProject(burgee);
  const { id } = await createFlag(burgee, own, { key: "broken", defaultValue: true, rules: [onPlan("pro")] });
  // No route saves such a rule, but a later release could have.
  const spoil = "UPDATE history SET entry = replace(entry, '$equals', '$resembles') WHERE item_id = ?";
  await burgee.db.prepare(spoil).bind(id).run();
  await createFlag(burgee, own, { key: "sound", defaultValue: true });
  const results = await bulk({}, keyed(own.env.serverKey));
  includes(results.broken, { value: false, reason: "ERROR" });
  includes(results.sound, { value: true, reason: "FALLTHROUGH" });
});

test("bulk answers the keys asked for, or every active flag", async () => {
  const some = await bulk({ flag_keys: ["targeted", "nothing", "default", "targeted"] });
  assert.deepEqual(Object.keys(some).toSorted(), ["default", "nothing", "targeted"]);
  assert.deepEqual(await bulk({ flag_keys: [] }), {});
  assert.equal(Object.keys(await bulk()).length, 7);
});

test("client flags are a flat map of values, by header or by query", async () => {
  const path = "/v1/client/production/flags?key=user-123";
  const values = answered(await anyone.get(path, keyed()), 200);
  assert.deepEqual(values, {
    default: 1000,
    disabled: "off",
    fallthrough: "default",
    "new-checkout": "in",
    split: "b",
    targeted: "default",
    unmet: "off",
  });
  assert.deepEqual(ok(await anyone.get(`${path}&api_key=${env.serverKey}`)), values);
});

test("client flags are for `anonymous` unless a key is given", async () => {
  const own = await createProject(burgee);
  await createFlag(burgee, own, {
    key: "a",
    rules: [{ if: { field: "key", $in: ["anonymous", "a+b é"] }, value: true }],
  });
  for (const [query, a] of Object.entries({
    "": true,
    "?key=": true,
    "?key=bob": false,
    "?key=a%2Bb%20%C3%A9": true,
  })) {
    assert.deepEqual(ok(await anyone.get(`/v1/client/production/flags${query}`, keyed(own.env.serverKey))), {
      a,
    });
  }
});

test("the same person gets the same result on every route", async () => {
  for (const [key, value] of [
    ["user-123", "in"],
    [42, "default"],
  ]) {
    const flat = { context: { user_id: key } };
    const results = [
      (await single("new-checkout", { key })).value,
      ok(await anyone.get(`/v1/client/production/flags?key=${key}`, keyed()))["new-checkout"],
      ok(await api.post(`/envs/${env.id}/evaluate`, flat)).evaluations["new-checkout"].value,
      ok(await api.post("/flags/evaluate", { project_id: project.id, ...flat })).flags["new-checkout"].value,
    ];
    assert.deepEqual(
      results,
      range(4, () => value),
    );
  }
});

test("a client key sees only the flags that are visible to clients", async () => {
  const client = keyed(env.clientKey);
  assert.equal((await single("targeted", ADA, client)).value, "rule");
  assert.deepEqual(await single("split", ADA, client), { ...(await single("nothing")), flag_key: "split" });
  assert.equal((await bulk({ flag_keys: ["split"] }, client)).split.reason, "NOT_FOUND");
  assert.deepEqual(Object.keys(await bulk({}, client)), ["targeted"]);
  assert.deepEqual(ok(await anyone.get("/v1/client/production/flags", client)), { targeted: "default" });

  const evaluateAs = (body) => v1(anyone).post(`/envs/${env.id}/evaluate`, body, client);
  assert.deepEqual(Object.keys(ok(await evaluateAs({})).evaluations), ["targeted"]);
  assert.equal(ok(await evaluateAs({ keys: ["split"] })).evaluations.split.reason, "NOT_FOUND");
  refused(await evaluateAs({ explain: true }), 403, "scope_denied");
  refused(await evaluateAs({ version: 5 }), 403, "scope_denied");
});

test("a request needs a flag key and a context with a key", async () => {
  for (const [route, body, path] of [
    ["", { context: ADA }, "flag_key"],
    ["", { flag_key: 5, context: ADA }, "flag_key"],
    ["", { flag_key: "a" }, "context"],
    ["", { flag_key: "a", context: {} }, "context.key"],
    ["", { flag_key: "a", context: { key: "" } }, "context.key"],
    ["", { flag_key: "a", context: { key: "u", attributes: [] } }, "context.attributes"],
    ["", "{"],
    ["/bulk", { flag_keys: "a", context: ADA }, "flag_keys"],
    ["/bulk", { flag_keys: ["a"], context: {} }, "context.key"],
  ]) {
    invalid(await anyone.post(`/v1/evaluate${route}`, body, keyed()), path);
  }
});

test("a missing or wrong key is 401, and another environment's is 403", async () => {
  const body = { flag_key: "targeted", context: ADA };
  for (const options of [{}, keyed("wrong"), keyed(env.serverKey.slice(0, -1))]) {
    refused(await anyone.post("/v1/evaluate", body, options), 401, "unauthorized");
    refused(await anyone.post("/v1/evaluate/bulk", body, options), 401, "unauthorized");
    refused(await anyone.get("/v1/client/production/flags", options), 401, "unauthorized");
  }
  refused(await anyone.post(`/v1/evaluate?api_key=${env.serverKey}`, body), 401, "unauthorized");
  refused(await anyone.get("/v1/client/staging/flags", keyed()), 403, "scope_denied");
});

test("every answer names its ruleset version, and accepts the least one wanted", async () => {
  const version = String(await versionOf(burgee, env));
  for (const answer of [
    await anyone.post(`/v1/evaluate?min_version=${version}`, { flag_key: "a", context: ADA }, keyed()),
    await anyone.post(`/v1/evaluate/bulk?min_version=1`, { context: ADA }, keyed()),
    await anyone.get(`/v1/client/production/flags?min_version=999`, keyed()),
  ]) {
    assert.deepEqual([answer.status, answer.headers.get("x-ruleset-version")], [200, version]);
  }
  invalid(await anyone.get("/v1/client/production/flags?min_version=soon", keyed()), "min_version");
});

test("$request comes from Cloudflare's data, and a context cannot set it", async () => {
  const own = await createProject(burgee);
  const place = { country: "DE", continent: "EU", region: "Bavaria", city: "Munich" };
  for (const [key, value] of Object.entries({ ...place, isEU: true })) {
    await createFlag(burgee, own, {
      key,
      rules: [{ if: { field: `$request.${key}`, $equals: value }, value: true }],
    });
  }
  async function matching(cf, attributes) {
    const options = keyed(own.env.serverKey, { "MF-CF-Blob": JSON.stringify(cf) });
    const results = Object.values(await bulk({ context: { key: "u", attributes } }, options));
    return results
      .filter(({ value }) => value)
      .map(({ flag_key }) => flag_key)
      .toSorted();
  }
  assert.deepEqual(await matching({ ...place, isEUCountry: "1" }), [
    "city",
    "continent",
    "country",
    "isEU",
    "region",
  ]);
  assert.deepEqual(await matching({ country: "CH", continent: "EU" }), ["continent"]);
  assert.deepEqual(await matching({}, { $request: place, "$request.country": "DE" }), []);
});

test("integers are exact to 64 bits, in rules, contexts and values", async () => {
  const own = await createProject(burgee);
  const rules =
    '[{"if":{"field":"id","$in":[9007199254740993,-9223372036854775807]},"value":18446744073709551615}]';
  const flag = `{"key":"a","type":"number","defaultValue":9007199254740995,"rules":${rules}}`;
  created(await api.post(`/projects/${own.id}/flags`, flag));
  assert.ok((await api.get(`/envs/${own.env.id}/flags/a`)).text.includes(rules));
  for (const [id, value] of [
    ["9007199254740993", "18446744073709551615"],
    ["-9223372036854775807", "18446744073709551615"],
    ["9007199254740992", "9007199254740995"],
    ["-9223372036854775808", "9007199254740995"],
  ]) {
    const body = `{"flag_key":"a","context":{"key":"u","attributes":{"id":${id}}}}`;
    assert.match(
      (await anyone.post("/v1/evaluate", body, keyed(own.env.serverKey))).text,
      new RegExp(`"value":${value}\\b`),
    );
  }
});

test("any page may call the SDK routes, and none may call the management routes", async () => {
  const headers = {
    Origin: "https://shop.example",
    "Access-Control-Request-Method": "POST",
    "Access-Control-Request-Headers": "content-type,x-api-key",
  };
  const allowed = (answer, name = "origin") => answer.headers.get(`access-control-allow-${name}`);
  for (const path of ["/v1/evaluate", "/v1/evaluate/bulk", "/v1/client/production/flags"]) {
    const preflight = await anyone.request("OPTIONS", path, undefined, { headers });
    assert.deepEqual(
      [preflight.status, allowed(preflight), allowed(preflight, "credentials")],
      [204, "*", null],
    );
    assert.match(allowed(preflight, "headers"), /x-api-key/i);
    assert.match(allowed(preflight, "methods"), /POST/);
  }
  const answer = await anyone.get("/v1/client/production/flags", keyed(env.clientKey, headers));
  assert.equal(allowed(answer), "*");
  assert.match(answer.headers.get("access-control-expose-headers"), /X-Ruleset-Version/);
  assert.equal(
    allowed(await anyone.get("/v1/client/production/flags", { headers })),
    "*",
    "a page can read a 401",
  );

  assert.equal(allowed(await anyone.request("OPTIONS", "/api/v1/projects", undefined, { headers })), null);
  assert.equal(allowed(await api.get("/projects", { headers })), null);
});
