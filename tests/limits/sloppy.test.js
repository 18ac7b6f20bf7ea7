import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  answered,
  created,
  createFlag,
  createProject,
  createSegment,
  evaluate,
  includes,
  invalid,
  keysOf,
  ok,
  refused,
  setState,
  startBurgee,
  v1,
} from "../api/support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const project = await createProject(burgee);
const flags = `/projects/${project.id}/flags`;
await createFlag(burgee, project, { key: "a", defaultValue: true });
const sdk = burgee.as(project.env.serverKey);
const EVALUATION = { flag_key: "a", context: { key: "ada" } };

test("a body reads the same with a byte-order mark, in UTF-16, with CRLF or under any content type", async () => {
  const typed = (type) => ({ headers: { "Content-Type": type } });
  const forms = [
    (text) => [`\uFEFF${text}`],
    (text) => [Buffer.from(`\uFEFF${text}`, "utf16le")],
    (text) => [`\r\n${text.replaceAll("\n", "\r\n")}\r\n`],
    (text) => [text, typed("application/x-www-form-urlencoded")],
    (text) => [text, typed("text/plain;charset=UTF-8")],
  ];
  for (const [index, form] of forms.entries()) {
    const name = `Größe 😀 & 100%+${index}`;
    assert.equal(ok(await api.patch(`${flags}/a`, ...form(JSON.stringify({ name }, null, 2)))).name, name);
    assert.equal(
      ok(await sdk.post("/v1/evaluate", ...form(JSON.stringify(EVALUATION, null, 2)))).value,
      true,
    );
  }
});

test("a trailing slash, an id in capitals and HEAD are accepted", async () => {
  assert.equal(ok(await api.get(`${flags}/a/`)).key, "a");
  created(await api.post(`${flags}/`, { key: "b", type: "boolean", defaultValue: true }));
  assert.equal(ok(await sdk.post("/v1/evaluate/", EVALUATION)).value, true);
  assert.equal(ok(await api.get(`/envs/${project.env.id.toUpperCase()}`)).id, project.env.id);
  answered(await burgee.as().request("HEAD", "/health"), 200);
});

test("a key in place of an id is explained", async () => {
  assert.match(refused(await api.get("/envs/production/flags"), 404, "not_found").error, /takes its id/);
});

test("`bearer` is accepted in any case and with extra spaces, and a bare token is explained", async () => {
  const me = (Authorization) => api.get("/me", { headers: { Authorization } });
  for (const scheme of ["bearer ", "BEARER ", "Bearer   "]) ok(await me(scheme + ADMIN_TOKEN));
  assert.match(refused(await me(ADMIN_TOKEN), 401, "unauthorized").error, /Bearer <token>/);
});

test("keys in any script, and with characters that URLs reserve, work on every kind of route", async () => {
  const own = await createProject(burgee, { environments: ["продакшн"] });
  const keys = [
    "新しい機能",
    "größe",
    "🚩",
    "a+b",
    "100%",
    "%41",
    "what?",
    "#1",
    "a&b=c",
    "a:b",
    "a\\b",
    "{x}",
    "...",
    "state",
  ];
  for (const key of keys) {
    await createSegment(burgee, own, { key, allowList: [key] });
    await createFlag(burgee, own, { key });
    await setState(burgee, own.env, key, {
      defaultValue: false,
      rules: [{ if: { $segment: key }, value: true }],
    });
    assert.equal(ok(await api.get(`/projects/${own.id}/flags/${encodeURIComponent(key)}`)).key, key);
    const values = ok(
      await burgee.as(own.env.serverKey).get(`/v1/client/продакшн/flags?${new URLSearchParams({ key })}`),
    );
    assert.deepEqual(
      Object.keys(values).filter((name) => values[name]),
      [key],
    );
  }
  assert.equal(ok(await api.get(`/projects/${own.id}/flags/%61+%62`)).key, "a+b");
});

test("what cannot be read, or could mean two things, is refused with its cause", async () => {
  for (const [body, cause] of [
    ["", /empty/],
    ['{"name":"A",}', /not valid JSON.*line 1/],
    ["{'name':'A'}", /not valid JSON/],
    ["name=A", /not valid JSON/],
    ['[{"name":"A"}]', /must be a JSON object/],
    ['{"name":"\\ud800"}', /not valid JSON/],
    [Buffer.from('{"name":"größe"}', "latin1"), /UTF-8/],
    [{ Name: "A" }, /unknown field `Name`/],
    [{ enabled: "false" }, /enabled.*boolean/],
    [{ scheduledAt: "2099-01-01T09:00:00" }, /scheduledAt.*time zone/],
    ['{"enabled":false,"enabled":true}', /enabled.*twice/],
    ['{"jsonSchema":{"anyOf":[{"type":"string","type":"null"}]}}', /type.*twice/],
  ]) {
    assert.match(invalid(await api.patch(`${flags}/a`, body)).error, cause);
  }
  assert.match(invalid(await api.get(`${flags}/%E9`)).error, /percent-encoding/);
  assert.match(
    invalid(await api.post(flags, { key: "a ", type: "boolean", defaultValue: true })).error,
    /whitespace/,
  );
  assert.match(
    refused(await api.get(`/projects/${project.id}/configs/a`), 404, "not_found").error,
    /is a flag/,
  );
});

test("users' text stays text, through D1, KV, history and the audit trail", async () => {
  const own = await createProject(burgee);
  const texts = [
    "'); DROP TABLE items; --",
    '"},{"x":"\\',
    "<script>alert(1)</script>",
    "line\r\nSet-Cookie: a=b\n\ndata: x\u2028",
    "?1 $[0] %_ lost_race",
    "null",
    "007",
    '{"a":1}',
  ];
  for (const text of texts) {
    const key = text.replaceAll(/[\s/]/g, "");
    const fields = { key, name: text, description: `${text}\0`, tags: [text] };
    const rules = [{ id: text, if: { field: [text], $equals: text }, value: `${text}\0` }];
    const { id } = await createFlag(burgee, own, { ...fields, type: "string", defaultValue: text, rules });
    const answer = await api.get(`/envs/${own.env.id}/flags/${encodeURIComponent(key)}`);
    includes(ok(answer), { ...fields, rules });
    includes(Object.fromEntries(answer.headers), {
      "content-type": "application/json",
      "x-content-type-options": "nosniff",
    });

    const context = { key: text, attributes: { [text]: text } };
    includes(await evaluate(burgee, own.env, key, context), { flag_key: key, value: `${text}\0` });
    const query = new URLSearchParams({ project_id: own.id, "tags[]": text });
    assert.deepEqual(keysOf(ok(await api.get(`/flags?${query}`)).data), [key]);
    assert.equal(ok(await api.get(`/flags/${id}/audit-log`)).data[0].changes.name.to, text);
    assert.equal(ok(await api.get(`/envs/${own.env.id}/versions?limit=1`))[0].changes[0].key, key);
    ok(await api.patch(`/projects/${own.id}`, { name: text }));
    assert.equal(ok(await api.get(`/projects/${own.id}`)).name, text);
  }
});

test("keys that JavaScript objects treat specially are keys like any other", async () => {
  const own = await createProject(burgee);
  const keys = ["__proto__", "constructor", "toJSON"];
  for (const key of keys) await createFlag(burgee, own, { key, type: "json", defaultValue: { [key]: 1 } });
  const values = ok(await burgee.as(own.env.serverKey).get("/v1/client/production/flags"));
  assert.deepEqual(
    Object.entries(values),
    keys.map((key) => [key, { [key]: 1 }]),
  );
});
