// A workspace that requires single sign-on, and the ways an admin could try to be a second person in it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { openSocket } from "../support/live.js";
import {
  created,
  createTeam,
  createToken,
  eventually,
  includes,
  MINUTE,
  ok,
  person,
  proposed,
  refused,
  secretOf,
  startWithProvider,
  STATE,
  v1,
} from "./support.js";

const { burgee, api, visitor, signIn, signedIn } = await startWithProvider();

async function newTeam({ isRequired = true } = {}) {
  const team = await createTeam(burgee);
  const path = `/workspaces/${team.project.workspace.id}`;
  const owner = await team.member("owner");
  const [asOwner, asAdmin] = await Promise.all(
    [owner, team.admin].map(({ email }) => signedIn(person(email))),
  );
  const setRequired = async (requireSso) => ok(await asOwner.patch(path, { requireSso }));
  if (isRequired) await setRequired(true);
  return {
    ...team,
    path,
    asOwner,
    asAdmin,
    setRequired,
    reviewerPath: `${path}/members/${team.reviewer.id}`,
  };
}

const needsOwner = (answer) => refused(answer, 403, "insufficient_role");
const isNoWayIn = (answer) => refused(answer, 401, "unauthorized");

test("only an owner switches it, and only one who would still get in", async () => {
  const { path, asAdmin, asOwner, member, setRequired } = await newTeam({ isRequired: false });
  needsOwner(await asAdmin.patch(path, { requireSso: true }));
  refused(await (await member("owner")).patch(path, { requireSso: true }), 403, "sso_required");
  const workspace = await setRequired(true);
  needsOwner(await asAdmin.patch(path, { requireSso: false }));
  includes(ok(await asAdmin.patch(path, { ...workspace, name: "Sent back" })), { requireSso: true });

  await setRequired(false);
  const [lifted, , required] = ok(await asOwner.get(`${path}/audit-log`));
  includes(lifted, { notable: true, summary: ["Single sign-on is no longer required."] });
  includes(required, { notable: false, summary: ["Single sign-on is now required."] });
});

test("it ends every token, link, cookie and socket that a member had without it", async (t) => {
  const { project, reviewer, reviewerPath, asAdmin, setRequired } = await newTeam({ isRequired: false });
  const link = created(await asAdmin.post(`${reviewerPath}/link`));
  const browser = visitor();
  ok(await browser.post("/sessions", { token: reviewer.token }));
  const { token: terminal } = created(await browser.post("/sessions/terminal"));
  const inWorkspace = { workspace_id: project.workspace.id };
  const sockets = await Promise.all(
    [reviewer.token, terminal].map((token) => openSocket(t, burgee, token, inWorkspace)),
  );
  const evaluate = () => reviewer.post(`/envs/${project.env.id}/evaluate`, {});
  ok(await evaluate());

  await setRequired(true);
  assert.match(isNoWayIn(await reviewer.get("/me")).error, /requires single sign-on/);
  for (const token of [reviewer.token, secretOf(link)])
    isNoWayIn(await visitor().post("/sessions", { token }));
  for (const client of [browser, v1(burgee.as(terminal))]) isNoWayIn(await client.get("/me"));
  await eventually(() => sockets.every((socket) => !socket.isOpen()));
  await burgee.advanceClock(1.5 * MINUTE);
  await eventually(async () => isNoWayIn(await evaluate()));
  ok(await asAdmin.get("/me"));

  await setRequired(false);
  ok(await reviewer.get("/me"));
  isNoWayIn(await browser.get("/me"));
  isNoWayIn(await visitor().post("/sessions", { token: secretOf(link) }));
});

test("a cookie or a link that outlived the switch, as in a race with it, is no way in either", async () => {
  const { project, reviewer, reviewerPath } = await newTeam({ isRequired: false });
  const [browser, link] = [visitor(), created(await api.post(`${reviewerPath}/link`))];
  ok(await browser.post("/sessions", { token: reviewer.token }));
  await burgee.db
    .prepare("REPLACE INTO sign_in_settings (workspace_id, require_sso) VALUES (?, 1)")
    .bind(project.workspace.id)
    .run();
  isNoWayIn(await browser.get("/me"));
  isNoWayIn(await visitor().post("/sessions", { token: secretOf(link) }));
});

test("an admin gets no token or link for anyone, and cannot take over a member", async () => {
  const { path, reviewerPath, asAdmin, asOwner } = await newTeam();
  for (const client of [asAdmin, asOwner, api]) {
    for (const secret of ["token", "link"])
      refused(await client.post(`${reviewerPath}/${secret}`), 403, "sso_required");
  }
  needsOwner(await asAdmin.patch(reviewerPath, { email: "my-other-address@example.org" }));
  needsOwner(await asAdmin.delete(`${reviewerPath}/identities`));
  ok(await asOwner.patch(reviewerPath, { email: "married@example.org" }));
  ok(await asOwner.delete(`${reviewerPath}/identities`));
  assert.equal(
    created(await asOwner.post(`${path}/members`, { email: "new@example.org", role: "editor" })).token,
    null,
  );
});

test("an admin's second address can be a viewer, and only an owner can make it a reviewer", async () => {
  const { project, path, item, reviewerPath, asAdmin, asOwner } = await newTeam();
  const email = "admin+2@example.org";
  const grants = [{ projectId: project.id, envId: project.env.id, role: "editor" }];
  needsOwner(await asAdmin.post(`${path}/members`, { email, role: "editor" }));
  needsOwner(await asAdmin.post(`${path}/members`, { email, role: "viewer", grants }));
  const second = created(await asAdmin.post(`${path}/members`, { email, role: "viewer" }));
  ok(await asAdmin.patch(path, { joinDomain: "admins-own.example" }));
  const browsers = [await signedIn(person(email)), await signedIn(person("me@admins-own.example"))];

  const proposal = proposed(await asAdmin.put(`${item}/state`, STATE));
  for (const browser of browsers) {
    const memberPath = `${path}/members/${ok(await browser.get("/me")).id}`;
    for (const raise of [{ role: "editor" }, { grants }]) needsOwner(await asAdmin.patch(memberPath, raise));
    refused(await browser.post(`${proposal}/approve`), 403, "insufficient_role");
  }
  refused(await asAdmin.post(`${proposal}/apply`), 409, "approvals_missing");

  // Someone whom an owner has accepted as a reviewer is the admin's to manage.
  ok(await asAdmin.patch(reviewerPath, { role: "viewer", grants }));
  ok(await asAdmin.patch(reviewerPath, { role: "admin" }));
  ok(await asOwner.patch(`${path}/members/${second.id}`, { role: "editor" }));
});

test("an admin's own tokens are still that admin, and a colleague's approval counts", async () => {
  const { path, item, reviewer, asAdmin } = await newTeam();
  const asToken = async (answer) => v1(burgee.as(created(await answer).token));
  const script = await asToken(asAdmin.post(`${path}/tokens`, { name: "CI", actions: ["read", "write"] }));
  const terminal = await asToken(asAdmin.post("/sessions/terminal"));
  const proposals = [];
  for (const author of [asAdmin, script, terminal])
    proposals.push(proposed(await author.put(`${item}/state`, STATE)));
  for (const proposal of proposals) {
    for (const self of [asAdmin, terminal])
      refused(await self.post(`${proposal}/approve`), 403, "own_proposal");
    refused(await script.post(`${proposal}/approve`), 403, "scope_denied");
  }
  ok(await (await signedIn(person(reviewer.email))).post(`${proposals[0]}/approve`));
  assert.equal(ok(await terminal.post(`${proposals[0]}/apply`)).status, "applied");
});

test("an account that an admin linked to a colleague beforehand does not survive putting the address back", async () => {
  const { reviewer, reviewerPath, asAdmin, setRequired } = await newTeam({ isRequired: false });
  const second = person("admin+3@example.org");
  ok(await asAdmin.patch(reviewerPath, { email: second.email }));
  const browser = await signedIn(second);
  ok(await asAdmin.patch(reviewerPath, { email: reviewer.email }));
  await setRequired(true);
  isNoWayIn(await browser.get("/me"));
  refused((await signIn(second)).answer, 403, "not_a_member");
});

test("API tokens, SDK keys and other workspaces carry on, and the root token is the way back", async () => {
  const [{ project, path, reviewer }, other] = [await newTeam(), await newTeam({ isRequired: false })];
  const { client } = await createToken(burgee, project.workspace);
  ok(await v1(client).post(`/envs/${project.env.id}/evaluate`, {}));
  ok(await burgee.as(project.env.serverKey).post("/v1/evaluate/bulk", { context: { key: "ada" } }));
  ok(await other.reviewer.get("/me"));

  const root = visitor();
  ok(await root.post("/sessions", { token: burgee.root.token }));
  ok(await root.patch(path, { requireSso: false }));
  ok(await reviewer.get("/me"));
});
