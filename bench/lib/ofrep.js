// Asks a contender over OFREP: to check its answers, and under load from wrk.

import fs from "node:fs";
import path from "node:path";
import { Failure, inRoot, run } from "../../scripts/lib/command.js";
import { checkResults, CONTEXTS, expectedValue } from "./workload.js";

/**
 * @typedef {object} Target
 * @property {string} url
 * @property {string} secret Peers are sent one too, so that every request has the same bytes to parse.
 * @typedef {import("./workload.js").Flag} Flag
 */

const CONNECTIONS = 8;
const PATH = "/ofrep/v1/evaluate/flags";

/**
 * @param {Target} target
 * @param {object} context
 * @param {string} [key] Without one, every flag.
 */
export async function ask({ url, secret }, context, key) {
  const response = await fetch(url + (key ? `${PATH}/${key}` : PATH), {
    method: "POST",
    headers: { "Content-Type": "application/json", Authorization: `Bearer ${secret}` },
    body: JSON.stringify({ context }),
  });
  const text = await response.text();
  if (!response.ok) throw new Failure(`${response.url} answered ${response.status} ${text}`);
  return text;
}

/**
 * Checks all flags for the first `count` contexts, and then each flag alone.
 * @param {string} name
 * @param {Target} target
 * @param {Flag[]} flags
 */
export async function checkAnswers(name, target, flags, count = CONTEXTS.length) {
  const results = [];
  for (const context of CONTEXTS.slice(0, count)) {
    /** @type {{ key: string, value: unknown }[]} */
    const answers = JSON.parse(await ask(target, context)).flags;
    results.push(Object.fromEntries(answers.map(({ key, value }) => [key, value])));
  }
  checkResults(name, flags, results);
  for (const [index, flag] of flags.slice(0, 500).entries()) {
    const context = CONTEXTS[index % count];
    const { value } = JSON.parse(await ask(target, context, flag.key));
    if (value !== (expectedValue(flag, context) ?? results[index % count][flag.key])) {
      throw new Failure(`${name} gives ${value} for ${flag.key} alone, and another value among all flags.`);
    }
  }
}

/**
 * Writes the requests that wrk goes round: a path and a body on each line.
 * @param {string} folder
 * @param {string} name
 * @param {Flag[]} [flags] Without them, each request is for every flag.
 */
export function writeRequests(folder, name, flags) {
  const lines = Array.from({ length: flags ? 10_000 : CONTEXTS.length }, (_, index) => {
    const route = flags ? `${PATH}/${flags[index % flags.length].key}` : PATH;
    return `${route} ${JSON.stringify({ context: CONTEXTS[index % CONTEXTS.length] })}\n`;
  });
  const file = path.join(folder, `${name}.requests`);
  fs.writeFileSync(file, lines.join(""));
  return file;
}

/**
 * Requests a second. Any failed request fails the run.
 * @param {Target} target
 * @param {string} requests A file from `writeRequests`.
 * @param {number} seconds
 */
export async function throughput({ url, secret }, requests, seconds) {
  const options = [
    "-t1",
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    "--timeout=30s",
    "-s",
    inRoot("bench/lib/rotate.lua"),
  ];
  const output = await run("wrk", [...options, url, "--", requests, secret], { capture: true });
  const { answered, failed, microseconds } = JSON.parse(output.trim().split("\n").at(-1) ?? "");
  if (failed > 0 || answered === 0) throw new Failure(`${failed} requests to ${url} failed.\n${output}`);
  return (answered / microseconds) * 1e6;
}
