// The isolate's clock, which tests move and stop. `Date`, `setTimeout` and the objects' alarms follow it.

import { expectWork } from "./unfinished.js";

const POLL_MS = 25;
/** A request that waits for another polls with sleeps of this length. They end even while the clock is stopped. */
const SHORTEST_SLEEP_MS = 5;
const NEVER_MS = 24 * 60 * 60_000;

const RealDate = Date;
const realSetTimeout = setTimeout;
const realClearTimeout = clearTimeout;

/** `stoppedAt` is the real time at which it was stopped. */
export const clock = { offset: 0, stoppedAt: null };

export const realNow = () => RealDate.now();
export const realSleep = (ms = POLL_MS) => new Promise((wake) => realSetTimeout(wake, ms));

const now = () => (clock.stoppedAt ?? realNow()) + clock.offset;
const isStopped = () => clock.stoppedAt !== null;

/** An object that wants to go on at once sets its alarm a millisecond ahead. */
export const isAlarmDue = (time) => time <= now() + 1;

/** workerd keeps alarms in real time. */
export function realAlarmTime(time) {
  if (!isStopped()) return time - clock.offset;
  return realNow() + (isAlarmDue(time) ? 1 : NEVER_MS);
}

export function installClock() {
  globalThis.Date = new Proxy(RealDate, {
    construct: (_, args) => (args.length > 0 ? new RealDate(...args) : new RealDate(now())),
    get: (_, name) => (name === "now" ? now : RealDate[name]),
  });

  // A timer must fire in the request that set it, so each one watches the clock for itself.
  // workerd's own ids are unique only within a request.
  const timers = new Map();
  let lastId = 0;
  globalThis.setTimeout = (callback, delay = 0, ...args) => {
    const [id, due] = [(lastId += 1), now() + delay];
    const timer = { finish: expectWork(() => now() >= due) };
    const lookAgainIn = (ms) => (timer.poll = realSetTimeout(check, Math.min(POLL_MS, ms)));
    function check() {
      if (now() < due && !(isStopped() && delay <= SHORTEST_SLEEP_MS)) return lookAgainIn(due - now());
      clearTimeout(id);
      return callback(...args);
    }
    lookAgainIn(delay);
    timers.set(id, timer);
    return id;
  };
  globalThis.clearTimeout = (id) => {
    const timer = timers.get(id);
    if (!timers.delete(id)) return;
    timer.finish();
    realClearTimeout(timer.poll);
  };
}
