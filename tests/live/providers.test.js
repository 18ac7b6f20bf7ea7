// OpenFeature's published providers, as they come.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { OFREPProvider } from "@openfeature/ofrep-provider";
import { OFREPWebProvider } from "@openfeature/ofrep-web-provider";
import { OpenFeature as server } from "@openfeature/server-sdk";
import { OpenFeature as web } from "@openfeature/web-sdk";
import { EventSource } from "eventsource";
import { createFlag, eventually, startBurgee } from "../support/index.js";
import { createBanner, readBanner, setBanner, statusOf } from "../support/live.js";

// A browser has this built in.
globalThis.EventSource = EventSource;

const burgee = await startBurgee({ isolates: 2, faults: true });
const [writer, edge] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => Promise.all([web.clearProviders(), server.clearProviders(), burgee.faults.heal()]));

const forPro = [{ if: { field: "plan", $equals: "pro" }, value: "pro" }];

async function webClient(env, context) {
  const provider = new OFREPWebProvider({ baseUrl: edge.url, headers: [["X-API-Key", env.clientKey]] });
  await web.setProviderAndWait(provider, context);
  return web.getClient();
}

async function serverClient(key) {
  await server.setProviderAndWait(new OFREPProvider({ baseUrl: edge.url, headers: { "X-API-Key": key } }));
  return server.getClient();
}

test("the web provider sees changes live, through a stale KV and a restart of the hub", async () => {
  const { env } = await createBanner(burgee);
  await burgee.faults.staleKv();
  const client = await webClient(env, { targetingKey: "ada" });
  assert.equal(client.getStringValue("banner", "fallback"), "old");
  await eventually(async () => (await statusOf(writer, env)).streams === 1);

  await setBanner(writer, env, "live");
  await eventually(() => client.getStringValue("banner", "fallback") === "live");
  await burgee.objects.restart("HUB");
  await setBanner(writer, env, "still live");
  await eventually(() => client.getStringValue("banner", "fallback") === "still live");
});

test("the web provider corrects a first fetch that came from a stale isolate", async () => {
  const { env } = await createBanner(burgee);
  await burgee.faults.staleKv();
  await setBanner(writer, env, "new");
  const client = await webClient(env, { targetingKey: "ada" });
  await eventually(() => client.getStringValue("banner", "fallback") === "new");
});

test("the web provider sees a changed attribute under the same targetingKey, and no hidden flag", async () => {
  const { project, env } = await createBanner(burgee);
  await createFlag(burgee, project, { key: "hidden", defaultValue: true });
  await readBanner(edge, env, { min_version: await setBanner(writer, env, "free", forPro) });
  const client = await webClient(env, { targetingKey: "ada", plan: "free" });
  assert.equal(client.getStringValue("banner", "fallback"), "free");

  await web.setContext({ targetingKey: "ada", plan: "pro" });
  const { value, reason } = client.getStringDetails("banner", "fallback");
  assert.deepEqual([value, reason], ["pro", "TARGETING_MATCH"]);
  assert.equal(client.getBooleanDetails("hidden", false).errorCode, "FLAG_NOT_FOUND");
});

test("the server provider evaluates each type for each context, and reports each error", async () => {
  const { project, env } = await createBanner(burgee);
  await createFlag(burgee, project, { key: "on", defaultValue: true });
  await createFlag(burgee, project, { key: "limit", type: "number", defaultValue: 2.5 });
  await createFlag(burgee, project, { key: "theme", type: "json", defaultValue: { dark: true } });
  await readBanner(edge, env, { min_version: await setBanner(writer, env, "free", forPro) });
  const client = await serverClient(env.serverKey);
  const ada = { targetingKey: "ada" };

  assert.equal(await client.getBooleanValue("on", false, ada), true);
  assert.equal(await client.getNumberValue("limit", 0, ada), 2.5);
  assert.deepEqual(await client.getObjectValue("theme", {}, ada), { dark: true });
  assert.equal(await client.getStringValue("banner", "fallback", ada), "free");
  const { value, reason } = await client.getStringDetails("banner", "fallback", { ...ada, plan: "pro" });
  assert.deepEqual([value, reason], ["pro", "TARGETING_MATCH"]);

  assert.equal((await client.getBooleanDetails("unknown", false, ada)).errorCode, "FLAG_NOT_FOUND");
  assert.equal((await client.getBooleanDetails("banner", false, ada)).errorCode, "TYPE_MISMATCH");

  await setBanner(writer, env, "changed");
  await eventually(async () => (await client.getStringValue("banner", "fallback", ada)) === "changed");
});

test("with a wrong key the server provider falls back on the caller's default", async () => {
  const client = await serverClient("made-up");
  const { value, reason } = await client.getStringDetails("banner", "fallback", { targetingKey: "ada" });
  assert.deepEqual([value, reason], ["fallback", "ERROR"]);
});
