// How long a change takes to reach every open stream.

import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../../scripts/lib/command.js";
import { quantile } from "./statistics.js";

const STREAMS = 1000;
const CHANGES = 5;
const OPENED_AT_ONCE = 50;
const PATIENCE_MS = 30_000;

/**
 * Opens a stream, and notes when each of its updates arrives.
 * @param {string} url
 * @param {string} secret
 * @returns {Promise<{ arrivals: number[], close: () => void }>}
 */
export const openStream = (url, secret) =>
  new Promise((resolve, reject) => {
    /** @type {number[]} */
    const arrivals = [];
    const request = http.get(url, { agent: false, headers: { "X-API-Key": secret } }, (response) => {
      let unfinished = "";
      response.setEncoding("utf8").on("data", (text) => {
        const events = (unfinished + text).split("\n\n");
        unfinished = events.pop() ?? "";
        for (const event of events) {
          if (event.includes("event: connected")) resolve({ arrivals, close: () => request.destroy() });
          if (event.includes("event: flag-update")) arrivals.push(performance.now());
        }
      });
      response.on("close", () =>
        reject(new Failure(`A stream ended early, with status ${response.statusCode}.`)),
      );
    });
    request.on("error", (error) =>
      reject(new Failure(`A stream failed: ${error.message}. Is \`ulimit -n\` low?`)),
    );
  });

/**
 * @param {import("./burgee.js").Burgee} burgee
 * @param {import("./burgee.js").Environment} environment
 * @param {string} flagKey
 */
export async function measureFanOut({ url, api }, { id, key, secret }, flagKey) {
  /** @type {Awaited<ReturnType<typeof openStream>>[]} */
  const streams = [];
  const [fromAnswer, fromRequest] = /** @type {number[][]} */ ([[], []]);
  try {
    while (streams.length < STREAMS) {
      const batch = Array.from({ length: OPENED_AT_ONCE }, () =>
        openStream(`${url}/v1/stream/${key}`, secret),
      );
      streams.push(...(await Promise.all(batch)));
    }
    for (let change = 0; change < CHANGES; change += 1) {
      await sleep(1500);
      for (const { arrivals } of streams) arrivals.length = 0;
      const state = { defaultValue: false, rules: [{ value: true, rolloutPercent: change + 1 }] };
      const sent = performance.now();
      await api("PUT", `/envs/${id}/flags/${flagKey}/state`, state);
      const answered = performance.now();
      while (streams.some(({ arrivals }) => arrivals.length === 0)) {
        if (performance.now() > answered + PATIENCE_MS)
          throw new Failure("A change did not reach every stream.");
        await sleep(20);
      }
      // An event can outrun the write's answer.
      fromAnswer.push(...streams.map(({ arrivals }) => Math.max(0, arrivals[0] - answered)));
      fromRequest.push(...streams.map(({ arrivals }) => arrivals[0] - sent));
    }
  } finally {
    for (const { close } of streams) close();
  }
  return {
    streams: streams.length,
    p50_ms: quantile(fromAnswer, 0.5),
    p99_ms: quantile(fromAnswer, 0.99),
    p50_from_request_ms: quantile(fromRequest, 0.5),
    p99_from_request_ms: quantile(fromRequest, 0.99),
  };
}
