// Runs the built Worker in workerd, with real D1, KV and Durable Objects. Start one for each test file:
//
//   const burgee = await startBurgee({ isolates: 2, faults: true });
//   after(() => burgee.dispose());
//
//   burgee.root, burgee.as(token), burgee.url    the first isolate; `root` holds ADMIN_TOKEN (see client.js)
//   burgee.isolates[n]                  { url, root, as, faults }: own memory and port, new until it is called
//   burgee.db, burgee.kv                the bindings themselves, past every fault and count
//   burgee.logs                         [{ level, message }]; BURGEE_TEST_LOGS=1 prints them too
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
//   await burgee.advanceClock(ms)           moves Date, timers and alarms everywhere; burgee.now() reads it.
//                                           While workerd is killed, it moves all but the alarms
//   X-Harness-Read-Pause: ms                a request header that has the answer read slowly
//
// `vars` adds variables, and `{ ADMIN_TOKEN: undefined }` removes that one. `stateDir` is kept afterwards.
// dispose() fails the test if the Worker broke one of D1's production limits, or trapped without `traps: true`.

import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe } from "node:diagnostics_channel";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { config } from "../../scripts/lib/config.js";
import { HOST, runCron, startRuntime, workerOptions } from "../../scripts/lib/runtime.js";
import { createClient } from "./client.js";
import { faultControls } from "./faults.js";

export const ADMIN_TOKEN = "the-admin-token-of-the-tests";

// The instance with the configured name hosts the Durable Objects, and serves no requests.
const OBJECTS = config.name;
const WRAPPERS = ["main.js", "state.js", "d1.js", "kv.js", "objects.js", "memory.js"].map((name) => ({
  type: "ESModule",
  path: name,
  contents: fs.readFileSync(new URL(`inside/${name}`, import.meta.url), "utf8"),
}));

// Miniflare does not tell which process it started.
const spawned = new AsyncLocalStorage();
subscribe("child_process", ({ process: child }) => spawned.getStore()?.push(child));

function wrappedWorker({ name, port, vars, faults }) {
  const worker = workerOptions({ name, port, vars });
  const inRoot = (module) => ({ ...module, path: path.join(worker.modulesRoot, module.path) });
  worker.modules.unshift(...WRAPPERS.map(inRoot));
  worker.unsafeDirectSockets.push({ host: HOST, entrypoint: "Control" });
  if (faults) worker.kvNamespaces.HARNESS_KV_HISTORY = "harness-kv-history";
  if (name === OBJECTS) delete worker.assets;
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
  let clockOffset = 0;

  function onLog({ level, message }) {
    burgee.logs.push({ level, message });
    if (process.env.BURGEE_TEST_LOGS) console.error(`[worker ${level}] ${message}`);
  }

  async function launch() {
    const workers = everyone.map((name) => wrappedWorker({ name, port: ports[name], vars, faults }));
    const children = [];
    miniflare = await spawned.run(children, () =>
      startRuntime({ workers, stateDir: folder, onLog, inspect }),
    );
    for (const name of everyone) ports[name] = Number((await miniflare.unsafeGetDirectURL(name)).port);
    burgee.pid = children.find((child) => child.spawnargs.includes("serve")).pid;
    burgee.db = await miniflare.getD1Database(config.d1_databases[0].binding);
    burgee.kv = await miniflare.getKVNamespace(config.kv_namespaces[0].binding);
    if (clockOffset !== 0) await send(everyone, "advanceClock", clockOffset);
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

  async function kill() {
    if (!miniflare) return;
    try {
      violations.push(...(await send(everyone, "takeViolations")).flat());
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
        const [ids] = await inject([OBJECTS], "objectIds", binding);
        for (const id of ids) {
          await miniflare.unsafeEvictDurableObject(OBJECTS, class_name, { id, webSockets: "hibernate" });
        }
      },
    },
    memory: () => send(everyone, "memory"),
    inspectorUrl: () => miniflare.getInspectorURL(),
    now: () => Date.now() + clockOffset,
    cron: () => runCron(miniflare, burgee.now()),
    async advanceClock(ms) {
      // The objects go last, so that what an alarm sends finds the isolates at the new time.
      if (miniflare) for (const names of [isolateNames, [OBJECTS]]) await inject(names, "advanceClock", ms);
      clockOffset += ms;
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
