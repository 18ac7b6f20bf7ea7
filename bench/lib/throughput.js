// Requests a second in workerd, for one flag and for all. Each contender has a process to itself.

import { announce } from "../../scripts/lib/command.js";
import { ask, checkAnswers, throughput, writeRequests } from "./ofrep.js";
import { PEERS, startFlagship, startLimit, startPeer } from "./peers.js";
import { inTurn, mapValues, median } from "./statistics.js";
import { CONTEXTS, FLAG_COUNT, flags, LARGE_FLAG_COUNT } from "./workload.js";

/** @typedef {import("./ofrep.js").Target} Target */

const ROUNDS = 11;
const SECONDS = 2;

/** @param {{ target: Target, requests: string, samples: number[] }[]} runs */
async function interleave(runs) {
  for (const { target, requests } of runs) await throughput(target, requests, SECONDS);
  for (let round = 0; round < ROUNDS; round += 1) {
    announce(`Round ${round + 1} of ${ROUNDS}…`);
    for (const { target, requests, samples } of inTurn(runs, round)) {
      samples.push(await throughput(target, requests, SECONDS));
    }
  }
}

/**
 * @param {string} folder
 * @param {Target} burgee
 * @param {Target} large Burgee, with ten times the flags.
 */
export async function measureThroughput(folder, burgee, large) {
  const [given, many] = [flags(FLAG_COUNT), flags(LARGE_FLAG_COUNT)];
  /** @type {Record<string, import("./peers.js").Server>} */
  const servers = {};
  try {
    for (const name of PEERS) servers[name] = await startPeer(name, given);
    servers.flagship = await startFlagship(given);
    servers.limit = await startLimit([
      await ask(burgee, CONTEXTS[0], given[0].key),
      await ask(burgee, CONTEXTS[0]),
    ]);
    /** @type {Record<string, Target>} */
    const targets = { burgee, ...mapValues(servers, ({ url }) => ({ url, secret: burgee.secret })) };

    announce("Checking that every contender gives the expected results…");
    for (const name of ["burgee", ...PEERS]) await checkAnswers(name, targets[name], given);
    await checkAnswers("burgee", large, many, 200);
    await checkAnswers(
      "flagship",
      targets.flagship,
      given.filter(({ kind }) => /static|targeted/.test(kind)),
      5,
    );

    /** @type {(requests: string) => (target: Target) => Parameters<typeof interleave>[0][0]} */
    const sending = (requests) => (target) => ({ target, requests, samples: [] });
    const single = {
      ...mapValues(targets, sending(writeRequests(folder, "single", given))),
      burgee_large: sending(writeRequests(folder, "single-large", many))(large),
    };
    // Flagship's binding has no call for all flags.
    const { flagship: _, ...withBulk } = targets;
    const bulk = mapValues({ ...withBulk, burgee_large: large }, sending(writeRequests(folder, "bulk")));
    await interleave([...Object.values(single), ...Object.values(bulk)]);

    /** @param {{ samples: number[] }} run */
    const summary = ({ samples }) => ({
      median: median(samples),
      min: Math.min(...samples),
      max: Math.max(...samples),
    });
    return { single: mapValues(single, summary), bulk: mapValues(bulk, summary) };
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
}
