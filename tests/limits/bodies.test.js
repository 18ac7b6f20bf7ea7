import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  createFlag,
  createProject,
  createSegment,
  invalid,
  ok,
  range,
  refused,
  startBurgee,
  v1,
} from "../api/support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const MIB = 1024 * 1024;
const project = await createProject(burgee);
await createFlag(burgee, project, { key: "a" });
await createSegment(burgee, project, { key: "s" });
const sdk = burgee.as(project.env.serverKey);
const EVALUATION = { flag_key: "a", context: { key: "ada" } };

const ROUTES = [
  ["POST", "/v1/evaluate", project.env.serverKey, EVALUATION, 1],
  ["PATCH", `/api/v1/projects/${project.id}/flags/a`, ADMIN_TOKEN, { name: "A" }, 2],
  ["PUT", `/api/v1/envs/${project.env.id}/segments/s/state`, ADMIN_TOKEN, { allowList: ["ada"] }, 16],
];

/** Sends `text` and waits for the answer without ending the request, so only a refusal can come. */
async function sendUnfinished(method, path, headers, text) {
  const sending = request(burgee.url + path, { method, headers, agent: false });
  sending.on("error", () => {}).write(text);
  const [response] = await once(sending, "response");
  const body = await json(response);
  sending.destroy();
  return { status: response.statusCode, body, text: JSON.stringify(body) };
}

for (const [method, path, token, body, mebibytes] of ROUTES) {
  test(`a route that takes ${mebibytes} MiB refuses one byte more before the body ends, chunked or not`, async () => {
    const full = JSON.stringify(body).padEnd(mebibytes * MIB);
    const authorization = `Bearer ${token}`;
    for (const [headers, text] of [
      [{ authorization, "content-length": full.length + 1 }, "{"],
      [{ authorization, "transfer-encoding": "chunked" }, `${full} `],
    ]) {
      const { error } = refused(await sendUnfinished(method, path, headers, text), 413, "payload_too_large");
      assert.match(error, new RegExp(`${mebibytes} MiB`));
    }
    ok(await burgee.as(token).request(method, path, full));
  });
}

test("a body of very many small values is refused before it is parsed", async () => {
  const body = { description: range(520_001, () => 0) };
  assert.match(
    refused(await api.patch(`/projects/${project.id}/flags/a`, body), 413, "payload_too_large").error,
    /520000/,
  );
});

test("a body of very many objects is refused before it is parsed", async () => {
  const rules = range(50_000, () => ({}));
  const answer = await api.put(`/envs/${project.env.id}/flags/a/state`, { defaultValue: true, rules });
  assert.match(refused(answer, 413, "payload_too_large").error, /50000 JSON objects/);
});

test("one entry of a project, or another vendor's file, cannot hold objects without bound either", async () => {
  const flags = [{ key: "a", type: "json", defaultValue: range(50_000, () => ({})) }];
  const document = { formatVersion: 1, environments: [], segments: [], flags };
  const applied = await api.put(`/projects/${project.id}/export`, document);
  assert.match(refused(applied, 413, "payload_too_large").error, /^flags\[0]: .*50000 JSON objects/);
  const imported = await api.post(`/envs/${project.env.id}/import?format=unleash`, {
    features: range(200_000, () => ({})),
  });
  assert.match(refused(imported, 413, "payload_too_large").error, /200000 JSON objects/);
});

test("signing in, which anyone may try, takes only a small body", async () => {
  const answer = await v1(burgee.as()).post("/sessions", { token: "x".repeat(64 * 1024) });
  assert.match(refused(answer, 413, "payload_too_large").error, /64 KiB/);
});

test("deep nesting is refused on a management route, and is harmless in a context", async () => {
  const deep = `${"[".repeat(40_000)}${"]".repeat(40_000)}`;
  const flag = `{"key":"deep","type":"json","defaultValue":${deep}}`;
  assert.match(invalid(await api.post(`/projects/${project.id}/flags`, flag)).error, /nested/);

  await createFlag(burgee, project, {
    key: "reader",
    rules: [{ if: { field: "x", $equals: 1 }, value: true }],
  });
  const single = await sdk.post(
    "/v1/evaluate",
    `{"flag_key":"reader","context":{"key":"u","attributes":{"x":${deep}}}}`,
  );
  const explained = await api.post(
    `/envs/${project.env.id}/evaluate`,
    `{"explain":true,"context":{"x":${deep}}}`,
  );
  for (const answer of [single, explained]) {
    if (answer.status === 200) assert.doesNotMatch(answer.text, /"value":true/);
    else assert.match(invalid(answer).error, /nested|deep/);
  }
});

test("a member's text is never read as more JSON, however its name is spelled", async () => {
  const [reserved, inner] = ["$serde_json::private::RawValue", `${"[".repeat(100)}${"]".repeat(100)}`];
  for (const name of [reserved, reserved.replace("_", "\\u005f")]) {
    const value = `${"[".repeat(60)}{"${name}" : "${inner}"}${"]".repeat(60)}`;
    const flag = `{"key":"smuggled","type":"json","defaultValue":${value}}`;
    for (const answer of [
      await api.post(`/projects/${project.id}/flags`, flag),
      await api.put(
        `/projects/${project.id}/export`,
        `{"formatVersion":1,"environments":[],"segments":[],"flags":[${flag}]}`,
      ),
      await api.post(
        `/envs/${project.env.id}/import?format=launchdarkly`,
        `{"flags":{"a":{"variations":[${value}]}}}`,
      ),
    ]) {
      assert.match(invalid(answer).error, /cannot be named/);
    }
  }
  const { fallbackValue } = await createFlag(burgee, project, {
    type: "json",
    defaultValue: { a: reserved },
  });
  assert.deepEqual(fallbackValue, { a: reserved });
});

test("an imported value is skipped at every depth that is too deep", async () => {
  const rollout = { variations: [0, 1].map((variation) => ({ variation, weight: 50_000 })) };
  const flagOf = (depth) => ({
    on: true,
    variations: [JSON.parse(`${"[".repeat(depth)}${"]".repeat(depth)}`), 0],
    offVariation: 1,
    fallthrough: { rollout },
  });
  const flags = Object.fromEntries(range(12, (n) => [`deep-${n}`, flagOf(118 + n)]));
  const { imported, skipped } = ok(
    await api.post(`/envs/${project.env.id}/import?format=launchdarkly`, { flags }),
  );
  assert.deepEqual([imported, skipped.length], [[], 12]);
});

test("a request names at most 10,000 keys", async () => {
  const [most, context] = [range(10_000, String), { key: "ada" }];
  assert.equal(
    Object.keys(ok(await sdk.post("/v1/evaluate/bulk", { flag_keys: most, context }))).length,
    10_000,
  );
  const keys = [...most, "a"];
  assert.match(
    invalid(await sdk.post("/v1/evaluate/bulk", { flag_keys: keys, context }), "flag_keys").error,
    /10000/,
  );
  invalid(await api.post(`/envs/${project.env.id}/evaluate`, { keys }), "keys");
});

test("a preview takes at most 100 contexts", async () => {
  const preview = (count) =>
    api.post(`/envs/${project.env.id}/preview`, {
      key: "a",
      state: { defaultValue: true, rules: [] },
      contexts: range(count, (key) => ({ key })),
    });
  assert.equal(ok(await preview(100)).results.length, 100);
  assert.match(invalid(await preview(101), "contexts").error, /100/);
});
