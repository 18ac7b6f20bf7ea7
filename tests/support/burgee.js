// Runs the built Worker in workerd, with real D1, KV and Durable Objects. Start one for each test file:
//
//   const burgee = await startBurgee({ isolates: 2, faults: true });
//   after(() => burgee.dispose());
//
//   burgee.root, burgee.as(token), burgee.url    the first isolate; `root` holds ADMIN_TOKEN (see client.js)
//   burgee.isolates[n]                  { url, root, as, faults }: own memory and port, new until it is called
//   burgee.db, burgee.kv                the bindings themselves, past every fault and count
//   burgee.logs                         [{ level, message }]; BURGEE_TEST_LOGS=1 prints them too
//   await burgee.logsSoFar()            the same once it is complete, since lines arrive later than answers
//   await burgee.memory()               [{ bytes, references }] of each isolate's wasm, then the objects'
//   await burgee.inspectorUrl()         V8's inspector, with `inspect: true`
//   await burgee.cron()
//   await burgee.kill()                 SIGKILL to workerd, whose id is burgee.pid
//   await burgee.restart()              the same storage, ports and clock; no memory, faults or counts
//
// With `faults: true` (see faults.js):
//   burgee.faults, burgee.objects.faults
//   await burgee.objects.restart("HUB")     memory lost, storage kept, sockets closed
//   await burgee.objects.hibernate("HUB")   workerd evicts them as it does idle ones: memory lost, sockets kept
//   await burgee.settled()                  until what follows the answers so far is done, and each timer and alarm
//                                           that is due. It gives up on what is stuck on a fault or another server
//   await burgee.advanceClock(ms)           settles, moves Date, timers and alarms everywhere, and settles again.
//                                           With `{ atOnce: true }` it only moves them, to race with requests.
//                                           While workerd is killed, it moves all but the alarms
//   burgee.now()                            that clock, which also runs by itself
//   await burgee.withClockStopped(work)     only advanceClock moves it meanwhile, so nothing times out or falls due
//   X-Harness-Read-Pause: ms                a request header that has the answer read slowly
//
// `vars` adds variables, and `{ ADMIN_TOKEN: undefined }` removes that one. `stateDir` is kept afterwards.
// dispose() fails the test if the Worker broke one of D1's production limits, or trapped without `traps: true`.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { config } from "../../scripts/lib/config.js";
import { HOST, runCron, workerOptions } from "../../scripts/lib/runtime.js";
import { createClient } from "./client.js";
import { eventually } from "./eventually.js";
import { faultControls } from "./faults.js";
import { startWorkerd } from "./workerd.js";

export const ADMIN_TOKEN = "the-admin-token-of-the-tests";

// The instance with the configured name hosts the Durable Objects, and serves no requests.
const OBJECTS = config.name;
const INSIDE = new URL("inside/", import.meta.url);
// The first module is the main one.
const WRAPPERS = [...new Set(["main.js", ...fs.readdirSync(INSIDE)])].map((name) => ({
  type: "ESModule",
  path: name,
  contents: fs.readFileSync(new URL(name, INSIDE), "utf8"),
}));

const LOG_MARK = "The harness has read the log up to here.";

function wrappedWorker({ name, port, vars, faults, isolateNames }) {
  const worker = workerOptions({ name, port, vars });
  const inRoot = (module) => ({ ...module, path: path.join(worker.modulesRoot, module.path) });
  worker.modules.unshift(...WRAPPERS.map(inRoot));
  worker.unsafeDirectSockets.push({ host: HOST, entrypoint: "Control" });
  if (faults) worker.kvNamespaces.HARNESS_KV_HISTORY = "harness-kv-history";
  if (name === OBJECTS) {
    delete worker.assets;
    worker.serviceBindings = Object.fromEntries(
      isolateNames.map((name, index) => [`HARNESS_ISOLATE_${index}`, { name, entrypoint: "Control" }]),
    );
  }
  return worker;
}

export async function startBurgee({
  isolates = 1,
  vars: givenVars,
  stateDir,
  faults = false,
  traps = false,
  inspect,
} = {}) {
  const folder = stateDir ?? fs.mkdtempSync(path.join(os.tmpdir(), "burgee-test-"));
  const vars = JSON.parse(JSON.stringify({ ADMIN_TOKEN, ...givenVars }));
  const isolateNames = Array.from({ length: isolates }, (_, index) => `isolate-${index}`);
  const everyone = [...isolateNames, OBJECTS];
  const burgee = { logs: [], stateDir: folder };
  const ports = {};
  const violations = [];
  let miniflare;
  let clock = { offset: 0, stoppedAt: null };
  let knownObjects = [];
  let logMarks = 0;

  function onLog({ level, message }) {
    if (message === LOG_MARK) return void (logMarks += 1);
    burgee.logs.push({ level, message });
    if (process.env.BURGEE_TEST_LOGS) console.error(`[worker ${level}] ${message}`);
  }

  async function launch() {
    const workers = everyone.map((name) =>
      wrappedWorker({ name, port: ports[name], vars, faults, isolateNames }),
    );
    ({ miniflare, pid: burgee.pid } = await startWorkerd({ workers, stateDir: folder, onLog, inspect }));
    for (const name of isolateNames) ports[name] = Number((await miniflare.unsafeGetDirectURL(name)).port);
    burgee.db = await miniflare.getD1Database(config.d1_databases[0].binding);
    burgee.kv = await miniflare.getKVNamespace(config.kv_namespaces[0].binding);
    if (!faults) return;
    await send(everyone, "setClock", clock);
    await send([OBJECTS], "rememberObjects", knownObjects);
  }

  function send(names, command, argument) {
    return Promise.all(
      names.map(async (name) => {
        const url = await miniflare.unsafeGetDirectURL(name, "Control");
        const response = await fetch(url, { method: "POST", body: JSON.stringify({ command, argument }) });
        assert.ok(response.ok, `${command} failed in ${name}: ${burgee.logs.at(-1)?.message}`);
        return response.json();
      }),
    );
  }

  function inject(names, command, argument) {
    assert.ok(faults, "This needs startBurgee({ faults: true }).");
    return send(names, command, argument);
  }

  async function changeClock(command, argument) {
    [clock] = await inject([OBJECTS], command, argument);
  }

  async function kill() {
    if (!miniflare) return;
    try {
      violations.push(...(await send(everyone, "takeViolations")).flat());
      [knownObjects] = await send([OBJECTS], "listObjects");
      process.kill(burgee.pid, "SIGKILL");
    } finally {
      await miniflare.dispose();
      miniflare = undefined;
    }
  }

  const faultsIn = (names) => faultControls((command, argument) => inject(names, command, argument));

  function isolate(name) {
    const url = `http://${HOST}:${ports[name]}`;
    const as = (token) => createClient(url, token);
    return { url, as, root: as(vars.ADMIN_TOKEN), faults: faultsIn([name]) };
  }

  await launch();
  return Object.assign(burgee, isolate(isolateNames[0]), {
    isolates: isolateNames.map(isolate),
    faults: faultsIn(everyone),
    objects: {
      faults: faultsIn([OBJECTS]),
      restart: (binding = "HUB") => inject([OBJECTS], "restartObjects", binding),
      async hibernate(binding = "HUB") {
        const { class_name } = config.durable_objects.bindings.find(({ name }) => name === binding);
        const [ids] = await inject([OBJECTS], "wakeObjects", binding);
        for (const id of ids) {
          await miniflare.unsafeEvictDurableObject(OBJECTS, class_name, { id, webSockets: "hibernate" });
        }
      },
    },
    memory: () => send(everyone, "memory"),
    inspectorUrl: () => miniflare.getInspectorURL(),
    async logsSoFar() {
      const marks = logMarks;
      await send([OBJECTS], "log", LOG_MARK);
      await eventually(() => logMarks > marks, { interval: 5 });
      return burgee.logs;
    },
    now: () => (clock.stoppedAt ?? Date.now()) + clock.offset,
    cron: () => runCron(miniflare, burgee.now()),
    settled: () => inject([OBJECTS], "settle"),
    async advanceClock(ms, { atOnce } = {}) {
      if (miniflare) await changeClock("advanceClock", { ms, atOnce });
      else clock.offset += ms;
    },
    async withClockStopped(work) {
      await changeClock("stopClock");
      try {
        return await work();
      } finally {
        await changeClock("resumeClock");
      }
    },
    kill,
    async restart() {
      await kill();
      await launch();
    },
    async dispose() {
      await kill();
      if (!stateDir) fs.rmSync(folder, { recursive: true, force: true });
      assert.deepEqual(violations, [], `The Worker broke a limit of D1:\n${violations.join("\n")}`);
      const trap = burgee.logs.find(({ message }) => /Rust panic|wasm instance trapped/.test(message));
      assert.ok(traps || !trap, `The Worker trapped: ${trap?.message}`);
    },
  });
}
