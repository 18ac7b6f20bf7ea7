// What the isolate has yet to do with no help from a test: its calls, and the timers and alarms that are due.

/**
 * Work that outlasts this many looks is stuck on a fault or on another server, or its request has gone. Each look
 * needs a turn of workerd's one thread, so a slow machine uses them up no sooner than a fast one.
 */
const MOST_LOOKS = 60;

const unfinished = new Set();

/** Notes work that counts once `isDue()`. Gives the function to call when it is done. */
export function expectWork(isDue = () => true) {
  const work = { isDue, looks: 0, s: new Error().stack.split("\n").slice(2, 4).join("|") + Date.now() };
  unfinished.add(work);
  return () => unfinished.delete(work);
}

export async function asWork(call, isDue) {
  const finish = expectWork(isDue);
  try {
    return await call();
  } finally {
    finish();
  }
}

export function isBusy() {
  const due = [...unfinished].filter((work) => work.isDue());
  for (const work of due)
    if ((work.looks += 1) > MOST_LOOKS) {
      unfinished.delete(work);
      console.log("LOOKS", work.s, Date.now(), "\n");
    }
  return due.length > 0;
}
