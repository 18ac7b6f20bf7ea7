// The main module of each isolate under test. It runs inside workerd, hands the built Worker wrapped
// bindings, and takes the harness's commands on an entrypoint of its own.

import { env as bindings } from "cloudflare:workers";
// Before the Worker, so that it sees the wasm instance being made.
import "./memory.js";
import worker, * as built from "./index.js";
import { installClock } from "./clock.js";
import { QUERIES_PER_INVOCATION, wrapD1 } from "./d1.js";
import { wrapKv } from "./kv.js";
import {
  moveAlarm,
  OBJECT_CONTROL,
  rememberObject,
  runAlarm,
  wrapNamespace,
  wrapObjectState,
} from "./objects.js";
import { state, tally } from "./state.js";

export { Control } from "./control.js";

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

function wrapObject(Built, binding) {
  return class {
    #budget = { queries: 0 };
    #running = 0;
    #state;
    #known;
    #object;

    constructor(objectState, env) {
      if (withFaults) this.#known = rememberObject(binding, objectState.id);
      tally(state.counts.objectStarts, binding);
      this.#state = objectState;
      this.#object = new Built(
        withFaults ? wrapObjectState(objectState, this.#known) : objectState,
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

    async #obey({ restart, offsetBefore }) {
      const { storage } = this.#state;
      if (restart) {
        await storage.sync();
        this.#state.abort("Durable Object reset because its code was updated.");
      }
      if (offsetBefore !== undefined) await moveAlarm(this.#known, storage, offsetBefore);
      return new Response();
    }

    async fetch(request) {
      return request.url === OBJECT_CONTROL
        ? this.#obey(await request.json())
        : this.#invoke("fetch", request);
    }

    alarm(info) {
      tally(state.counts.alarms, binding);
      const handler = () => this.#invoke("alarm", info);
      return withFaults ? runAlarm(this.#known, handler) : handler();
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
