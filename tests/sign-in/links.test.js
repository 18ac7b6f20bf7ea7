// Sign-in links, the command line's token, and a member's own sign-ins.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { openSocket, times } from "../support/live.js";
import {
  answered,
  created,
  createMember,
  createProject,
  DAY,
  eventually,
  includes,
  MINUTE,
  ok,
  refused,
  secretOf,
  startBurgee,
  tablesHolding,
  v1,
  visitorOf,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);
const { workspace, env } = await createProject(burgee);

async function newMember(role = "viewer") {
  const member = await createMember(burgee, workspace, role);
  return { ...member, ...v1(member.client), path: `/workspaces/${workspace.id}/members/${member.id}` };
}
const linkFor = async (member, maker = api) => created(await maker.post(`${member.path}/link`));
const follow = (link) => visitorOf(burgee).post("/sessions", { token: secretOf(link) });
const hasEnded = async (client) => refused(await client.get("/me"), 401, "unauthorized");

async function signIn(token, userAgent = "a browser") {
  const browser = visitorOf(burgee);
  created(await browser.post("/sessions", { token }, { headers: { "user-agent": userAgent } }));
  return browser;
}

test("a link's fragment signs its member in once, even when many try at the same time", async () => {
  const member = await newMember();
  const link = await linkFor(member);
  assert.equal(link.url, `${burgee.url}/sign-in#${secretOf(link)}`);
  await hasEnded(v1(burgee.as(secretOf(link))));
  const answers = await times(6, () => follow(link));
  assert.deepEqual(answers.map(({ status }) => status).toSorted(), [201, 401, 401, 401, 401, 401]);
  assert.equal(answers.find(({ status }) => status === 201).body.id, member.id);
  ok(await member.get("/me"));
});

test("a link is in the audit log, and its secret is nowhere", async () => {
  const member = await newMember();
  const link = await linkFor(member);
  const [entry] = ok(await api.get(`/workspaces/${workspace.id}/audit-log`));
  includes(entry, { action: "member.link_created", summary: [`Made a sign-in link for ${member.email}.`] });
  assert.deepEqual(await tablesHolding(burgee, secretOf(link)), []);
  assert.ok(!JSON.stringify(await burgee.logsSoFar()).includes(secretOf(link)));
});

test("anyone makes a link for themselves, and nobody for someone who outranks them", async () => {
  const [viewer, admin, owner] = await Promise.all(["viewer", "admin", "owner"].map(newMember));
  assert.equal(ok(await follow(await linkFor(viewer, viewer))).id, viewer.id);
  for (const [caller, other] of [
    [viewer, admin],
    [admin, owner],
  ]) {
    refused(await caller.post(`${other.path}/link`), 403, "insufficient_role");
    refused(await caller.delete(`${other.path}/sessions`), 403, "insufficient_role");
  }
});

test("one's own link lasts an hour, and an invitation a week", async () => {
  const member = await newMember();
  const [own, invitation, late] = [
    await linkFor(member, member),
    await linkFor(member),
    await linkFor(member),
  ];
  assert.ok(Math.abs(Date.parse(own.expiresAt) - burgee.now() - 60 * MINUTE) < MINUTE);
  await burgee.advanceClock(61 * MINUTE);
  refused(await follow(own), 401, "unauthorized");
  await burgee.advanceClock(6.9 * DAY);
  ok(await follow(invitation));
  await burgee.advanceClock(0.1 * DAY);
  refused(await follow(late), 401, "unauthorized");
});

test("removal, a new token and signing out everywhere each end links and sign-ins", async () => {
  for (const end of [
    ({ path }) => api.delete(path),
    ({ path }) => api.post(`${path}/token`),
    ({ path }) => api.delete(`${path}/sessions`),
    (member) => member.delete(`${member.path}/sessions`),
  ]) {
    const member = await newMember();
    const [link, browser] = [await linkFor(member), await signIn(member.token)];
    const terminal = v1(burgee.as(created(await browser.post("/sessions/terminal")).token));
    ok(await end(member));
    refused(await follow(link), 401, "unauthorized");
    await Promise.all([browser, terminal].map(hasEnded));
  }
});

test("the root token's link signs in as root, once", async () => {
  const link = created(await api.post("/sessions/link"));
  assert.equal(ok(await (await signIn(secretOf(link))).get("/me")).type, "root");
  refused(await follow(link), 401, "unauthorized");
});

test("a member sees their own sign-ins, and ends one of them and nobody else's", async (t) => {
  const [member, other] = [await newMember(), await newMember("owner")];
  const laptop = await signIn(member.token, "laptop");
  const phone = await signIn(secretOf(await linkFor(member, laptop)), "phone");
  const { token } = created(await phone.post("/sessions/terminal"));
  const socket = await openSocket(t, burgee, token, { workspace_id: workspace.id });

  const listed = ok(await laptop.get("/sessions"));
  const [ofTerminal, ofPhone, ofLaptop] = [null, "phone", "laptop"].map((agent) =>
    listed.find(({ userAgent }) => userAgent === agent),
  );
  assert.equal(listed.length, 3);
  includes(ofLaptop, { method: "token", isCurrent: true, isTerminal: false });
  includes(ofPhone, { method: "link", isCurrent: false });
  includes(ofTerminal, { method: "link", isTerminal: true });

  assert.deepEqual(ok(await other.get("/sessions")), []);
  refused(await other.delete(`/sessions/${ofPhone.id}`), 404, "not_found");
  answered(await laptop.delete(`/sessions/${ofPhone.id}`), 204);
  await hasEnded(phone);
  assert.ok(socket.isOpen());
  answered(await laptop.delete(`/sessions/${ofTerminal.id}`), 204);
  await eventually(() => !socket.isOpen());
  ok(await laptop.get("/me"));
});

test("a session that an earlier release opened still works, and is listed", async () => {
  const browser = await signIn((await newMember()).token);
  await burgee.db.prepare("DELETE FROM session_details").run();
  includes(ok(await browser.get("/sessions"))[0], { method: "token", createdAt: null, isCurrent: true });
});

test("the command line's token acts as its member for 14 days, and cannot renew itself", async () => {
  const member = await newMember();
  refused(await member.post("/sessions/terminal"), 403, "scope_denied");
  const browser = await signIn(member.token);
  const [{ token }, other] = await times(2, async () => created(await browser.post("/sessions/terminal")));
  const terminal = v1(burgee.as(token));
  assert.equal(ok(await terminal.get("/me")).id, member.id);
  ok(await terminal.post(`/envs/${env.id}/evaluate`, {}));
  assert.equal((await burgee.as(token).post("/v1/evaluate/bulk", {})).status, 401);

  const asCookie = visitorOf(burgee);
  asCookie.cookies.set("burgee_session", token);
  for (const client of [terminal, asCookie])
    refused(await client.post("/sessions/terminal"), 403, "scope_denied");
  refused(await visitorOf(burgee).post("/sessions", { token }), 403, "scope_denied");

  answered(await v1(burgee.as(other.token)).delete("/sessions"), 204);
  await hasEnded(v1(burgee.as(other.token)));
  await burgee.advanceClock(14 * DAY);
  await hasEnded(terminal);
});
