// The main module of each isolate under test. It runs inside workerd, hands the built Worker wrapped
// bindings, and takes the harness's commands on an entrypoint of its own.

import { env as bindings } from "cloudflare:workers";
// Before the Worker, so that it sees the wasm instance being made.
import { markTerminated, wasmMemory } from "./memory.js";
import worker, * as built from "./index.js";
import { QUERIES_PER_INVOCATION, wrapD1 } from "./d1.js";
import { wrapKv } from "./kv.js";
import { wrapNamespace, wrapObjectState } from "./objects.js";
import { installClock, noCounts, noFaults, state, tally } from "./state.js";

const OBJECT_CONTROL = "http://harness.invalid/";
const withFaults = "HARNESS_KV_HISTORY" in bindings;
if (withFaults) installClock();

function wrapEnv({ HARNESS_KV_HISTORY: history, ...env }, budget = { queries: QUERIES_PER_INVOCATION }) {
  for (const [name, binding] of Object.entries(env)) {
    const kind = binding?.constructor?.name;
    if (kind === "D1Database") env[name] = wrapD1(binding, name, budget);
    if (withFaults && kind === "KvNamespace") env[name] = wrapKv(binding, name, history);
    if (withFaults && kind === "DurableObjectNamespace") env[name] = wrapNamespace(binding, name);
  }
  return env;
}

/** Stands in for a client that pauses after each chunk. Loopback's buffers are too deep for a real one to. */
function readSlowly(response, pause) {
  const reader = response.body.getReader();
  let isFirst = true;
  async function pull(controller) {
    if (!isFirst) await new Promise((wake) => setTimeout(wake, pause));
    isFirst = false;
    const { done, value } = await reader.read();
    return done ? controller.close() : controller.enqueue(value);
  }
  return new Response(new ReadableStream({ pull, cancel: () => reader.cancel() }), response);
}

export default {
  fetch(request, env, context) {
    const answer = worker.fetch(request, wrapEnv(env), context);
    const pause = withFaults && Number(request.headers.get("X-Harness-Read-Pause"));
    return pause ? answer.then((response) => readSlowly(response, pause)) : answer;
  },
  scheduled: (event, env, context) => worker.scheduled(event, wrapEnv(env), context),
};

/** The binding of each object that has run, by its id. */
const knownObjects = new Map();

function wrapObject(Built, binding) {
  return class {
    #budget = { queries: 0 };
    #running = 0;
    #state;
    #object;

    constructor(objectState, env) {
      if (withFaults) knownObjects.set(objectState.id.toString(), { binding, id: objectState.id });
      tally(state.counts.objectStarts, binding);
      this.#state = objectState;
      this.#object = new Built(
        withFaults ? wrapObjectState(objectState) : objectState,
        wrapEnv(env, this.#budget),
      );
    }

    // An object's events share its bindings, so those that overlap pool their queries.
    async #invoke(event, ...args) {
      if (this.#running++ === 0) this.#budget.queries = 0;
      this.#budget.queries += QUERIES_PER_INVOCATION;
      try {
        return await this.#object[event](...args);
      } finally {
        this.#running -= 1;
      }
    }

    async #obey({ restart, advance }) {
      const { storage } = this.#state;
      if (restart) {
        await storage.sync();
        this.#state.abort("Durable Object reset because its code was updated.");
      }
      const alarm = await storage.getAlarm();
      if (alarm !== null) await storage.setAlarm(alarm - advance);
      return new Response();
    }

    async fetch(request) {
      return request.url === OBJECT_CONTROL
        ? this.#obey(await request.json())
        : this.#invoke("fetch", request);
    }

    alarm(info) {
      tally(state.counts.alarms, binding);
      return this.#invoke("alarm", info);
    }

    webSocketMessage(...args) {
      return this.#invoke("webSocketMessage", ...args);
    }

    webSocketClose(...args) {
      return this.#invoke("webSocketClose", ...args);
    }

    webSocketError(...args) {
      return this.#invoke("webSocketError", ...args);
    }
  };
}

export const Hub = wrapObject(built.Hub, "HUB");
export const Channels = wrapObject(built.Channels, "CHANNELS");
export const Scheduler = wrapObject(built.Scheduler, "SCHEDULER");
export const Limiter = wrapObject(built.Limiter, "LIMITER");
export const WebhookSender = wrapObject(built.WebhookSender, "WEBHOOK_SENDER");
export const People = wrapObject(built.People, "PEOPLE");

const tell = ({ binding, id }, command) =>
  bindings[binding].get(id).fetch(OBJECT_CONTROL, { method: "POST", body: JSON.stringify(command) });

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
  objectIds: (binding) =>
    [...knownObjects].filter(([, object]) => object.binding === binding).map(([id]) => id),
  counts: () => state.counts,
  resetCounts: () => (state.counts = noCounts()),
  takeViolations: () => state.violations.splice(0),
  async advanceClock(ms) {
    const objects = [...knownObjects.values()];
    state.clockOffset += ms;
    await Promise.all(objects.map((object) => tell(object, { advance: ms })));
  },
  async restartObjects(binding) {
    const objects = [...knownObjects.values()].filter((object) => object.binding === binding);
    // An object that aborts fails the request that told it to.
    await Promise.allSettled(objects.map((object) => tell(object, { restart: true })));
  },
};

export const Control = {
  async fetch(request) {
    const { command, argument } = await request.json();
    return Response.json((await commands[command](argument)) ?? null);
  },
};
