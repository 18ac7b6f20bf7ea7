// The harness's commands. Those about every isolate at once go to the one that hosts the objects, which reaches the
// others through service bindings.

import { env as bindings } from "cloudflare:workers";
import { clock, realNow, realSleep } from "./clock.js";
import { markTerminated, wasmMemory } from "./memory.js";
import { knownObjects, moveAlarms, objectsOf, rememberObject, tell } from "./objects.js";
import { noCounts, noFaults, state } from "./state.js";
import { isBusy } from "./unfinished.js";

/** Under steady traffic there may never be a quiet moment. */
const MOST_LOOKS_FOR_QUIET = 500;

function askIsolates(command, argument) {
  const isolates = Object.keys(bindings).filter((name) => name.startsWith("HARNESS_ISOLATE_"));
  const request = { method: "POST", body: JSON.stringify({ command, argument }) };
  return Promise.all(
    isolates.map(async (name) => (await bindings[name].fetch("http://harness.invalid/", request)).json()),
  );
}

const isAnyBusy = async () => [...(await askIsolates("isBusy")), isBusy()].includes(true);

async function settle() {
  if (!(await isAnyBusy())) return;
  // One quiet look may have fallen between two steps of a task.
  for (let looks = 0, quiet = 0; quiet < 2 && looks < MOST_LOOKS_FOR_QUIET; looks += 1) {
    await realSleep(1);
    quiet = (await isAnyBusy()) ? 0 : quiet + 1;
  }
}

async function setClockEverywhere(changes) {
  const offsetBefore = clock.offset;
  await askIsolates("setClock", Object.assign(clock, changes));
  // Last, so that what an alarm sends finds the isolates at the new time.
  await moveAlarms(offsetBefore);
  return clock;
}

const commands = {
  addRule: (rule) => state.faults.rules.push({ ...rule, calls: 0 }),
  staleKv: (ms) => (state.faults.staleKv = { ms, since: Date.now() }),
  throttleKv: () => (state.faults.throttleKv = true),
  heal: () => (state.faults = noFaults()),
  memory: wasmMemory,
  exceedCpuLimit: markTerminated,
  // Burgee has no bug to call on, but panics rather than go on without randomness.
  panicOnce() {
    const original = crypto.getRandomValues;
    crypto.getRandomValues = () => {
      crypto.getRandomValues = original;
      throw new Error("No randomness.");
    };
  },
  counts: () => state.counts,
  resetCounts: () => (state.counts = noCounts()),
  takeViolations: () => state.violations.splice(0),
  log: (message) => console.log(message),

  isBusy,
  settle,
  setClock: (changes) => Object.assign(clock, changes),
  stopClock: () => setClockEverywhere({ stoppedAt: realNow() }),
  resumeClock: () => setClockEverywhere({ stoppedAt: null }),
  async advanceClock({ ms, atOnce }) {
    if (!atOnce) await settle();
    await setClockEverywhere({ offset: clock.offset + ms });
    if (!atOnce) await settle();
    return clock;
  },

  listObjects: () => [...knownObjects].map(([id, { binding }]) => ({ id, binding })),
  /** After a restart of the process, so that the clock reaches the alarms that were set before it. */
  rememberObjects(objects) {
    for (const { id, binding } of objects) rememberObject(binding, bindings[binding].idFromString(id));
  },
  /** Gives their ids. workerd evicts only an object that is running. */
  async wakeObjects(binding) {
    await Promise.all(objectsOf(binding).map((object) => tell(object, {})));
    return objectsOf(binding).map(({ id }) => id.toString());
  },
  async restartObjects(binding) {
    // An object that aborts fails the request that told it to.
    await Promise.allSettled(objectsOf(binding).map((object) => tell(object, { restart: true })));
  },
};

export const Control = {
  async fetch(request) {
    const { command, argument } = await request.json();
    return Response.json((await commands[command](argument)) ?? null);
  },
};
