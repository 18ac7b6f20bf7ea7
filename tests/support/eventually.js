// Repeats a check until it stops throwing or returning false, and returns its result.
//
//   await eventually(async () => assert.equal(await valueOf("dark-mode"), true));
//   await eventually(() => command.stdout.includes("Watching"), PATIENTLY);

import { setTimeout as sleep } from "node:timers/promises";

/** For what another process has to do: a command, a browser, an SDK that backs off, a webhook's retries. */
export const PATIENTLY = { timeout: 60_000 };

/** A try that took longer met a stalled machine, and that does not count against the check. */
const LONGEST_TRY_MS = 500;

export async function eventually(check, { timeout = 10_000, interval = 25 } = {}) {
  for (let waited = 0; ;) {
    const started = performance.now();
    try {
      const result = await check();
      if (result === false) throw new Error(`Still false after ${timeout} ms: ${check}`);
      return result;
    } catch (error) {
      if (waited >= timeout) throw error;
    }
    await sleep(interval);
    waited += Math.min(performance.now() - started, interval + LONGEST_TRY_MS);
  }
}
