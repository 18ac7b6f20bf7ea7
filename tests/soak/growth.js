// Watches the memory of Burgee's isolates, and of the workerd process, while they are under load.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { liveHeaps } from "./heap.js";

const SAMPLES = 8;
/** Memory is compared from this sample on, when every lane has reached its working size. */
const WARM_SAMPLE = 2;
const MIB = 1024 * 1024;
const ALLOWED_WASM_GROWTH = MIB;
const ALLOWED_HEAP_GROWTH = 2 * MIB;
const ALLOWED_PROCESS_GROWTH = 48 * MIB;

export async function sampleMemory(burgee, durationMs) {
  console.log("Memory of the two isolates and of the Durable Objects' one:");
  const [startedAt, samples] = [Date.now(), []];
  for (let sample = 1; sample <= SAMPLES; sample += 1) {
    const elapsedMs = (durationMs * sample) / SAMPLES;
    await sleep(Math.max(0, startedAt + elapsedMs - Date.now()));
    const heaps = await liveHeaps(burgee);
    const isolates = (await burgee.memory()).map((wasm, index) => ({ ...wasm, heap: heaps[index] }));
    const resident = 1024 * Number(execFileSync("ps", ["-o", "rss=", "-p", String(burgee.pid)]));
    samples.push({ isolates, resident });
    const sizes = isolates.map(({ bytes, heap }) =>
      [bytes, heap].map((size) => (size / MIB).toFixed(2)).join("/"),
    );
    const seconds = (elapsedMs / 1000).toFixed(0).padStart(3);
    console.log(
      `${seconds} s  wasm/heap, MiB: ${sizes.join("  ")}  workerd: ${Math.round(resident / MIB)} MiB`,
    );
  }
  return samples;
}

export function assertFlat(samples) {
  const [early, late] = [samples[WARM_SAMPLE - 1], samples.at(-1)];
  assert.ok(late.resident - early.resident <= ALLOWED_PROCESS_GROWTH, "The workerd process grew.");
  late.isolates.forEach((last, index) => {
    const warm = early.isolates[index];
    assert.ok(last.bytes - warm.bytes <= ALLOWED_WASM_GROWTH, "Wasm memory grew.");
    assert.ok(last.heap - warm.heap <= ALLOWED_HEAP_GROWTH, "JavaScript's heap grew.");
    // The table doubles when it is full.
    assert.ok(last.references <= 2 * warm.references, "Rust holds ever more JavaScript objects.");
  });
}
