// Times @burgee/sdk beside the peers' evaluators, in this process. Burgee's counts go to a real Burgee.

import { pathToFileURL } from "node:url";
import { Failure, inRoot } from "../../scripts/lib/command.js";
import { flatContext, loadPeers } from "./in-process-peers.js";
import { inTurn, mapValues, median } from "./statistics.js";
import { checkResults, CONTEXTS, FLAG_COUNT, flags } from "./workload.js";

/** @typedef {import("./in-process-peers.js").Contender} Contender */

const ROUNDS = 7;
const REPORT_TRIES = 3;
/** Flags evaluated in one turn: once for every pair of a flag and a context. */
const EVALUATIONS = FLAG_COUNT * CONTEXTS.length;
const GIVEN = flags(FLAG_COUNT);

/** Results are kept here, so that no call can be optimised away. */
export const kept = { result: /** @type {unknown} */ (undefined) };

/** @type {Record<"one_flag" | "all_flags", (contender: Contender) => Promise<void>>} */
const TASKS = {
  async one_flag({ one, isAsync }) {
    for (let index = 0; index < EVALUATIONS; index++) {
      const result = one(GIVEN[index % FLAG_COUNT], CONTEXTS[index % CONTEXTS.length]);
      kept.result = isAsync ? await result : result;
    }
  },
  async all_flags({ all, isAsync }) {
    for (const context of CONTEXTS) kept.result = isAsync ? await all(context) : all(context);
  },
};

/**
 * @param {string} name
 * @param {Contender} contender
 */
async function check(name, { one, all }) {
  const singly = [];
  const together = [];
  for (const context of CONTEXTS) {
    const entries = [];
    for (const flag of GIVEN) entries.push([flag.key, await one(flag, context)]);
    singly.push(Object.fromEntries(entries));
    together.push(await all(context));
  }
  for (const results of [singly, together]) checkResults(name, GIVEN, results);
}

/**
 * CPU time, which also holds the garbage collector's threads, and leaves out waiting for a report's answer.
 * @param {(contender: Contender) => Promise<void>} task
 * @param {Contender} contender
 */
async function nanosecondsPerFlag(task, contender) {
  const before = process.cpuUsage();
  await task(contender);
  await contender.settle?.();
  const { user, system } = process.cpuUsage(before);
  return ((user + system) * 1000) / EVALUATIONS;
}

/**
 * @param {import("./burgee.js").Burgee} burgee
 * @param {import("./burgee.js").Environment} environment It has `FLAG_COUNT` flags.
 */
async function connectSdk({ api, url }, environment) {
  const { key } = await api("POST", `/envs/${environment.id}/keys`, {
    name: "Benchmark",
    kind: "in-process",
  });
  const { connect } = await import(pathToFileURL(inRoot("build/sdk/node.js")).href);
  // Each turn ends with a report, which is more often than the SDK's own timer would send one.
  const client = await connect({ url, key, timeoutMs: 10_000, reportIntervalMs: 3_600_000 });
  client.on("error", (/** @type {Error} */ error) => console.error(`The SDK: ${error.message}`));
  /** @type {Contender} */
  const contender = {
    one: (flag, context) => client.value(flag.key, flatContext(context), flag.kind === "split" ? "" : false),
    all: (context) => client.all(flatContext(context)),
    async settle() {
      // A report that runs out of time goes again, at Burgee's cost.
      for (let tries = 0; tries < REPORT_TRIES; tries++) if (await client.flush()) return;
      throw new Failure("Burgee did not take the SDK's counts.");
    },
  };
  return { contender, close: client.close };
}

/**
 * Nanoseconds for each flag, by task and then by contender.
 * @param {import("./burgee.js").Burgee} burgee
 * @param {import("./burgee.js").Environment} environment
 */
export async function measureInProcess(burgee, environment) {
  const sdk = await connectSdk(burgee, environment);
  const contenders = { burgee: sdk.contender, ...(await loadPeers(GIVEN)) };
  for (const [name, contender] of Object.entries(contenders)) await check(name, contender);
  await sdk.contender.settle?.();

  const samples = mapValues(TASKS, () => mapValues(contenders, () => /** @type {number[]} */ ([])));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [taskName, task] of Object.entries(TASKS)) {
      for (const [name, contender] of inTurn(Object.entries(contenders), round)) {
        samples[taskName][name].push(await nanosecondsPerFlag(task, contender));
      }
    }
  }
  await sdk.close();
  return mapValues(samples, (byContender) => mapValues(byContender, median));
}
