// The SDK's memory over 1,000 ruleset updates and ten million evaluations. It needs `node --expose-gc`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { watchMemory } from "../in-process/memory.js";

const megabytes = (bytes) => (bytes / 1e6).toFixed(1);

for (const isReportTaken of [true, false]) {
  test(`the SDK's memory is flat while reports are ${isReportTaken ? "taken" : "failing"}`, async (t) => {
    const { settled, last } = await watchMemory(t, { updates: 1000, evaluations: 10_000_000, isReportTaken });
    for (const part of ["wasm", "heap"]) {
      t.diagnostic(`${part}: from ${megabytes(settled[part])} MB to ${megabytes(last[part])} MB`);
    }
    for (const part of ["wasm", "heap"]) assert.ok(last[part] <= settled[part] * 1.1, `The ${part} grew.`);
  });
}
