// The SDK in Node, against the real Burgee.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { OpenFeature, ProviderEvents } from "@openfeature/server-sdk";
import { BurgeeProvider } from "../../build/sdk/openfeature.js";
import { analytics } from "../analytics/support.js";
import {
  createExperiment,
  createFlag,
  createWorkspace,
  eventually,
  HOUR,
  ok,
  PATIENTLY,
  setState,
  startBurgee,
} from "../support/index.js";
import { connect, createApp, installedIn, open, PRO } from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
const workspace = await createWorkspace(burgee, { strictRateLimit: 0 });
const ada = { targetingKey: "ada", plan: "pro" };

async function setUp() {
  const { project, env, key, keyId } = await createApp(burgee, { workspace });
  const flag = await createFlag(burgee, project, { key: "pro", rules: PRO });
  const switchOff = () => setState(burgee, env, "pro", { enabled: false, rules: PRO, defaultValue: false });
  return {
    project,
    env,
    flag,
    keyId,
    switchOff,
    options: { url: burgee.isolates[1].url, key, timeoutMs: PATIENTLY.timeout },
  };
}

test("10,000 evaluations show exactly in the analytics, across a new version", async (t) => {
  const { project, flag, options } = await setUp();
  const flags = await open(t, options);
  for (let n = 0; n < 10_000; n++) {
    const context = { targetingKey: `user-${n % 1000}`, plan: n % 4 === 0 ? "pro" : "free" };
    if (n % 2 === 0) flags.value("pro", context, false);
    else flags.all(context);
    if (n !== 5000) continue;
    await createFlag(burgee, project, { key: "other" });
    await eventually(() => flags.evaluate("other").reason !== "NOT_FOUND");
  }
  assert.equal(await flags.close(), true);
  const { by_value, last_24h } = await analytics(burgee, flag);
  assert.deepEqual(by_value, { true: 2500, false: 7500 });
  assert.deepEqual([last_24h.evaluations, last_24h.unique_contexts], [10_000, 1000]);
});

test("a report whose answer is lost is sent again by the timer, and counted once", async (t) => {
  const { flag, options } = await setUp();
  const flags = await open(t, { ...options, reportIntervalMs: 100 });
  const { faults } = burgee.isolates[1];
  t.after(() => faults.heal());
  await faults.fail("HUB", { when: "after" });
  const errors = [];
  flags.on("error", (error) => errors.push(error));
  flags.value("pro", ada, false);
  await eventually(() => errors.length > 0);
  flags.value("pro", ada, false);
  await faults.heal();
  await eventually(async () => assert.deepEqual((await analytics(burgee, flag)).by_value, { true: 2 }));
});

test("an experiment gets its exposures, more than one report holds, and credits a conversion", async (t) => {
  const { env, flag, options } = await setUp();
  const { id } = await createExperiment(burgee, flag, [true, false]);
  ok(await burgee.root.post(`/api/v1/experiments/${id}/start`));
  const flags = await open(t, options);
  await eventually(() => flags.evaluate("pro", { key: "user-0" }).experimentId === id);
  const served = { true: 0, false: 0 };
  for (let n = 0; n < 20_500; n++) served[flags.evaluate("pro", { key: `user-${n}` }).variant] += 1;
  ok(await burgee.as(env.serverKey).post("/v1/track", { experiment_id: id, user_id: "user-7" }));
  await eventually(() => flags.flush(), PATIENTLY);

  const { variants } = ok(await burgee.root.get(`/api/v1/experiments/${id}/results`)).data;
  assert.deepEqual(
    variants.map(({ exposures }) => exposures),
    [served.true, served.false],
  );
  assert.equal(variants[0].conversions + variants[1].conversions, 1);
});

test("a change comes by the stream, with no poll, and names its flag", async (t) => {
  const { project, options, switchOff } = await setUp();
  const flags = await open(t, { ...options, pollIntervalMs: HOUR });
  await createFlag(burgee, project, { key: "other" });
  await eventually(() => "other" in flags.all());
  const changes = [];
  flags.on("change", () => assert.fail("One listener's fault must not stop the next."));
  flags.on("change", (change) => changes.push(change));
  await switchOff();
  await eventually(() => flags.evaluate("pro", ada).reason === "DISABLED");
  assert.deepEqual(changes, [{ version: flags.status.version, keys: ["pro"] }]);
});

test("killing Burgee changes no answer, and the SDK catches up and reports when it returns", async (t) => {
  const { flag, options, switchOff } = await setUp();
  const flags = await open(t, options);
  const heard = [];
  for (const name of ["stale", "fresh"]) flags.on(name, () => heard.push(name));
  await burgee.kill();
  await eventually(() => flags.status.isStale);
  assert.equal(flags.value("pro", ada, false), true);
  assert.equal(await flags.flush(), false);
  await assert.rejects(connect({ ...options, timeoutMs: 300 }), { code: "unavailable" });
  const restarted = await open(t, { ...options, ruleset: flags.savedRuleset() });
  assert.deepEqual([restarted.value("pro", ada, false), restarted.status.isStale], [true, true]);

  const { version } = flags.status;
  await burgee.restart();
  await switchOff();
  for (const client of [flags, restarted]) {
    await eventually(() => client.status.version > version && !client.status.isStale, PATIENTLY);
    assert.equal(await client.flush(), true);
  }
  assert.deepEqual(heard, ["stale", "fresh"]);
  assert.deepEqual((await analytics(burgee, flag)).by_value, { true: 2 });
  assert.equal(flags.evaluate("pro", ada).reason, "DISABLED");
});

test("a key of another kind is refused, and a revoked one leaves the SDK serving and stale", async (t) => {
  const { env, keyId, options } = await setUp();
  await assert.rejects(connect({ ...options, key: env.serverKey }), {
    code: "refused",
    message: /in-process/,
  });
  const flags = await open(t, { ...options, pollIntervalMs: 200 });
  ok(await burgee.root.delete(`/api/v1/envs/${env.id}/keys/${keyId}`));
  await eventually(() => flags.status.error?.code === "refused");
  assert.equal(flags.value("pro", ada, false), true);
});

test("an application that never closes the SDK still exits", async (t) => {
  const { options } = await setUp();
  const script = `
    import { connect } from "@burgee/sdk";
    const flags = await connect(${JSON.stringify({ ...options, reportIntervalMs: 100 })});
    setTimeout(() => console.log(flags.value("pro", { plan: "pro" }, false)), 500);`;
  const run = promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], {
    cwd: installedIn(t),
    ...PATIENTLY,
  });
  assert.equal((await run).stdout, "true\n");
});

test("the OpenFeature provider gives OpenFeature's reasons, errors and events", async (t) => {
  const { options, switchOff } = await setUp();
  t.after(() => OpenFeature.close());
  await OpenFeature.setProviderAndWait(new BurgeeProvider(options));
  const client = OpenFeature.getClient();
  const summary = ({ value, reason, errorCode }) => [value, errorCode ?? reason];
  const pro = async (context) => summary(await client.getBooleanDetails("pro", false, context));
  assert.deepEqual(await pro(ada), [true, "TARGETING_MATCH"]);
  assert.deepEqual(await pro({ plan: "x".repeat(2e6) }), [false, "INVALID_CONTEXT"]);
  assert.deepEqual(summary(await client.getStringDetails("pro", "no", ada)), ["no", "TYPE_MISMATCH"]);
  assert.deepEqual(summary(await client.getNumberDetails("missing", 1)), [1, "FLAG_NOT_FOUND"]);

  const changed = [];
  client.addHandler(ProviderEvents.ConfigurationChanged, ({ flagsChanged }) => changed.push(...flagsChanged));
  await switchOff();
  await eventually(() => assert.deepEqual(changed, ["pro"]));
  assert.deepEqual(await pro(ada), [false, "DISABLED"]);

  await burgee.kill();
  await eventually(() => client.providerStatus === "STALE");
  await assert.rejects(
    OpenFeature.setProviderAndWait("late", new BurgeeProvider({ ...options, timeoutMs: 1000 })),
  );
  const late = OpenFeature.getClient("late");
  assert.equal((await late.getBooleanDetails("pro", true)).errorCode, "PROVIDER_NOT_READY");
  await burgee.restart();
  await eventually(() => client.providerStatus === "READY" && late.providerStatus === "READY", PATIENTLY);
  assert.equal(await late.getBooleanValue("pro", true, ada), false);
});
