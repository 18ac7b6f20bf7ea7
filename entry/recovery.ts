// Recovery from the loss of the wasm instance: a panic, a stack overflow, exhausted memory, or a request
// that the runtime killed at its CPU limit.
//
// The bindings replace a dead instance at the next call into it. That leaves the calls and streams which
// were in flight: their futures died with the old instance, so they would never end. The new
// instance has ./traps.ts end them.

import { __worker_init_state, checkInstance } from "burgee:rust";
import { onTrap } from "./traps";

const runtime = __worker_init_state();

/**
 * Replaces the instance if it is dead, and gives the live one's id. Anything made under another id is gone.
 *
 * This must come before each call into Rust. The bindings copy a call's arguments into wasm memory before
 * they check the instance, and would hand the new one pointers into the old.
 */
export function ensureLiveInstance(): number {
  checkInstance();
  return runtime.instanceId;
}

// A trap inside a future surfaces in a microtask or a callback, where no caller can catch it.
addEventListener("error", ensureLiveInstance);
addEventListener("unhandledrejection", ensureLiveInstance);

/** Runs an asynchronous call into Rust, and rejects if the instance traps before it settles. */
export function guarded<T>(call: (instance: number) => Promise<T>): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    let pending: Promise<T>;
    try {
      pending = call(ensureLiveInstance());
    } catch (error) {
      ensureLiveInstance();
      throw error;
    }
    const forget = onTrap(() => reject(new Error("The wasm instance trapped and was replaced.")));
    void pending.then(resolve, reject).then(forget);
  });
}
