import { DAY, eventually, ok } from "../support/index.js";

/** Runs `work(0)` to `work(count - 1)`, a few at a time. */
export async function fewAtATime(count, work) {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: 8 }, worker));
}

export const analytics = async (burgee, flag, query = "") =>
  ok(await burgee.root.get(`/api/v1/flags/${flag.id}/analytics${query}`)).data;

/** Lets the 10 seconds in which counts must arrive go by with no traffic, then waits for `check`. */
export async function onceCounted(burgee, check) {
  for (let second = 0; second < 10; second += 1) await burgee.advanceClock(1000);
  return eventually(check, { timeout: 3000 });
}

/** Moves to the next UTC day's noon, so that a test never straddles midnight. */
export const toNextNoon = (burgee) => burgee.advanceClock(DAY * 1.5 - (burgee.now() % DAY));
