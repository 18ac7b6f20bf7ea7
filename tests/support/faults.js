// Faults and counts, for `startBurgee({ faults: true })`. Each applies where you call it:
// `burgee.faults` (everywhere), `burgee.isolates[1].faults` or `burgee.objects.faults`.
//
//   await faults.fail("DB");                                     // every call, before it takes effect
//   await faults.fail("DB", { match: /INSERT/, nth: 1, when: "after" });   // commits, then throws
//   await faults.fail("DB", { from: 3 });                        // the third call and all after it
//   await faults.fail("HUB", { message: "overloaded", properties: { overloaded: true } });
//   await faults.hang("RULESETS", { match: /^PUT/ });            // goes on at heal()
//   await faults.failStatement({ nth: 3 });                     // of the Durable Objects' own SQL
//   await faults.staleKv();       // writes from now on, first writes too, take 60 s to be seen
//   await faults.throttleKv();    // 429 to a second write of a key within a second
//   await faults.exceedCpuLimit();   // leaves the wasm instance as a request killed at its CPU limit does
//   await faults.panicOnce();        // the next request that is not answered from memory panics
//   await faults.heal();
//   await faults.resetCounts();
//   await faults.counts();        // { d1: { queries, rowsRead, rowsWritten },
//                                 //   kv: { reads: [{ key, at }], writes: [{ key, at }], throttled },
//                                 //   requests: { HUB }, alarms: { HUB }, sql: { rowsRead, rowsWritten },
//                                 //   objectStarts: { HUB }, faultsFired }
//
// The first argument names a binding in wrangler.toml. `match` is tried on a call's SQL, on "GET key",
// "PUT key" or "DELETE key", or on "POST /path". Each isolate counts towards `nth` and `from` by itself.
// `requests` are counted at their sender, and `sql` is the Durable Objects' own storage.

import assert from "node:assert/strict";
import { config } from "../../scripts/lib/config.js";

export const OBJECT_BINDINGS = config.durable_objects.bindings.map(({ name }) => name);
const BINDINGS = [
  ...[...config.d1_databases, ...config.kv_namespaces].map(({ binding }) => binding),
  ...OBJECT_BINDINGS,
];

function sum(a, b) {
  if (a === undefined || b === undefined) return a ?? b;
  if (typeof a === "number") return a + b;
  if (Array.isArray(a)) return [...a, ...b].toSorted((x, y) => x.at - y.at);
  return Object.fromEntries(Object.keys({ ...a, ...b }).map((key) => [key, sum(a[key], b[key])]));
}

/** `send(command, argument)` reaches the isolates concerned, and returns their answers. */
export function faultControls(send) {
  function addRule(binding, { match = /(?:)/, when = "before", ...rule }) {
    assert.ok(BINDINGS.includes(binding), `${binding} is not one of ${BINDINGS.join(", ")}`);
    assert.ok(when === "before" || when === "after", '`when` is "before" or "after"');
    const { source, flags } = new RegExp(match);
    return send("addRule", { ...rule, binding, when, match: [source, flags] });
  }

  return {
    fail: (binding, options) => addRule(binding, { ...options }),
    hang: (binding, options) => addRule(binding, { ...options, hang: true }),
    failStatement: ({ match = /(?:)/, ...rule }) =>
      send("addRule", { ...rule, binding: "SQL", match: [match.source, match.flags] }),
    staleKv: (ms = 60_000) => send("staleKv", ms),
    throttleKv: () => send("throttleKv"),
    exceedCpuLimit: () => send("exceedCpuLimit"),
    panicOnce: () => send("panicOnce"),
    heal: () => send("heal"),
    resetCounts: () => send("resetCounts"),
    async counts() {
      const zeros = Object.fromEntries(OBJECT_BINDINGS.map((binding) => [binding, 0]));
      return (await send("counts")).reduce(sum, { requests: zeros, alarms: zeros, objectStarts: zeros });
    },
  };
}
