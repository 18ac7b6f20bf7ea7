// What a new isolate's start-up and first answer take, what loading a ruleset takes, and what it then holds.

import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inRoot } from "../../scripts/lib/command.js";
import { config } from "../../scripts/lib/config.js";
import { HOST } from "../../scripts/lib/runtime.js";
import { isolate, startBurgee } from "./burgee.js";
import { ask } from "./ofrep.js";
import { coldPeer, documentFor, emptyWorker, PEERS, serve } from "./peers.js";
import { inTurn, mapValues, median } from "./statistics.js";
import { CONTEXTS, FLAG_COUNT, flags } from "./workload.js";

/** @typedef {import("./burgee.js").Environment} Environment */

const STARTS = 7;
/** Long enough for the work that Burgee leaves until after an answer, which shares the process. */
const SETTLE_MS = 300;

/** How much longer workerd takes to listen with each contender's modules than with an empty Worker's. */
async function measureStartUp() {
  const empty = await emptyWorker();
  /** @type {Record<string, { modulesRoot: string, modules: object[] }>} */
  const workers = { empty, burgee: isolate() };
  for (const name of PEERS) workers[name] = await coldPeer(name);
  /** @type {Record<string, number[]>} */
  const samples = {};
  for (let start = 0; start < STARTS; start += 1) {
    for (const name of inTurn(Object.keys(workers), start)) {
      // Without bindings, whose simulations would start too.
      const { modulesRoot, modules } = workers[name];
      const started = performance.now();
      const { stop } = await serve({
        ...empty,
        compatibilityFlags: config.compatibility_flags,
        modulesRoot,
        modules,
      });
      (samples[name] ??= []).push(performance.now() - started);
      await stop();
    }
  }
  const { empty: least, ...contenders } = mapValues(samples, median);
  return mapValues(contenders, (ms) => Math.max(0, ms - least));
}

/**
 * @param {string} stateDir
 * @param {Record<"usual" | "spare" | "tiny", Environment>} environments
 */
export async function measureColdStart(stateDir, { usual, spare, tiny }) {
  const given = flags(FLAG_COUNT);
  const peers = await Promise.all(PEERS.map(coldPeer));
  const workers = [isolate("cold"), ...peers, { ...peers[1], name: "warm-up" }];
  /** @type {Record<string, number[]>} */
  const samples = {};

  // A new process each time, because V8 shares compiled wasm between the isolates of one.
  for (let start = 0; start < STARTS; start += 1) {
    const { miniflare, kv, stop } = await startBurgee(stateDir, workers);
    /** @type {(worker: string, environment: Environment) => Promise<number>} */
    const time = async (worker, { secret }) => {
      const { origin: url } = await miniflare.unsafeGetDirectURL(worker);
      await sleep(SETTLE_MS);
      const started = performance.now();
      await ask({ url, secret }, CONTEXTS[0], given[0].key);
      return performance.now() - started;
    };
    try {
      for (const name of PEERS) await kv.put(name, documentFor(name, given));
      // The first request of all also wakes workerd and miniflare's KV.
      await time("warm-up", usual);
      for (const name of inTurn(["burgee", ...PEERS], start)) {
        (samples[name] ??= []).push(await time(name === "burgee" ? "cold" : name, usual));
      }
      const withoutFlags = await time("cold", tiny);
      (samples.load ??= []).push((await time("cold", spare)) - withoutFlags);
    } finally {
      await stop();
    }
  }
  const { load, ...first } = mapValues(samples, median);
  return { start_up_ms: await measureStartUp(), first_evaluation_ms: first, wasm_load_ms: load };
}

/**
 * The bytes of an isolate's wasm memory, which never shrinks, after it has served every flag.
 * @param {string} stateDir
 * @param {Environment} environment
 */
export async function measureMemory(stateDir, { secret }) {
  const worker = isolate("measured");
  /** @type {(name: string, contents: string) => object} */
  const module = (name, contents) => ({
    type: "ESModule",
    path: path.join(worker.modulesRoot, name),
    contents,
  });
  const modules = [
    module("main.js", 'export { wasmMemory } from "./memory.js"; export { default } from "./index.js";'),
    module("memory.js", fs.readFileSync(inRoot("bench/workers/memory.js"), "utf8")),
    ...worker.modules,
  ];
  const unsafeDirectSockets = [{ host: HOST }, { host: HOST, entrypoint: "wasmMemory" }];
  const { miniflare, stop } = await startBurgee(stateDir, [{ ...worker, modules, unsafeDirectSockets }]);
  try {
    const { origin: url } = await miniflare.unsafeGetDirectURL("measured");
    for (const context of CONTEXTS.slice(0, 200)) await ask({ url, secret }, context);
    return Number(await (await fetch(await miniflare.unsafeGetDirectURL("measured", "wasmMemory"))).text());
  } finally {
    await stop();
  }
}
