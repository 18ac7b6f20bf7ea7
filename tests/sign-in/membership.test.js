// Which member a person is, joining by domain, and switching between workspaces.

import assert from "node:assert/strict";
import { test } from "node:test";
import { times } from "../support/live.js";
import {
  answered,
  created,
  createMember,
  createProject,
  createWorkspace,
  DAY,
  includes,
  invalid,
  ok,
  person,
  refused,
  startWithProvider,
  v1,
} from "./support.js";

const { burgee, api, visitor, signIn, signedIn } = await startWithProvider();

const add = async (workspace, email, role = "editor") =>
  created(await api.post(`/workspaces/${workspace.id}/members`, { email, role }));
const pathOf = (member) => `/workspaces/${member.workspaceId}/members/${member.id}`;
const whoIs = async (claims, options) => ok(await (await signedIn(claims, options)).get("/me"));
const refusalOf = async (claims) => refused((await signIn(claims)).answer, 403, "not_a_member").error;
const sentences = async ({ id }) =>
  ok(await api.get(`/workspaces/${id}/audit-log`)).flatMap(({ summary }) => summary);

test("a person is matched by address at first, and by their account after that", async () => {
  const workspace = await createWorkspace(burgee);
  const [ada, bob] = [
    await add(workspace, "Ada@One.example"),
    await add(workspace, "bob@one.example", "owner"),
  ];
  const account = person("ADA@one.example");
  assert.equal((await whoIs(account)).id, ada.id);
  assert.equal((await whoIs({ ...account, email: bob.email })).id, ada.id);
  assert.equal((await whoIs({ sub: account.sub })).id, ada.id);
  const linked = ok(await api.get(`/workspaces/${workspace.id}/identities`));
  assert.deepEqual(
    linked.map(({ memberId, subject }) => [memberId, subject]),
    [[ada.id, account.sub]],
  );
  assert.match((await sentences(workspace))[0], /^Linked Ada@One.example to their account at http/);
});

test("an address that has passed to another account does not bring the member with it, until it is unlinked", async () => {
  const ada = await add(await createWorkspace(burgee), "ada@two.example");
  const [browser, successor] = [await signedIn(person(ada.email)), person(ada.email)];
  assert.match(await refusalOf(successor), /linked to another account/);
  answered(await api.delete(`${pathOf(ada)}/identities`), 204);
  refused(await browser.get("/me"), 401, "unauthorized");
  assert.equal((await whoIs(successor)).id, ada.id);
});

test("changing a member's address unlinks them, and removing them ends their sign-ins", async () => {
  const member = await add(await createWorkspace(burgee), "ada@three.example");
  const account = person(member.email);
  const first = await signedIn(account);
  ok(await api.patch(pathOf(member), { email: "ADA@three.example", role: "viewer" }));
  ok(await first.get("/me"));
  ok(await api.patch(pathOf(member), { email: "bob@three.example" }));
  refused(await first.get("/me"), 401, "unauthorized");
  await refusalOf(account);

  const second = await signedIn(person("bob@three.example"));
  ok(await api.delete(pathOf(member)));
  refused(await second.get("/me"), 401, "unauthorized");
});

test("a colleague is told which admins to ask, and a stranger learns no address", async () => {
  const workspace = await createWorkspace(burgee);
  for (const [name, role] of Object.entries({ ann: "admin", olga: "owner", ed: "editor" }))
    await add(workspace, `${name}@four.example`, role);
  await add(workspace, "private@gmail.com", "owner");
  assert.match(
    await refusalOf(person("new@four.example")),
    /Ask olga@four.example or ann@four.example to add you/,
  );
  for (const email of ["eve@our.example", "eve@gmail.com"])
    assert.match(await refusalOf(person(email)), /Ask an admin of your workspace to add you/);
});

test("an admin lets one domain join as viewers", async () => {
  const workspace = await createWorkspace(burgee);
  const admin = v1((await createMember(burgee, workspace, "admin")).client);
  const setDomain = (joinDomain) => admin.patch(`/workspaces/${workspace.id}`, { joinDomain });
  for (const wrong of ["", "five", "a@five.example", "five.example, six.example", "*.example", "Gmail.com"])
    invalid(await setDomain(wrong), "joinDomain");
  assert.equal(ok(await setDomain(" @Five.Example")).joinDomain, "five.example");

  const ada = person("ada@five.example");
  const everyTab = await times(3, () => whoIs(ada));
  assert.equal(new Set(everyTab.map(({ id }) => id)).size, 1);
  includes(everyTab[0], { email: ada.email, role: "viewer", workspaceId: workspace.id });
  assert.deepEqual((await sentences(workspace)).slice(0, 2), [
    "ada@five.example joined as a viewer, by their email domain.",
    "People at five.example may now join as viewers.",
  ]);

  for (const email of [
    "a@sub.five.example",
    "a@notfive.example",
    "a@five.example.org",
    "five.example@x.example",
  ])
    await refusalOf(person(email));
  refused((await signIn(person("bob@five.example", { email_verified: false }))).answer, 401, "unauthorized");
  ok(await setDomain(null));
  await refusalOf(person("bob@five.example"));
  await whoIs(ada);
});

test("someone in several workspaces lands in that of their page, and switches between them", async () => {
  const [first, second, open, closed] = await times(4, () => createProject(burgee));
  const ada = person("ada@six.example");
  await add(first.workspace, ada.email, "owner");
  await add(second.workspace, ada.email, "editor");
  ok(await api.patch(`/workspaces/${open.workspace.id}`, { joinDomain: "six.example" }));

  const browser = await signedIn(ada, { returnTo: `/projects/${second.id}/production/flags` });
  includes(ok(await browser.get("/me")), { workspaceId: second.workspace.id, role: "editor" });
  refused(await browser.get(`/projects/${first.id}`), 404, "not_found");
  const choices = ok(await browser.get("/sessions/workspaces"));
  assert.deepEqual(Object.fromEntries(choices.map(({ id, isMember }) => [id, isMember])), {
    [first.workspace.id]: true,
    [second.workspace.id]: true,
    [open.workspace.id]: false,
  });

  const [{ expiresAt }] = ok(await browser.get("/sessions"));
  await burgee.advanceClock(DAY);
  const switchTo = ({ workspace }) => browser.post("/sessions/switch", { workspaceId: workspace.id });
  refused(await switchTo(closed), 404, "not_found");
  assert.equal(created(await switchTo(open)).role, "viewer");
  assert.equal(created(await switchTo(first)).role, "owner");
  ok(await browser.get(`/projects/${first.id}`));
  assert.deepEqual(
    ok(await browser.get("/sessions")).map((session) => session.expiresAt),
    [expiresAt],
  );

  await burgee.advanceClock(1000);
  const elsewhere = await signedIn(ada, { returnTo: `/workspaces/${second.workspace.id}/flags` });
  assert.equal((await whoIs(ada)).workspaceId, second.workspace.id, "the one that was used last");
  for (const { id, isCurrent } of ok(await browser.get("/sessions")))
    if (!isCurrent) ok(await browser.delete(`/sessions/${id}`));
  refused(await elsewhere.get("/me"), 401, "unauthorized");
});

test("a token for a member with someone's address does not reach that person's other workspaces", async () => {
  const [theirs, mine] = await times(2, () => createWorkspace(burgee));
  const victim = person((await add(theirs, "ada@seven.example", "owner")).email);
  const { token } = await add(mine, victim.email);
  await signedIn(victim, { returnTo: `/workspaces/${mine.id}` });
  await signedIn(victim, { returnTo: `/workspaces/${theirs.id}` });

  const browser = visitor();
  ok(await browser.post("/sessions", { token }));
  assert.deepEqual(ok(await browser.get("/sessions/workspaces")), []);
  refused(await browser.post("/sessions/switch", { workspaceId: theirs.id }), 403, "sso_required");
  assert.equal(ok(await browser.get("/sessions")).length, 2, "only those in this workspace");
});
