// Cloudflare Access, against keys that are served on loopback.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ACCESS_AUD, newKey } from "./provider.js";
import { createMember, createWorkspace, MINUTE, ok, refused, startWithProvider } from "./support.js";

const { burgee, provider, visitor } = await startWithProvider({ SIGN_IN_CONTACT: "#it-help" });
const member = await createMember(burgee, await createWorkspace(burgee), "editor");
const CLAIMS = {
  iss: `${provider.url}/team`,
  aud: [ACCESS_AUD],
  sub: "ada",
  email: member.email,
  type: "app",
};

const carrying = (token) => ({ headers: { "Cf-Access-Jwt-Assertion": token } });
const visit = (claims, signing) =>
  visitor().get("/sign-in/access", carrying(provider.sign({ ...CLAIMS, ...claims }, signing)));
const reasonOf = (answer) => refused(answer, 401, "unauthorized").error;
const keyFetches = () => provider.requests.filter((path) => path.endsWith("/certs")).length;

test("its token buys Burgee's cookie at one path, and is no credential anywhere else", async () => {
  const [browser, options] = [visitor(), carrying(provider.sign(CLAIMS))];
  refused(await browser.get("/me", options), 401, "unauthorized");
  const answer = await browser.get("/sign-in/access?returnTo=/setup", options);
  assert.equal(answer.headers.get("location"), `${burgee.url}/setup`);
  assert.equal(ok(await browser.get("/me")).id, member.id);
  assert.equal(ok(await browser.get("/sessions"))[0].method, "access");
});

test("a token that is missing, altered, stale, meant for another or no person's is refused", async () => {
  assert.match(reasonOf(await visitor().get("/sign-in/access")), /did not come through Cloudflare Access/);
  for (const token of ["x", "a.b.c", "..", "e30.e30.", "a.b.c.d.e"])
    assert.match(reasonOf(await visitor().get("/sign-in/access", carrying(token))), /not a signed/);
  const [header, , signature] = provider.sign({ ...CLAIMS, email: "other@example.com" }).split(".");
  const altered = [header, provider.sign(CLAIMS).split(".")[1], signature].join(".");
  assert.match(reasonOf(await visitor().get("/sign-in/access", carrying(altered))), /signature/);

  assert.match(reasonOf(await visit({ iss: provider.url })), /another issuer/);
  assert.match(reasonOf(await visit({ aud: ["another-application"] })), /another audience/);
  assert.match(reasonOf(await visit({ exp: burgee.now() / 1000 - 60 })), /expired/);
  assert.match(reasonOf(await visit({ nbf: burgee.now() / 1000 + 120 })), /not valid yet/);
  assert.match(reasonOf(await visit({ sub: "", email: undefined, common_name: "a.access" })), /no person/);
  for (const alg of ["none", "HS256", "ES256"]) assert.match(reasonOf(await visit({}, { alg })), /algorithm/);
});

test("someone who is no member is sent to the contact that was set", async () => {
  const answer = await visit({ sub: "eve", email: "eve@example.com" });
  assert.match(refused(answer, 403, "not_a_member").error, /Ask #it-help to add you/);
});

test("a new key is fetched at once, made-up ones cost one fetch, and a withdrawn one lapses", async () => {
  const old = provider.keys.RS256;
  provider.rotate();
  assert.equal((await visit()).status, 303);
  assert.match(reasonOf(await visit({}, { key: old })), /signature/);

  await burgee.advanceClock(MINUTE);
  const [before, key] = [keyFetches(), newKey()];
  for (let n = 0; n < 5; n += 1) reasonOf(await visit({}, { key: { ...key, kid: `made-up-${n}` } }));
  assert.equal(keyFetches(), before + 1);

  const withdrawn = provider.keys.RS256;
  provider.rotate();
  await burgee.advanceClock(5 * MINUTE);
  assert.match(reasonOf(await visit({}, { key: withdrawn })), /signature/);
});
