// A Burgee that trusts the provider of provider.js, and visitors who keep its cookies.
//
//   const { burgee, provider, api, visitor, signIn, signedIn } = await startWithProvider();
//   const ada = await signedIn(person(member.email));      a client under /api/v1, with her cookie
//   const { answer, browser } = await signIn(claims, { returnTo, alter });   `alter` edits the address back

import { randomUUID } from "node:crypto";
import { after } from "node:test";
import { answered, startBurgee, v1 } from "../api/support.js";
import { startProvider } from "./provider.js";

export * from "../review/support.js";

export const person = (email, claims) => ({ sub: randomUUID(), email, email_verified: true, ...claims });

export const secretOf = ({ url }) => new URL(url).hash.slice(1);

export function visitorOf(burgee) {
  const cookies = new Map();
  const send = async (method, path, body, { headers } = {}) => {
    const cookie = [...cookies].map((pair) => pair.join("=")).join("; ");
    const answer = await burgee
      .as()
      .request(method, `/api/v1${path}`, body, { headers: { cookie, ...headers } });
    for (const line of answer.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) cookies.set(name, value);
      else cookies.delete(name);
    }
    return answer;
  };
  const methods = ["post", "put", "patch", "delete"].map((name) => [
    name,
    (...rest) => send(name.toUpperCase(), ...rest),
  ]);
  return {
    cookies,
    get: (path, options) => send("GET", path, undefined, options),
    ...Object.fromEntries(methods),
  };
}

export const callbackPath = ({ pathname, search }) => pathname.replace("/api/v1", "") + search;

export async function startWithProvider(vars) {
  const provider = await startProvider();
  const burgee = await startBurgee({ faults: true, vars: { ...provider.vars, ...vars } });
  provider.now = burgee.now;
  after(() => burgee.dispose().finally(provider.close));

  /** Goes as far as the provider, and gives the address that it sends the browser back to. */
  async function leave(browser, claims, returnTo) {
    const started = await browser.get(`/sign-in/oidc?${new URLSearchParams(returnTo && { returnTo })}`);
    answered(started, 303);
    return provider.authorize(started.headers.get("location"), claims);
  }

  async function signIn(claims, { returnTo, alter, headers } = {}) {
    const browser = visitorOf(burgee);
    const back = await leave(browser, claims, returnTo);
    alter?.(back.searchParams);
    return { browser, answer: await browser.get(callbackPath(back), { headers }) };
  }

  async function signedIn(claims, options) {
    const { browser, answer } = await signIn(claims, options);
    answered(answer, 303);
    return browser;
  }

  return {
    burgee,
    provider,
    api: v1(burgee.root),
    visitor: () => visitorOf(burgee),
    leave,
    signIn,
    signedIn,
  };
}
