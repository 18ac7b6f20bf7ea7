// npm's oidc-provider on loopback, with a login page that asks only for an address.
//
//   const provider = await startIdentityProvider();     provider.vars are Burgee's settings for it
//   provider.admit(burgee.url);                         registers Burgee, once it has an address
//
// It is at localhost and Burgee at 127.0.0.1, so the browser treats them as two sites. Every address counts as
// verified, unless it begins with "unverified".

import { generateKeyPairSync } from "node:crypto";
import { text } from "node:stream/consumers";
import { Provider } from "oidc-provider";
import { startServer } from "../support/server.js";

const CLIENT = { client_id: "burgee", client_secret: "the-secret-of-the-client" };
const LOGIN_PAGE = `<!doctype html><link rel="icon" href="data:,"><form method="post">
  <label>Address <input name="email"></label> <button>Log in</button>
</form>`;

function configuration(burgeeUrl) {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return {
    clients: [{ ...CLIENT, redirect_uris: [`${burgeeUrl}/api/v1/sign-in/oidc/callback`] }],
    jwks: { keys: [privateKey.export({ format: "jwk" })] },
    cookies: { keys: ["the-key-of-the-cookies"] },
    claims: { email: ["email", "email_verified"] },
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_, email) => ({
      accountId: email,
      claims: () => ({ sub: email, email, email_verified: !email.startsWith("unverified") }),
    }),
  };
}

async function logIn(provider, request, response) {
  if (request.method === "GET")
    return response.writeHead(200, { "content-type": "text/html" }).end(LOGIN_PAGE);
  const accountId = new URLSearchParams(await text(request)).get("email");
  const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
  grant.addOIDCScope("openid email");
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

export async function startIdentityProvider() {
  const { port, server, close } = await startServer();
  const url = `http://localhost:${port}`;
  return {
    url,
    vars: { OIDC_ISSUER: url, OIDC_CLIENT_ID: CLIENT.client_id, OIDC_CLIENT_SECRET: CLIENT.client_secret },
    close,
    admit(burgeeUrl) {
      const provider = new Provider(url, configuration(burgeeUrl));
      const answer = provider.callback();
      server.on("request", (request, response) =>
        request.url.startsWith("/interaction/")
          ? logIn(provider, request, response)
          : answer(request, response),
      );
    },
  };
}
