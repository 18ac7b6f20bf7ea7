// Node's `fetch` cannot let go of a socket that is in use, and so would keep the process alive.

import http from "node:http";
import https from "node:https";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import type { Transport } from "./transport.js";

const CLOSED_SOCKET = new Set(["ECONNRESET", "EPIPE"]);

export function nodeTransport(url: string, key: string): Transport {
  const { request } = url.startsWith("https:") ? https : http;
  const send: Transport = (path, { body, headers, signal }) =>
    new Promise((resolve, reject) => {
      const outgoing = request(url + path, {
        method: body === undefined ? "GET" : "POST",
        headers: { "X-API-Key": key, "Accept-Encoding": "gzip", "User-Agent": "burgee-sdk", ...headers },
        signal,
      });
      outgoing.on("socket", (socket) => socket.unref());
      let isAnswered = false;
      outgoing.on("error", (error: NodeJS.ErrnoException) => {
        // The server may close an idle socket just as it is reused. Each of the SDK's requests is safe to repeat.
        const wasIdle = outgoing.reusedSocket && !isAnswered && CLOSED_SOCKET.has(error.code ?? "");
        if (wasIdle) resolve(send(path, { body, headers, signal }));
        else reject(error);
      });
      outgoing.on("response", (response) => {
        isAnswered = true;
        const status = response.statusCode ?? 0;
        const isPacked = response.headers["content-encoding"] === "gzip" && status !== 304 && status !== 204;
        // A failure reaches whoever reads the body.
        resolve({ status, body: isPacked ? pipeline(response, createGunzip(), () => {}) : response });
      });
      outgoing.end(body);
    });
  return send;
}
