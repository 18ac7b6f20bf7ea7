// Recovery from a wasm trap: a panic, a stack overflow or exhausted memory.
//
// The bindings replace a trapped instance at the next call into it. That leaves the calls which were
// in flight: their futures died with the old instance, so their promises would never settle.

import { __worker_init_state } from "burgee:rust";

/** A call whose client left never settles either, so the oldest are forgotten beyond this many. */
const MAX_TRACKED_CALLS = 10_000;

const inFlight = new Set<(error: Error) => void>();
const runtime = __worker_init_state();
let knownInstance = runtime.instanceId;

/** Identifies the live wasm instance. Anything made under another id is gone. */
export function instanceId(): number {
  if (knownInstance !== runtime.instanceId) {
    knownInstance = runtime.instanceId;
    for (const reject of inFlight) reject(new Error("The wasm instance trapped and was replaced."));
    inFlight.clear();
  }
  return knownInstance;
}

/** Replaces the instance if it has trapped, and does nothing after any other error. */
export function recover(): void {
  __worker_init_state();
  instanceId();
}

// A trap inside a future surfaces in a microtask or a callback, where no caller can catch it.
addEventListener("error", recover);
addEventListener("unhandledrejection", recover);

/** Runs an asynchronous call into Rust, and rejects if the instance traps before it settles. */
export function guarded<T>(call: () => Promise<T>): Promise<T> {
  instanceId();
  return new Promise<T>((resolve, reject) => {
    let pending: Promise<T>;
    try {
      pending = call();
    } catch (error) {
      recover();
      throw error;
    }
    if (inFlight.size >= MAX_TRACKED_CALLS) inFlight.delete(inFlight.values().next().value!);
    inFlight.add(reject);
    pending.then(
      (value) => {
        inFlight.delete(reject);
        resolve(value);
      },
      (error: unknown) => {
        inFlight.delete(reject);
        reject(error);
      },
    );
  });
}
