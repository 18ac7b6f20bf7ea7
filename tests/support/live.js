// For tests of streams, freshness and faults.
//
//   const { project, env, flag } = await createBanner(burgee);   // a published string flag "banner", at "old"
//   const version = await setBanner(isolate, env, "new");
//   const { value, version } = await readBanner(isolate, env, { min_version });
//   await published(burgee, env);                                // until KV has all that D1 has
//   const stream = await subscribe(t, isolate, env, { key, lastEventId });   // connected, and closed after t
//   const socket = await openSocket(t, isolate, token, { workspace_id });    // events, isOpen(), closeCode
//   const flag = await createSwitch(burgee, project, { scheduled_at });      // through /api/v1/flags

import assert from "node:assert/strict";
import { once } from "node:events";
import { ok } from "./client.js";
import { eventually } from "./eventually.js";
import { createFlag, createProject } from "./fixtures.js";
import { openStream } from "./sse.js";

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

export const versionOf = ({ headers }) => Number(headers.get("x-ruleset-version"));

export const statusOf = async ({ root }, env) => ok(await root.get(`/api/v1/envs/${env.id}/status`));

export const published = (burgee, env) =>
  eventually(
    async () => {
      const status = await statusOf(burgee, env);
      assert.ok(status.isPublished, `KV is still behind: ${JSON.stringify(status)}`);
      return status;
    },
    { timeout: 20_000, interval: 50 },
  );

export async function createBanner(burgee) {
  const project = await createProject(burgee);
  const fields = { key: "banner", type: "string", defaultValue: "old", clientVisible: true };
  const flag = await createFlag(burgee, project, fields);
  // Skips the second that KV wants between writes.
  await burgee.advanceClock(1100);
  await published(burgee, project.env);
  return { project, env: project.env, flag };
}

export async function setBanner({ root }, env, defaultValue, rules = []) {
  const answer = await root.put(`/api/v1/envs/${env.id}/flags/banner/state`, { rules, defaultValue });
  ok(answer);
  return versionOf(answer);
}

export async function readBanner(isolate, env, query = {}) {
  const path = `/v1/client/${env.key}/flags?${new URLSearchParams(query)}`;
  const answer = await isolate.as(env.serverKey).get(path);
  return { value: ok(answer).banner, version: versionOf(answer) };
}

export const kvKey = (env) => `environment:${env.id}`;

export const versionInKv = async ({ kv }, env) =>
  JSON.parse(await kv.get(kvKey(env))).content.environment.version;

export const streamUrl = ({ url }, env, key = env.serverKey) => `${url}/v1/stream/${env.key}?api_key=${key}`;

export async function subscribe(t, isolate, env, { key, lastEventId } = {}) {
  const headers = lastEventId === undefined ? {} : { "Last-Event-ID": lastEventId };
  const stream = await openStream(streamUrl(isolate, env, key), { headers });
  t.after(() => stream.close());
  stream.connected = await stream.next("connected");
  return stream;
}

export const updatesOf = (stream) => stream.events.filter(({ event }) => event === "flag-update");

/** The first `flag-update` of at least this version. */
export const heard = (stream, version, options) =>
  eventually(() => {
    const update = updatesOf(stream).find(({ json }) => json.version >= version);
    assert.ok(
      update,
      `Version ${version} was not announced. The stream so far:\n${stream.text.slice(-2000)}`,
    );
    return update;
  }, options);

export async function openSocket(t, { url }, token, query) {
  const address = `${url.replace("http", "ws")}/api/v1/ws?${new URLSearchParams(query)}`;
  const socket = new WebSocket(address, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
  t.after(() => socket.close());
  const listener = {
    events: [],
    isOpen: () => socket.readyState === WebSocket.OPEN,
    send: (text) => socket.send(text),
  };
  socket.addEventListener("message", ({ data }) =>
    listener.events.push(data === "pong" ? data : JSON.parse(data)),
  );
  socket.addEventListener("close", ({ code }) => (listener.closeCode = code));
  const [{ type }] = await Promise.race([once(socket, "open"), once(socket, "error")]);
  assert.equal(type, "open", "The socket was refused.");
  return listener;
}

let switches = 0;

/** A flag that is off, and so answers with the reason `DISABLED` until it is toggled. */
export async function createSwitch({ root }, project, fields) {
  const key = `switch-${(switches += 1)}`;
  return ok(await root.post("/api/v1/flags", { project_id: project.id, key, name: key, ...fields })).data;
}

export const showFlag = async ({ root }, flag) => ok(await root.get(`/api/v1/flags/${flag.id}`)).data;

/** The flag's audit entries with this action. */
export async function audited({ root }, flag, action) {
  const { data } = ok(await root.get(`/api/v1/flags/${flag.id}/audit-log?limit=200`));
  return data.filter((entry) => entry.action === action);
}

/** Makes every write to the flag fail with `message`. Gives the function that mends it. */
export async function breakWritesTo({ db }, flag, message) {
  const trigger = `CREATE TRIGGER broken BEFORE INSERT ON audit_items WHEN new.item_id = '${flag.id}'
                   BEGIN SELECT raise(ABORT, '${message}'); END`;
  await db.prepare(trigger).run();
  return () => db.prepare("DROP TRIGGER broken").run();
}

/** A time on the harness's clock. */
export const fromNow = (burgee, ms) => new Date(burgee.now() + ms).toISOString();

/** Moves the clock in steps until `check` passes, and fails once it has moved by `limit`. */
export async function withinClock(burgee, limit, check, step = limit / 10) {
  for (let moved = 0; moved < limit; moved += step) {
    await burgee.advanceClock(step);
    try {
      return await eventually(check, { timeout: 0 });
    } catch {
      // The last try, below, reports why.
    }
  }
  return eventually(check);
}
