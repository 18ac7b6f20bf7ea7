// Starts workerd so that it never outlives the test's process.

import { AsyncLocalStorage } from "node:async_hooks";
import { spawn } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { startRuntime } from "../../scripts/lib/runtime.js";

const MOST_STARTS = 5;

// Miniflare does not tell which process it started.
const spawned = new AsyncLocalStorage();
subscribe("child_process", ({ process: child }) => spawned.getStore()?.push(child));

/** A test file that fails at its top level runs no exit hook. However a process ends, its pipes close. */
function endWithThisProcess(workerd) {
  const watchdog = spawn("sh", ["-c", `read _; kill -9 ${workerd.pid}`], {
    stdio: ["pipe", "ignore", "ignore"],
  });
  watchdog.unref();
  watchdog.stdin.unref();
  workerd.once("exit", () => watchdog.kill());
}

/** Takes the options of `startRuntime`. */
export async function startWorkerd(options, startsLeft = MOST_STARTS) {
  const children = [];
  try {
    const miniflare = await spawned.run(children, () => startRuntime(options));
    const workerd = children.find((child) => child.spawnargs.includes("serve"));
    endWithThisProcess(workerd);
    return { miniflare, pid: workerd.pid };
  } catch (error) {
    // A restart needs its old ports, and the system may have given one to another of workerd's own listeners.
    if (startsLeft === 1 || !/already in use/i.test(error.message)) throw error;
    return startWorkerd(options, startsLeft - 1);
  }
}
