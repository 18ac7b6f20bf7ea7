// Bodies for POST /v1/reports, as an SDK sends them.

import { randomUUID } from "node:crypto";

/** `flags` gives each flag's counts by value, by the flag's id. */
export function reportOf(flags, { now = Date.now(), sketches = {}, ...members } = {}) {
  const tallies = Object.fromEntries(Object.entries(flags).map(([id, byValue]) => [id, [byValue, {}]]));
  const report = { id: randomUUID(), is_repeat: false, at_ms: now, exposures: [], ...members };
  return { sentAt: now, report: { ...report, tally: { flags: tallies, sketches } } };
}
