// OpenID Connect's flow, and each thing that a provider or a browser can get wrong in it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CLIENT_ID, CLIENT_SECRET, newKey } from "./provider.js";
import {
  answered,
  callbackPath,
  createMember,
  createWorkspace,
  invalid,
  MINUTE,
  ok,
  person,
  refused,
  startBurgee,
  startWithProvider,
  v1,
} from "./support.js";

const { burgee, provider, visitor, leave, signIn, signedIn } = await startWithProvider();
const workspace = await createWorkspace(burgee);
const newMember = async (claims) => person((await createMember(burgee, workspace, "editor")).email, claims);
const AS_A_PAGE = { accept: "text/html" };

async function assertRefused({ browser, answer }, reason) {
  assert.match(refused(answer, 401, "unauthorized").error, reason);
  refused(await browser.get("/me"), 401, "unauthorized");
}

test("the browser leaves with PKCE, a state and a nonce of its own, and lands where it asked to", async () => {
  const [browser, ada] = [visitor(), await newMember()];
  const returnTo = "/workspaces/x/flags?q=gr%C3%B6%C3%9Fe#top";
  const start = () => browser.get(`/sign-in/oidc?${new URLSearchParams({ returnTo })}`);
  const [first, second] = [await start(), await start()];
  const [asked, askedAgain] = [first, second].map(({ headers }) =>
    Object.fromEntries(new URL(headers.get("location")).searchParams),
  );
  assert.partialDeepStrictEqual(asked, {
    response_type: "code",
    client_id: CLIENT_ID,
    code_challenge_method: "S256",
    redirect_uri: `${burgee.url}/api/v1/sign-in/oidc/callback`,
  });
  const secrets = [asked, askedAgain].flatMap(({ state, nonce, code_challenge }) => [
    state,
    nonce,
    code_challenge,
  ]);
  assert.equal(new Set(secrets).size, 6);
  assert.match(first.headers.get("set-cookie"), /HttpOnly; SameSite=Lax/);

  // The first tab can finish although a second has started.
  const answer = await browser.get(callbackPath(provider.authorize(first.headers.get("location"), ada)));
  assert.equal(answer.headers.get("location"), burgee.url + returnTo);
  assert.match(answer.headers.getSetCookie()[0], /^burgee_session=\w+;.*HttpOnly; SameSite=Strict/);
  assert.equal(ok(await browser.get("/me")).email, ada.email);
});

for (const alg of ["RS256", "PS256", "ES256", "ES384"]) {
  test(`${alg} is verified`, async () => {
    ok(await (await signedIn(await newMember({ signing: { alg } }))).get("/me"));
    const forger = alg.startsWith("ES") ? newKey("ec", { namedCurve: `P-${alg.slice(2)}` }) : newKey();
    const key = { ...forger, kid: provider.keys[alg].kid };
    await assertRefused(await signIn(await newMember({ signing: { alg, key } })), /signature/);
  });
}

const seconds = () => Math.floor(burgee.now() / 1000);
const WRONG_TOKENS = {
  "another issuer": [() => ({ iss: `${provider.url}/other` }), /another issuer/],
  "another audience": [() => ({ aud: "another-client" }), /another audience/],
  "another party among its audiences": [
    () => ({ aud: [CLIENT_ID, "other"], azp: "other" }),
    /another audience/,
  ],
  "another nonce": [() => ({ nonce: "another" }), /nonce/],
  "no nonce": [() => ({ nonce: undefined }), /nonce/],
  "a past expiry": [() => ({ exp: seconds() - 31 }), /expired/],
  "no expiry": [() => ({ exp: undefined }), /expired/],
  "a later start": [() => ({ nbf: seconds() + 120 }), /not valid yet/],
  "no signature": [() => ({ signing: { alg: "none" } }), /algorithm/],
  "the public key as an HMAC secret": [() => ({ signing: { alg: "HS256" } }), /algorithm/],
  "an algorithm that is not on the list": [() => ({ signing: { alg: "RS512" } }), /algorithm/],
  "an unpublished key": [() => ({ signing: { key: newKey() } }), /signature/],
  "an unverified address": [() => ({ email_verified: false }), /no verified email/],
  "an address with no mark": [() => ({ email_verified: undefined }), /no verified email/],
  "an unverified address in userinfo": [
    ({ email }) => ({ email: undefined, userinfo: { email, email_verified: false } }),
    /no verified email/,
  ],
  "userinfo about someone else": [
    ({ email }) => ({ email: undefined, userinfo: { sub: "other", email, email_verified: true } }),
    /another person/,
  ],
};
for (const [fault, [claims, reason]] of Object.entries(WRONG_TOKENS)) {
  test(`a token with ${fault} is refused`, async () => {
    const ada = await newMember();
    await assertRefused(await signIn({ ...ada, ...claims(ada) }), reason);
  });
}

test("userinfo is asked only when the ID token lacks the address", async () => {
  const [ada, bob] = [await newMember(), await newMember()];
  provider.requests.length = 0;
  await signedIn(ada);
  assert.ok(!provider.requests.includes("/userinfo"));
  const browser = await signedIn({ sub: bob.sub, userinfo: bob });
  assert.equal(ok(await browser.get("/me")).email, bob.email);
});

test("a wrong or missing state, or another issuer in the answer, is refused before the code is used", async () => {
  const ada = await newMember();
  provider.requests.length = 0;
  for (const [alter, reason] of [
    [(query) => query.set("state", `${query.get("state")}x`), /state/],
    [(query) => query.set("state", "ü".repeat(9)), /state/],
    [(query) => query.delete("state"), /state/],
    [(query) => query.set("iss", "https://other.example"), /another issuer/],
    [(query) => query.set("error", "access_denied"), /cancelled/],
    [(query) => query.set("error", "Call +1 555 0100"), /answered with an error\.$/],
  ]) {
    await assertRefused(await signIn(ada, { alter }), reason);
  }
  assert.ok(!provider.requests.includes("/token"));
});

test("a code is good once, and only in the browser that asked for it", async () => {
  const [ada, browser, other] = [await newMember(), visitor(), visitor()];
  const back = await leave(browser, ada);
  await assertRefused({ browser: other, answer: await other.get(callbackPath(back)) }, /state/);

  const copy = visitor();
  browser.cookies.forEach((value, name) => copy.cookies.set(name, value));
  answered(await browser.get(callbackPath(back)), 303);
  assert.deepEqual([...browser.cookies.keys()], ["burgee_session"]);
  await assertRefused({ browser: copy, answer: await copy.get(callbackPath(back)) }, /code has been used/);

  const stolen = (await leave(visitor(), ada)).searchParams.get("code");
  await assertRefused(await signIn(ada, { alter: (query) => query.set("code", stolen) }), /code/);
});

test("a return address on another site is refused", async () => {
  for (const returnTo of [
    "https://other.example/",
    "//other.example",
    "/\\other.example",
    "/\t/other.example",
    "@other.example",
    "javascript:alert(1)",
    "/a\r\nSet-Cookie: a=b",
    `/${"a".repeat(2000)}`,
  ]) {
    for (const route of ["oidc", "access"]) {
      const path = `/sign-in/${route}?${new URLSearchParams({ returnTo })}`;
      invalid(await visitor().get(path), "returnTo");
      assert.equal(
        (await visitor().get(path, { headers: AS_A_PAGE })).headers.get("location"),
        `${burgee.url}/`,
      );
    }
  }
});

test("a refused browser lands on its page with the reason in a cookie, and the log names nobody", async () => {
  const { browser, answer } = await signIn(person("nobody@elsewhere.example"), {
    returnTo: "/setup",
    headers: AS_A_PAGE,
  });
  assert.equal(answer.headers.get("location"), `${burgee.url}/setup`);
  assert.deepEqual([...browser.cookies.keys()], ["burgee_refusal"]);
  assert.match(
    decodeURIComponent(browser.cookies.get("burgee_refusal")),
    /^nobody@elsewhere.example is not a member/,
  );
  const log = JSON.stringify(await burgee.logsSoFar());
  assert.match(log, /sign_in_refused/);
  assert.ok(!log.includes("nobody@") && !log.includes(CLIENT_SECRET));
});

test("a new key works at once, and the one that it replaced no longer does", async () => {
  const [ada, old] = [await newMember(), provider.keys.RS256];
  await signedIn(ada);
  provider.rotate();
  await signedIn(ada);
  await assertRefused(await signIn({ ...ada, signing: { key: old } }), /signature/);
});

test("a provider that fails or redirects is reported, and the next try works", async () => {
  const ada = await newMember();
  for (const overrides of [
    { "/token": [500, {}] },
    { "/token": [200, { access_token: "only" }] },
    { "/token": [307, {}, { location: `${provider.url}/moved` }] },
    { "/keys": [200, { keys: "x".repeat(600_000) }] },
  ]) {
    provider.overrides = overrides;
    assert.match(refused((await signIn(ada)).answer, 503, "unavailable").error, /identity provider's/);
  }
  provider.overrides = {};
  assert.ok(!provider.requests.includes("/moved"));
  await signedIn(ada);
});

test("discovery decides how the secret is sent, and must name the issuer that was set", async () => {
  const usual = provider.discovery;
  const discovering = (fields) => {
    provider.discovery = { ...usual, ...fields };
    return burgee.advanceClock(6 * MINUTE);
  };
  await discovering({ token_endpoint_auth_methods_supported: ["client_secret_post"] });
  await signedIn(await newMember());
  await discovering({ issuer: `${provider.url}/other` });
  assert.match(refused(await visitor().get("/sign-in/oidc"), 401, "unauthorized").error, /OIDC_ISSUER/);
  await discovering({});
});

test("settings that are missing or wrong are named", async (t) => {
  assert.deepEqual(ok(await visitor().get("/sign-in")), { oidc: true, access: true, problems: [] });
  const partial = await startBurgee({ vars: { OIDC_ISSUER: provider.url, OIDC_CLIENT_ID: CLIENT_ID } });
  t.after(() => partial.dispose());
  const [anyone, root] = [v1(partial.as()), v1(partial.root)];
  const { problems, ...providers } = ok(await anyone.get("/sign-in"));
  assert.deepEqual(providers, { oidc: false, access: false });
  assert.match(problems.join(), /OIDC_CLIENT_SECRET is not set/);
  refused(await anyone.get("/sign-in/oidc"), 503, "unavailable");
  refused(await anyone.get("/sign-in/access"), 404, "not_found");

  const path = `/workspaces/${(await createWorkspace(partial)).id}`;
  invalid(await root.patch(path, { requireSso: true }), "requireSso");
  invalid(await root.patch(path, { joinDomain: "example.com" }), "joinDomain");
});
