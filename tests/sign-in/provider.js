// An identity provider on loopback that can be told to misbehave. It also serves keys as Cloudflare Access does.
//
//   const provider = await startProvider();             provider.vars are Burgee's settings for it
//   const back = provider.authorize(address, person)    where it sends the browser back to
//   provider.sign(claims, { alg, key, header })         a token
//   provider.rotate()                                   replaces every key
//   provider.requests, provider.overrides               the paths asked for; answers by path, as [status, body]
//
// A person is the claims of their ID token. `userinfo` among them is that endpoint's answer, and `signing` goes to `sign`.

import { constants, createHash, createHmac, generateKeyPairSync, randomUUID, sign } from "node:crypto";
import { text } from "node:stream/consumers";
import { startServer } from "../support/server.js";

export const CLIENT_ID = "burgee";
export const CLIENT_SECRET = "a secret: with+odd/characters";
export const ACCESS_AUD = "the-tag-of-the-access-application";

const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const formDecoded = (part) => decodeURIComponent(part.replaceAll("+", " "));

export function newKey(type = "rsa", options = { modulusLength: 2048 }) {
  return { kid: randomUUID(), ...generateKeyPairSync(type, options) };
}

function newKeys() {
  const rsa = newKey();
  const [p256, p384] = ["P-256", "P-384"].map((namedCurve) => newKey("ec", { namedCurve }));
  return { RS256: rsa, PS256: rsa, ES256: p256, ES384: p384 };
}

function signature(alg, data, { privateKey, publicKey }) {
  if (alg === "none") return Buffer.alloc(0);
  if (alg === "HS256")
    return createHmac("sha256", publicKey.export({ type: "spki", format: "pem" }))
      .update(data)
      .digest();
  const pss = alg === "PS256" && { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  return sign(`sha${alg.slice(2)}`, Buffer.from(data), {
    key: privateKey,
    dsaEncoding: "ieee-p1363",
    ...pss,
  });
}

export async function startProvider() {
  const { url, server, close } = await startServer();
  const [codes, userinfo] = [new Map(), new Map()];
  const provider = {
    url,
    keys: newKeys(),
    requests: [],
    overrides: {},
    now: Date.now,
    discovery: {
      issuer: url,
      authorization_endpoint: `${url}/authorize`,
      token_endpoint: `${url}/token`,
      userinfo_endpoint: `${url}/userinfo`,
      jwks_uri: `${url}/keys`,
    },
    vars: {
      OIDC_ISSUER: url,
      OIDC_CLIENT_ID: CLIENT_ID,
      OIDC_CLIENT_SECRET: CLIENT_SECRET,
      ACCESS_TEAM_URL: `${url}/team/`,
      ACCESS_AUD,
    },
    rotate: () => (provider.keys = newKeys()),
    close,
    sign(claims, { alg = "RS256", key = provider.keys[alg] ?? provider.keys.RS256, header } = {}) {
      const iat = Math.floor(provider.now() / 1000);
      const data = `${encode({ alg, kid: key.kid, ...header })}.${encode({ iat, exp: iat + 300, ...claims })}`;
      return `${data}.${signature(alg, data, key).toString("base64url")}`;
    },
    authorize(address, person) {
      const asked = Object.fromEntries(new URL(address).searchParams);
      const code = randomUUID();
      codes.set(code, { asked, person });
      return new URL(`${asked.redirect_uri}?${new URLSearchParams({ code, state: asked.state })}`);
    },
  };

  function exchange(request, form) {
    const basic = request.headers.authorization?.replace("Basic ", "");
    const [id, secret] = basic
      ? atob(basic).split(":").map(formDecoded)
      : [form.get("client_id"), form.get("client_secret")];
    const methods = provider.discovery.token_endpoint_auth_methods_supported ?? ["client_secret_basic"];
    const isKnownMethod = methods.includes(basic ? "client_secret_basic" : "client_secret_post");
    if (id !== CLIENT_ID || secret !== CLIENT_SECRET || !isKnownMethod)
      return [401, { error: "invalid_client" }];

    const { asked, person } = codes.get(form.get("code")) ?? {};
    codes.delete(form.get("code"));
    const challenge = createHash("sha256").update(form.get("code_verifier")).digest("base64url");
    if (asked?.code_challenge !== challenge || asked.redirect_uri !== form.get("redirect_uri"))
      return [400, { error: "invalid_grant" }];

    const { userinfo: more, signing, ...claims } = person;
    const accessToken = randomUUID();
    userinfo.set(`Bearer ${accessToken}`, { sub: claims.sub, ...more });
    const idToken = provider.sign({ iss: url, aud: CLIENT_ID, nonce: asked.nonce, ...claims }, signing);
    return [200, { token_type: "Bearer", access_token: accessToken, id_token: idToken }];
  }

  function publicKeys() {
    const asJwk = ({ kid, publicKey }) => ({ kid, use: "sig", ...publicKey.export({ format: "jwk" }) });
    return [200, { keys: [...new Set(Object.values(provider.keys))].map(asJwk) }];
  }

  const routes = {
    "/.well-known/openid-configuration": () => [200, provider.discovery],
    "/token": exchange,
    "/userinfo": ({ headers }) => [200, userinfo.get(headers.authorization)],
    "/keys": publicKeys,
    "/team/cdn-cgi/access/certs": publicKeys,
  };
  server.on("request", async (request, response) => {
    provider.requests.push(request.url);
    const form = new URLSearchParams(await text(request));
    const [status, body, headers] = provider.overrides[request.url] ??
      routes[request.url]?.(request, form) ?? [404, {}];
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
  });
  return provider;
}
