// The WebSocket that carries a workspace's events.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import {
  ADMIN_TOKEN,
  createFlag,
  createMember,
  createProject,
  createToken,
  createWorkspace,
  eventually,
  ok,
  startBurgee,
} from "../support/index.js";
import { fromNow, openSocket } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [{ root, faults }, edge] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

const flagsOf = (workspace, rest = "") => `/api/v1/feature-flags${rest}?workspace_id=${workspace.id}`;
const define = async (workspace, key) => ok(await root.post(flagsOf(workspace), { key }));
const summary = ({ events }) => events.map(({ type, payload }) => `${type} ${payload.key}`);
const hears = (socket, line) => eventually(() => assert.ok(summary(socket).includes(line), line));

async function listenAsViewer(t) {
  const workspace = await createWorkspace(burgee);
  const member = await createMember(burgee, workspace, "viewer");
  return {
    workspace,
    member,
    socket: await openSocket(t, edge, member.token, { workspace_id: workspace.id }),
  };
}

test("each of the five writes sends its event", async (t) => {
  const { workspace, socket } = await listenAsViewer(t);
  const writes = {
    created: () => root.post(flagsOf(workspace), { key: "five" }),
    updated: () => root.patch(flagsOf(workspace, "/five"), { percentage: 50 }),
    override_set: () => root.put(flagsOf(workspace, "/five/override"), { enabled: true }),
    override_cleared: () => root.delete(flagsOf(workspace, "/five/override")),
    deleted: () => root.delete(flagsOf(workspace, "/five")),
  };
  for (const [name, write] of Object.entries(writes)) {
    ok(await write());
    await hears(socket, `feature_flag.${name} five`);
  }
  const channel = `workspace:${workspace.id}`;
  assert.deepEqual(
    socket.events,
    Object.keys(writes).map((name) => ({ type: `feature_flag.${name}`, channel, payload: { key: "five" } })),
  );
});

test("a refused write sends nothing, and of racing clears only the one that removed a row is sent", async (t) => {
  const { workspace, socket } = await listenAsViewer(t);
  const override = flagsOf(workspace, "/quiet/override");
  await define(workspace, "quiet");
  assert.equal((await root.post(flagsOf(workspace), { key: "quiet" })).status, 409);
  assert.equal((await root.put(override, {})).status, 400);
  assert.equal((await root.delete(override)).status, 204);
  ok(await root.put(override, { enabled: false }));
  (await Promise.all([root, edge.root, root].map((client) => client.delete(override)))).forEach(ok);
  await define(workspace, "quiet-end");
  await hears(socket, "feature_flag.created quiet-end");
  assert.deepEqual(summary(socket).toSorted(), [
    "feature_flag.created quiet",
    "feature_flag.created quiet-end",
    "feature_flag.override_cleared quiet",
    "feature_flag.override_set quiet",
  ]);
});

test("another workspace hears of definitions, on its own channel, and never of overrides", async (t) => {
  const [ours, theirs] = [await listenAsViewer(t), await listenAsViewer(t)];
  await define(ours.workspace, "shared");
  ok(await root.put(flagsOf(ours.workspace, "/shared/override"), { enabled: true }));
  ok(await root.delete(flagsOf(ours.workspace, "/shared/override")));
  await hears(ours.socket, "feature_flag.override_cleared shared");
  ok(await root.delete(flagsOf(ours.workspace, "/shared")));
  await hears(theirs.socket, "feature_flag.deleted shared");
  assert.deepEqual(summary(theirs.socket), ["feature_flag.created shared", "feature_flag.deleted shared"]);
  assert.ok(theirs.socket.events.every(({ channel }) => channel === `workspace:${theirs.workspace.id}`));
});

test("a socket needs a credential of that workspace", async (t) => {
  const { workspace } = await createProject(burgee);
  const foreign = await createProject(burgee);
  const stranger = await createMember(burgee, foreign.workspace, "owner");
  const member = await createMember(burgee, workspace, "owner");
  const query = { workspace_id: workspace.id };
  for (const token of [undefined, "made-up", stranger.token, foreign.env.serverKey]) {
    await assert.rejects(openSocket(t, edge, token, query), /refused/);
  }
  await assert.rejects(openSocket(t, edge, member.token, { ...query, project_id: foreign.id }), /refused/);
  assert.equal((await member.client.get(`/api/v1/ws?workspace_id=${workspace.id}`)).status, 426);
});

test("removing a member closes their socket and no other", async (t) => {
  const { workspace, member, socket } = await listenAsViewer(t);
  const kept = await openSocket(t, edge, ADMIN_TOKEN, { workspace_id: workspace.id });
  ok(await root.delete(`/api/v1/workspaces/${workspace.id}/members/${member.id}`));
  await eventually(() => !socket.isOpen());
  await define(workspace, "after-removal");
  await hears(kept, "feature_flag.created after-removal");
  assert.deepEqual(socket.events, []);
});

test("a token's socket closes when the token expires", async (t) => {
  const workspace = await createWorkspace(burgee);
  const { token } = await createToken(burgee, workspace, { expiresAt: fromNow(burgee, 600_000) });
  const socket = await openSocket(t, edge, token, { workspace_id: workspace.id });
  await burgee.advanceClock(600_000);
  await eventually(() => !socket.isOpen());
  // Node reports the code only when the connection itself drops, which workerd leaves until the object sleeps.
  await burgee.objects.restart("CHANNELS");
  await eventually(() => socket.closeCode === 4001);
});

test("a token that expires centuries from now can listen", async (t) => {
  // With no earlier alarm set, this token's expiry is the next one.
  const fresh = await startBurgee();
  t.after(() => fresh.dispose());
  const workspace = await createWorkspace(fresh);
  const { token } = await createToken(fresh, workspace, { expiresAt: "9999-01-01T00:00:00Z" });
  const socket = await openSocket(t, fresh, token, { workspace_id: workspace.id });
  ok(await fresh.root.post(flagsOf(workspace), { key: "far" }));
  await hears(socket, "feature_flag.created far");
});

test("a token hears only of the keys that it may read", async (t) => {
  const workspace = await createWorkspace(burgee);
  const { token } = await createToken(burgee, workspace, { keys: ["payments.*"] });
  const socket = await openSocket(t, edge, token, { workspace_id: workspace.id });
  await define(workspace, "search.ranking");
  await define(workspace, "payments.wallet");
  await hears(socket, "feature_flag.created payments.wallet");
  assert.equal(socket.events.length, 1);
});

test("project.changed goes only to a socket that asked for that project", async (t) => {
  const { workspace, member, socket: plain } = await listenAsViewer(t);
  const [watched, unwatched] = [
    await createProject(burgee, { workspace }),
    await createProject(burgee, { workspace }),
  ];
  const socket = await openSocket(t, edge, member.token, {
    workspace_id: workspace.id,
    project_id: watched.id,
  });
  await createFlag(burgee, unwatched);
  await createFlag(burgee, watched);
  await eventually(() => socket.events.length > 0);
  await define(workspace, "projects-end");
  for (const listener of [socket, plain]) await hears(listener, "feature_flag.created projects-end");
  assert.deepEqual(socket.events.slice(0, -1), [
    { type: "project.changed", channel: `project:${watched.id}`, payload: {} },
  ]);
  assert.equal(plain.events.length, 1);
});

test("a ping is answered, and any other message is ignored", async (t) => {
  const { socket } = await listenAsViewer(t);
  for (const message of ["{ not json", new Uint8Array(8), "ping"]) socket.send(message);
  await eventually(() => socket.events.length > 0);
  assert.deepEqual([socket.events, socket.isOpen()], [["pong"], true]);
});

test("an event is not lost to one failed call", async (t) => {
  const { workspace, socket } = await listenAsViewer(t);
  await faults.fail("CHANNELS", { nth: 1 });
  await define(workspace, "persistent");
  await hears(socket, "feature_flag.created persistent");
});

test("a token with the longest patterns that are allowed can listen", async (t) => {
  const workspace = await createWorkspace(burgee);
  const patterns = (count) => ["旗*", ...Array.from({ length: count }, (_, n) => String(n).padEnd(128, "x"))];
  await assert.rejects(createToken(burgee, workspace, { keys: patterns(47) }), /6 KiB/);
  const { token } = await createToken(burgee, workspace, { keys: patterns(46) });
  const socket = await openSocket(t, edge, token, { workspace_id: workspace.id });
  await define(workspace, "旗.long");
  await hears(socket, "feature_flag.created 旗.long");
});
