// Takes every measurement, one after another.

import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { announce, inRoot } from "../../scripts/lib/command.js";
import { createProject, publishedRuleset, startBurgee } from "./burgee.js";
import { measureColdStart, measureMemory } from "./cold-start.js";
import { measureDryRuns } from "./dry-run.js";
import { measureEvents } from "./events.js";
import { measureFanOut } from "./fan-out.js";
import { measureInProcess } from "./in-process.js";
import { describeMachine, keepCoresAwake, watchStolenTime } from "./machine.js";
import { measureNative } from "./native.js";
import { measureThroughput } from "./throughput.js";
import { FLAG_COUNT, flags, LARGE_FLAG_COUNT } from "./workload.js";

function gzippedWorker() {
  const files = ["index.js", "burgee.wasm"].map((name) => fs.readFileSync(inRoot("build/worker", name)));
  return gzipSync(Buffer.concat(files)).length;
}

/**
 * @template T
 * @param {string} stateDir
 * @param {(burgee: import("./burgee.js").Burgee) => Promise<T>} use
 */
async function withBurgee(stateDir, use) {
  const burgee = await startBurgee(stateDir);
  try {
    return await use(burgee);
  } finally {
    await burgee.stop();
  }
}

/**
 * @param {string} folder An empty one.
 * @param {number} [people]
 */
export const measureEventsAlone = (folder, people) =>
  withBurgee(path.join(folder, "events-state"), (burgee) => measureEvents(burgee, people));

/** @param {string} folder An empty one, for Burgee's storage and the generated requests. */
export async function measure(folder) {
  const stateDir = path.join(folder, "state");
  announce("Creating the flags…");
  const { environments, rulesets } = await withBurgee(stateDir, async (burgee) => {
    const [tiny] = await createProject(burgee, flags(1), ["production"]);
    const [usual, spare] = await createProject(burgee, flags(FLAG_COUNT), ["production", "staging"]);
    const [large] = await createProject(burgee, flags(LARGE_FLAG_COUNT), ["production"]);
    await publishedRuleset(burgee, tiny, 1);
    await publishedRuleset(burgee, spare, FLAG_COUNT);
    const rulesets = [
      await publishedRuleset(burgee, usual, FLAG_COUNT),
      await publishedRuleset(burgee, large, LARGE_FLAG_COUNT),
    ];
    return { environments: { tiny, usual, spare, large }, rulesets };
  });
  const { usual, large } = environments;

  const stolenShare = watchStolenTime();
  announce("Timing the native engines…");
  const native = await measureNative(folder, rulesets[0], rulesets[1]);
  keepCoresAwake();
  announce("Timing cold starts…");
  const coldStart = await measureColdStart(stateDir, environments);
  const memory = await measureMemory(stateDir, large);
  // A process for each, so that the counts of one are not reported during the other's turn.
  const largeStateDir = path.join(folder, "large-state");
  fs.cpSync(stateDir, largeStateDir, { recursive: true });
  const rates = await withBurgee(stateDir, (first) =>
    withBurgee(largeStateDir, (second) =>
      measureThroughput(folder, { ...usual, url: first.url }, { ...large, url: second.url }),
    ),
  );
  announce("Timing evaluation in process…");
  const inProcess = await withBurgee(stateDir, (burgee) => measureInProcess(burgee, usual));
  // This changes a flag, so whatever checks results comes before it.
  announce("Timing a change's way to open streams…");
  const fanOut = await withBurgee(stateDir, (burgee) => measureFanOut(burgee, usual, flags(1)[0].key));
  announce("Timing dry runs…");
  const dryRuns = await withBurgee(stateDir, (burgee) => measureDryRuns(burgee, large));
  const events = await measureEventsAlone(folder);
  return {
    machine: await describeMachine(),
    stolen_share: stolenShare(),
    native_ns: native,
    in_process_ns: inProcess,
    requests_per_second: rates,
    cold_start: coldStart,
    fan_out: fanOut,
    events,
    dry_run_ms: dryRuns,
    wasm_memory_bytes: memory,
    worker_gzip_bytes: gzippedWorker(),
  };
}
