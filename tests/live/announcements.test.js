// Whatever can alter a result is announced, and a client key hears only of the flags that it sees.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createEnvironment,
  createExperiment,
  createFlag,
  eventually,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";
import {
  createBanner,
  fromNow,
  heard,
  published,
  readBanner,
  setBanner,
  statusOf,
  subscribe,
  updatesOf,
} from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [writer, edge] = burgee.isolates;
const { root } = writer;
after(() => burgee.dispose());

/** Waits for the next event, which must be about `flag`, and gives the banner as a refetch then finds it. */
async function refetchAfter(stream, env, flag, action = "upsert") {
  const { json } = await stream.next("flag-update");
  assert.deepEqual([json.flag_id, json.action], [flag.id, action]);
  return (await readBanner(edge, env)).value;
}

const asClient = (env) => ({ key: env.clientKey });

test("creating, toggling, archiving and deleting a flag are announced", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  const other = await createFlag(burgee, project);
  await refetchAfter(stream, env, other);
  ok(await root.post(`/api/v1/flags/${other.id}/toggle`));
  await refetchAfter(stream, env, other);
  ok(await root.delete(`/api/v1/projects/${project.id}/flags/${other.key}`));
  await refetchAfter(stream, env, other, "delete");
  ok(await root.patch(`/api/v1/flags/${flag.id}`, { status: "archived" }));
  assert.equal(await refetchAfter(stream, env, flag, "delete"), undefined);
});

test("a description, and a change in another environment, are not announced", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env);
  ok(await root.patch(`/api/v1/flags/${flag.id}`, { description: "Words", tags: ["tag"] }));
  await setBanner(writer, await createEnvironment(burgee, project, "staging"), "elsewhere");
  const version = await setBanner(writer, env, "here");
  assert.equal(version, stream.connected.json.version + 1);
  assert.equal((await stream.next("flag-update")).json.version, version);
});

test("a segment's change is announced for the flags that use it", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  ok(await root.post(`/api/v1/projects/${project.id}/segments`, { key: "beta" }));
  const version = await setBanner(writer, env, "old", [{ if: { $segment: "beta" }, value: "beta" }]);
  await readBanner(edge, env, { min_version: version });
  const streams = [await subscribe(t, edge, env), await subscribe(t, edge, env, asClient(env))];
  const state = { rules: [], allowList: ["anonymous"], denyList: [] };
  ok(await root.put(`/api/v1/envs/${env.id}/segments/beta/state`, state));
  for (const stream of streams) assert.equal(await refetchAfter(stream, env, flag), "beta");
});

test("a rollback and a promotion are announced", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  const staging = await createEnvironment(burgee, project, "staging");
  await setBanner(writer, staging, "promoted");
  const stream = await subscribe(t, edge, env, asClient(env));
  ok(await root.post(`/api/v1/envs/${env.id}/promote`, { from: staging.id }));
  assert.equal(await refetchAfter(stream, env, flag), "promoted");
  ok(await root.post(`/api/v1/envs/${env.id}/rollback`, { version: stream.connected.json.version }));
  assert.equal(await refetchAfter(stream, env, flag), "old");
});

test("a scheduled toggle is announced when it happens", async (t) => {
  const { env, flag } = await createBanner(burgee);
  await readBanner(edge, env, { min_version: await setBanner(writer, env, "on") });
  const stream = await subscribe(t, edge, env, asClient(env));
  ok(await root.patch(`/api/v1/flags/${flag.id}`, { scheduled_at: fromNow(burgee, 500) }));
  assert.equal(await refetchAfter(stream, env, flag), "old");
});

test("starting and stopping an experiment are announced", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const { id } = await createExperiment(burgee, flag, ["a", "b"]);
  const stream = await subscribe(t, edge, env, asClient(env));
  ok(await root.post(`/api/v1/experiments/${id}/start`));
  assert.match(await refetchAfter(stream, env, flag), /^[ab]$/);
  ok(await root.post(`/api/v1/experiments/${id}/stop`));
  assert.equal(await refetchAfter(stream, env, flag), "old");
});

const afterBoundary = (ms) => [{ if: { field: "$now", $after: fromNow(burgee, ms) }, value: "launched" }];

test("a $now boundary is announced once it has passed, with no write", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env, asClient(env));
  const version = await setBanner(writer, env, "old", afterBoundary(30_000));
  assert.equal(await refetchAfter(stream, env, flag), "old");
  await burgee.advanceClock(31_000);
  assert.equal(await refetchAfter(stream, env, flag), "launched");
  assert.equal((await statusOf(writer, env)).version, version);
  assert.equal(new Set(updatesOf(stream).map(({ id }) => id)).size, 2);
});

test("a boundary that passed while nobody listened is caught up on, even after a hub restart", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const first = await subscribe(t, edge, env);
  const { id } = await heard(first, await setBanner(writer, env, "old", afterBoundary(60_000)));
  first.close();
  await burgee.objects.restart("HUB");
  await burgee.advanceClock(61_000);
  assert.equal(await refetchAfter(await subscribe(t, edge, env, { lastEventId: id }), env, flag), "launched");
});

test("a boundary centuries away does not keep a stream from opening", async (t) => {
  const { env } = await createBanner(burgee);
  const rules = [{ if: { field: "$now", $before: "9999-01-01" }, value: "for now" }];
  await setBanner(writer, env, "old", rules);
  await published(burgee, env);
  const stream = await subscribe(t, edge, env);
  const version = await setBanner(writer, env, "new", rules);
  await heard(stream, version);
  assert.equal((await published(burgee, env)).publishedVersion, version);
});

test("a ramp is announced every 30 s while it moves, and at its end", async (t) => {
  const { env, flag } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env, asClient(env));
  const ramp = { from: 0, to: 100, start: fromNow(burgee, -1000), end: fromNow(burgee, 85_000) };
  await setBanner(writer, env, "old", [{ value: "ramped", ramp }]);
  await refetchAfter(stream, env, flag);
  for (let step = 0; step < 3; step += 1) {
    await burgee.advanceClock(30_000);
    await refetchAfter(stream, env, flag);
  }
  assert.equal((await readBanner(edge, env)).value, "ramped");
  assert.equal(updatesOf(stream).length, 4);
});

test("a client key hears nothing of hidden flags, live or in a catch-up", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  const [server, client] = [await subscribe(t, edge, env), await subscribe(t, edge, env, asClient(env))];
  const hidden = await createFlag(burgee, project, { key: "hidden" });
  await setState(burgee, env, "hidden", { rules: [], defaultValue: true });
  ok(await root.post(`/api/v1/projects/${project.id}/segments`, { key: "unused" }));
  ok(await root.delete(`/api/v1/projects/${project.id}/flags/hidden`));
  await heard(server, (await statusOf(writer, env)).version);
  assert.ok(server.text.includes(hidden.id));

  const returning = await subscribe(t, edge, env, { key: env.clientKey, lastEventId: client.connected.id });
  const version = await setBanner(writer, env, "new");
  for (const stream of [client, returning]) {
    await heard(stream, version);
    assert.deepEqual(
      updatesOf(stream).map(({ json }) => [json.flag_id, json.version]),
      [[flag.id, version]],
    );
  }
});

test("a client key hears of a visible flag whose hidden prerequisite changed", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  const gate = await createFlag(burgee, project, { key: "gate" });
  const stream = await subscribe(t, edge, env, asClient(env));
  await setState(burgee, env, "banner", {
    rules: [],
    defaultValue: "open",
    prerequisites: [{ key: "gate" }],
  });
  assert.equal(await refetchAfter(stream, env, flag), "old");
  await setState(burgee, env, "gate", { rules: [], defaultValue: true });
  assert.equal(await refetchAfter(stream, env, flag), "open");
  assert.ok(!stream.text.includes(gate.id));
});

test("to a client key, hiding a flag deletes it and showing it creates it", async (t) => {
  const { project, env, flag } = await createBanner(burgee);
  const stream = await subscribe(t, edge, env, asClient(env));
  for (const [clientVisible, action] of [
    [false, "delete"],
    [true, "upsert"],
  ]) {
    ok(await root.patch(`/api/v1/projects/${project.id}/flags/banner`, { clientVisible }));
    await refetchAfter(stream, env, flag, action);
    const values = ok(await edge.as(env.clientKey).get("/v1/client/production/flags"));
    assert.equal("banner" in values, clientVisible);
  }
});

test("a version that alters many flags sends at most ten events", async (t) => {
  const { project, env } = await createBanner(burgee);
  ok(await root.post(`/api/v1/projects/${project.id}/segments`, { key: "beta" }));
  const rules = [{ if: { $segment: "beta" }, value: true }];
  for (let index = 0; index < 12; index += 1) await createFlag(burgee, project, { rules });
  const stream = await subscribe(t, writer, env);
  const state = { rules: [], allowList: ["ada"], denyList: [] };
  ok(await root.put(`/api/v1/envs/${env.id}/segments/beta/state`, state));
  await eventually(() => updatesOf(stream).length > 0);
  await heard(stream, await setBanner(writer, env, "last"));
  assert.equal(updatesOf(stream).length, 10 + 1);
});
