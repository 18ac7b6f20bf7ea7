import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  answered,
  createFlagById,
  createMember,
  createProject,
  createToken,
  createWorkspace,
  DAY,
  includes,
  ok,
  refused,
  startBurgee,
  v1,
} from "../api/support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const browser = v1(burgee.as());

/** Gives request options that carry the cookie, and any further headers. */
async function signIn(token) {
  const answer = await browser.post("/sessions", { token });
  ok(answer);
  const [cookie] = answer.headers.get("set-cookie").split(";");
  return (headers) => ({ headers: { Cookie: `theme=dark; ${cookie}`, ...headers } });
}

async function signedIn(role) {
  const project = await createProject(burgee);
  const member = await createMember(burgee, project.workspace, role);
  const memberPath = `/workspaces/${project.workspace.id}/members/${member.id}`;
  return { project, member, memberPath, session: await signIn(member.token) };
}

test("a member's token buys a cookie that scripts cannot read and that does not hold the token", async () => {
  const member = await createMember(burgee, await createWorkspace(burgee), "viewer");
  const answer = await browser.post("/sessions", { token: member.token });
  includes(ok(answer), { id: member.id, role: "viewer" });
  assert.match(answer.headers.get("set-cookie"), /; HttpOnly; SameSite=Strict/);
  assert.ok(!answer.headers.get("set-cookie").includes(member.token));
  assert.equal(ok(await browser.get("/me", (await signIn(ADMIN_TOKEN))())).type, "root");
});

test("an API token, an SDK key or a wrong token buys none", async () => {
  const { workspace, env } = await createProject(burgee);
  for (const token of [(await createToken(burgee, workspace)).token, env.serverKey]) {
    refused(await browser.post("/sessions", { token }), 403, "scope_denied");
  }
  refused(await browser.post("/sessions", { token: "wrong" }), 401, "unauthorized");
  refused(await browser.get("/me", { headers: { Cookie: "burgee_session=wrong" } }), 401, "unauthorized");
});

test("a cookie carries its member's role as it is now", async () => {
  const { project, memberPath, session } = await signedIn("viewer");
  const rename = () => browser.patch(`/projects/${project.id}`, { name: "New" }, session());
  ok(await browser.post(`/envs/${project.env.id}/evaluate`, {}, session()));
  refused(await rename(), 403, "insufficient_role");
  ok(await api.patch(memberPath, { role: "editor" }));
  ok(await rename());
});

test("a cookie is refused on a write from another origin, and a Bearer token is not", async () => {
  const { project, member, session } = await signedIn("editor");
  const { id } = await createFlagById(burgee, project, { key: "a" });
  const toggle = (client, options) => client.post(`/flags/${id}/toggle`, undefined, options);
  for (const headers of [
    { Origin: "https://elsewhere.example" },
    { Origin: "null" },
    { Origin: `${burgee.url}0` },
    { Origin: burgee.url.replace("http:", "https:") },
    { "Sec-Fetch-Site": "same-site" },
  ]) {
    refused(await toggle(browser, session(headers)), 403, "cross_origin");
    refused(await browser.delete("/sessions", undefined, session(headers)), 403, "cross_origin");
    refused(await browser.post("/sessions", { token: member.token }, { headers }), 403, "cross_origin");
  }
  assert.equal(ok(await toggle(browser, session({ Origin: burgee.url }))).data.enabled, true);
  ok(await toggle(v1(member.client), { headers: { Origin: "https://elsewhere.example" } }));
});

test("signing out ends that session alone", async () => {
  const { member, session } = await signedIn("viewer");
  const second = await signIn(member.token);
  const answer = await browser.delete("/sessions", undefined, session());
  answered(answer, 204);
  assert.match(answer.headers.get("set-cookie"), /Max-Age=0/);
  refused(await browser.get("/me", session()), 401, "unauthorized");
  ok(await browser.get("/me", second()));
});

test("removing a member, or replacing their token, ends their sessions", async () => {
  for (const end of [(path) => api.delete(path), (path) => api.post(`${path}/token`)]) {
    const { memberPath, session } = await signedIn("viewer");
    ok(await end(memberPath));
    refused(await browser.get("/me", session()), 401, "unauthorized");
  }
});

test("a session lasts 14 days", async () => {
  const { session } = await signedIn("viewer");
  await burgee.advanceClock(13.9 * DAY);
  ok(await browser.get("/me", session()));
  await burgee.advanceClock(0.2 * DAY);
  refused(await browser.get("/me", session()), 401, "unauthorized");
});
