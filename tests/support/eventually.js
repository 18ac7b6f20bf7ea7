// Repeats a check until it stops throwing or returning false, and returns its result.
//
//   await eventually(async () => assert.equal(await valueOf("dark-mode"), true), { timeout: 2000 });

import { setTimeout as sleep } from "node:timers/promises";

export async function eventually(check, { timeout = 10_000, interval = 25 } = {}) {
  const deadline = Date.now() + timeout;
  for (;;) {
    try {
      const result = await check();
      if (result === false) throw new Error(`Still false after ${timeout} ms: ${check}`);
      return result;
    } catch (error) {
      if (Date.now() >= deadline) throw error;
    }
    await sleep(interval);
  }
}
