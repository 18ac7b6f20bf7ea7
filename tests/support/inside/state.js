// What the wrappers of one isolate share: its injected faults and its counts.

import { realSleep } from "./clock.js";
import { asWork } from "./unfinished.js";

export const noFaults = () => ({ rules: [], staleKv: null, throttleKv: false });

export const noCounts = () => ({
  d1: { queries: 0, rowsRead: 0, rowsWritten: 0 },
  kv: { reads: [], writes: [], throttled: 0 },
  requests: {},
  alarms: {},
  objectStarts: {},
  sql: { rowsRead: 0, rowsWritten: 0 },
  faultsFired: 0,
});

export const state = { faults: noFaults(), counts: noCounts(), violations: [] };

export const tally = (counts, name) => (counts[name] = (counts[name] ?? 0) + 1);

/** Replaces some members of a platform object. It keeps its constructor, which the `worker` crate checks. */
export function override(target, members) {
  return new Proxy(target, {
    get(_, name) {
      if (Object.hasOwn(members, name)) return members[name];
      const value = target[name];
      return typeof value === "function" && name !== "constructor" ? value.bind(target) : value;
    },
  });
}

/** D1 repeats an error's text in its `cause`, which is where the `worker` crate reads it. */
export function platformError(message) {
  const detail = /^D1_ERROR: (.*)/s.exec(message)?.[1];
  return new Error(message, detail ? { cause: new Error(detail) } : undefined);
}

function ruleFor(binding, description) {
  const matching = state.faults.rules.filter(
    (rule) => rule.binding === binding && new RegExp(...rule.match).test(description),
  );
  for (const rule of matching) rule.calls += 1;
  return matching.find((rule) => (rule.nth ? rule.nth === rule.calls : rule.calls >= (rule.from ?? 1)));
}

/** Throws if a fault is due for this statement on an object's own storage. */
export function failIfDue(statement) {
  if (!ruleFor("SQL", statement)) return;
  state.counts.faultsFired += 1;
  throw new Error("disk I/O error: SQLITE_IOERR");
}

function untilHealed(rule) {
  const isHealed = () => !state.faults.rules.includes(rule);
  // workerd cancels a request that waits on nothing, so a hang keeps a timer going.
  return asWork(async () => {
    while (!isHealed()) await realSleep();
  }, isHealed);
}

/** Makes a call to a binding, unless a fault gets in its way. */
export async function intercept({ binding, description, error }, call) {
  const rule = ruleFor(binding, description);
  if (!rule) return asWork(call);
  const result = rule.when === "after" ? await asWork(call) : undefined;
  state.counts.faultsFired += 1;
  if (!rule.hang) throw Object.assign(platformError(rule.message ?? error), rule.properties);
  await untilHealed(rule);
  return rule.when === "after" ? result : asWork(call);
}
