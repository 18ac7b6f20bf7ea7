// A JSON client. Get one from `isolate.as(token)`; with no token it sends no credential.
//
//   const { status, headers, body, text } = await client.post("/api/v1/projects", { key: "shop" });
//   await client.get(path, { headers: { "If-None-Match": etag } });
//   await client.put(path, "{ not json");                 // a string or bytes are sent as they are
//   const project = ok(await client.get(path));           // the body, asserting a 2xx status
//
// Every answer under /api/v1 is checked against openapi.json.

import assert from "node:assert/strict";
import { checkAgainstOpenApi } from "./openapi.js";

export function createClient(url, token) {
  const credential = token === undefined ? {} : { authorization: `Bearer ${token}` };

  async function request(method, path, body, { headers: extra, ...init } = {}) {
    const headers = new Headers(credential);
    if (body !== undefined) headers.set("content-type", "application/json");
    new Headers(extra).forEach((value, name) => headers.set(name, value));
    const isRaw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const response = await fetch(url + path, {
      method,
      headers,
      body: isRaw ? body : JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.timeout(60_000),
      ...init,
    });
    const text = await response.text();
    const isJson = text !== "" && /json/.test(response.headers.get("content-type"));
    const answer = { status: response.status, headers: response.headers, text };
    answer.body = isJson ? JSON.parse(text) : undefined;
    await checkAgainstOpenApi(method, new URL(url + path).pathname, answer);
    return answer;
  }

  return {
    url,
    token,
    request,
    get: (path, ...options) => request("GET", path, undefined, options.at(-1)),
    post: (path, body, options) => request("POST", path, body, options),
    put: (path, body, options) => request("PUT", path, body, options),
    patch: (path, body, options) => request("PATCH", path, body, options),
    delete: (path, body, options) => request("DELETE", path, body, options),
  };
}

export function ok({ status, body, text }) {
  assert.ok(status >= 200 && status < 300, `Expected success, got ${status}: ${text}`);
  return body;
}
