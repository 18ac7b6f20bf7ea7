// What an SDK key, or an address that stands for one, gives away, and from where it may be used.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import xxhash from "xxhash-wasm";
import {
  createEnvironment,
  createFlag,
  createProject,
  createSdkKey,
  eventually,
  ok,
  openStream,
  startBurgee,
} from "../support/index.js";
import { createBanner, published, setBanner } from "../support/live.js";

const BULK = "/ofrep/v1/evaluate/flags";
const burgee = await startBurgee({ isolates: 2, faults: true });
const [writer, edge] = burgee.isolates;
const anyone = edge.as();
after(() => burgee.dispose());

test("a client key is not told which rule matched", async () => {
  const project = await createProject(burgee);
  const rules = [{ id: "acme-before-the-merger", value: true }];
  await createFlag(burgee, project, { key: "beta", clientVisible: true, rules });
  const { id, clientKey, serverKey } = project.env;
  for (const body of [{}, { keys: ["beta"] }]) {
    const asked = async (key) =>
      ok(await burgee.as(key).post(`/api/v1/envs/${id}/evaluate`, body)).evaluations.beta;
    assert.deepEqual(await asked(clientKey), {
      value: true,
      reason: "TARGETED",
      ruleId: null,
      variant: null,
    });
    assert.equal((await asked(serverKey)).ruleId, rules[0].id);
  }
});

const streamAddress = async (key) => ok(await edge.as(key).post(BULK, {})).eventStreams[0].url;

async function listen(t, url) {
  const stream = await openStream(url);
  t.after(() => stream.close());
  await eventually(() => stream.comments.includes("connected"));
  return stream;
}

const hears = (stream, version) =>
  eventually(() => stream.events.some(({ json }) => json.etag === `${version}`));

test("OFREP's stream address holds a token that opens that stream and nothing else", async (t) => {
  const { env } = await createBanner(burgee);
  const url = await streamAddress(env.serverKey);
  assert.ok(!url.includes(env.serverKey.split("_")[3]), url);
  await hears(await listen(t, url), await setBanner(writer, env, "new"));

  const token = new URL(url).searchParams.get("token");
  assert.equal((await edge.as(token).post(BULK, {})).status, 401);
  for (const path of [
    "/v1/client/production/flags",
    "/v1/stream/production",
    `/api/v1/envs/${env.id}/ruleset/version`,
  ]) {
    assert.equal((await edge.as(token).get(path)).status, 401, path);
    for (const name of ["token", "api_key"])
      assert.equal((await anyone.get(`${path}?${name}=${token}`)).status, 401, path);
  }

  const { h64 } = await xxhash();
  const body = [...token.split("_").slice(0, 4), "0".repeat(32)].join("_");
  const wellFormed = `${body}_${(h64(body) & 0xff_ffffn).toString(16).padStart(6, "0")}`;
  for (const wrong of ["", token.slice(0, -1), wellFormed, env.serverKey]) {
    assert.equal((await anyone.get(`/ofrep/v1/events?token=${wrong}`)).status, 401, wrong);
  }
});

test("a client key's stream address hears nothing of hidden flags", async (t) => {
  const { project, env } = await createBanner(burgee);
  const stream = await listen(t, await streamAddress(env.clientKey));
  const before = await setBanner(writer, env, "before");
  await hears(stream, before);
  await createFlag(burgee, project, { key: "hidden" });
  await hears(stream, await setBanner(writer, env, "after"));
  assert.ok(!stream.events.some(({ json }) => json.etag === `${before + 1}`));
});

test("an address with the key itself still works, and revoking the key ends both kinds", async (t) => {
  const { env } = await createBanner(burgee);
  const { id, key } = await createSdkKey(burgee, env);
  const urls = [await streamAddress(key), `${edge.url}/ofrep/v1/events?api_key=${key}`];
  const streams = [await listen(t, urls[0]), await listen(t, urls[1])];
  ok(await writer.root.delete(`/api/v1/envs/${env.id}/keys/${id}`));
  await eventually(() => streams.every(({ ended }) => ended));
  await published(burgee, env);
  await burgee.advanceClock(90_000);
  for (const url of urls) assert.equal((await fetch(url)).status, 401);
});

test("a project with no environment yet has no flags to bootstrap or evaluate", async () => {
  const project = await createProject(burgee, { environments: [] });
  const bootstrap = () => burgee.root.get(`/api/v1/flags/bootstrap?project_id=${project.id}`);
  assert.deepEqual(ok(await bootstrap()), { flags: {} });
  const body = { project_id: project.id, environment: "staging", context: { userId: "ada" } };
  assert.deepEqual(ok(await burgee.root.post("/api/v1/flags/evaluate", body)), { flags: {} });

  await createEnvironment(burgee, project, "staging");
  assert.equal((await bootstrap()).status, 404, "once there are environments, a wrong name is an error");
});

test("a page on another origin may use every route that takes an SDK key, and no other", async () => {
  const { env } = await createProject(burgee);
  const origin = "https://shop.example";
  const preflight = (path) =>
    anyone.request("OPTIONS", path, undefined, {
      headers: {
        origin,
        "Access-Control-Request-Method": "GET",
        "Access-Control-Request-Headers": "x-api-key,if-none-match",
      },
    });
  const [probe, evaluate] = ["ruleset/version", "evaluate"].map((rest) => `/api/v1/envs/${env.id}/${rest}`);
  for (const path of [probe, evaluate]) {
    const { status, headers } = await preflight(path);
    assert.deepEqual([status, headers.get("access-control-allow-origin")], [204, "*"]);
    assert.match(headers.get("access-control-allow-headers"), /x-api-key.*if-none-match/);
    assert.equal(headers.get("access-control-allow-credentials"), null);
  }

  const client = edge.as(env.clientKey);
  const first = await client.get(probe, { headers: { origin } });
  const answers = [
    first,
    await client.get(probe, { headers: { origin, "If-None-Match": first.headers.get("etag") } }),
    await edge.as("made-up").get(probe, { headers: { origin } }),
    await client.post(evaluate, {}, { headers: { origin } }),
  ];
  assert.deepEqual(
    answers.map(({ status }) => status),
    [200, 304, 401, 200],
  );
  for (const { headers } of answers) {
    assert.equal(headers.get("access-control-allow-origin"), "*");
    assert.match(headers.get("access-control-expose-headers"), /ETag/);
  }

  for (const answer of [
    await preflight(`/api/v1/envs/${env.id}`),
    await edge.root.get(`/api/v1/envs/${env.id}`),
  ]) {
    assert.equal(answer.headers.get("access-control-allow-origin"), null);
  }
});
