// Node's `fetch` cannot let go of a socket that is in use, and so would keep the process alive.

import http from "node:http";
import https from "node:https";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import type { Transport } from "./transport.js";

export function nodeTransport(url: string, key: string): Transport {
  const { request } = url.startsWith("https:") ? https : http;
  return (path, { body, headers, signal }) =>
    new Promise((resolve, reject) => {
      const outgoing = request(url + path, {
        method: body === undefined ? "GET" : "POST",
        headers: { "X-API-Key": key, "Accept-Encoding": "gzip", "User-Agent": "burgee-sdk", ...headers },
        signal,
      });
      outgoing.on("socket", (socket) => socket.unref());
      outgoing.on("error", reject);
      outgoing.on("response", (response) => {
        const status = response.statusCode ?? 0;
        const isPacked = response.headers["content-encoding"] === "gzip" && status !== 304 && status !== 204;
        // A failure reaches whoever reads the body.
        resolve({ status, body: isPacked ? pipeline(response, createGunzip(), () => {}) : response });
      });
      outgoing.end(body);
    });
}
