// Feeds the SDK rulesets and evaluations, and notes its memory a quarter of the way through and at the end.

import { fakeBurgee, flagEntry, open, PRO, rulesetOf } from "./support.js";

const FLAG_COUNT = 100;
const variants = [true, false].map((value) => ({ key: String(value), value, percentage: 50 }));

function rulesetAt(version, experiments) {
  const rules = [
    ...PRO,
    { if: { field: "email", $matches: `.*@company-${version}\\.example` }, value: version },
  ];
  const flags = Array.from({ length: FLAG_COUNT }, (_, index) =>
    flagEntry(
      `flag-${index}`,
      { rules },
      index < experiments ? { experiment: { id: "experiment", variants } } : {},
    ),
  );
  return rulesetOf(flags, { version });
}

/** With `isReportTaken: false`, every report fails, so the counts pile up. */
export async function watchMemory(t, { updates, evaluations, isReportTaken = true }) {
  // With this many, exposures that pile up have filled their buffer before memory is first noted.
  const experiments = isReportTaken ? 1 : 20;
  let version = 1;
  const server = await fakeBurgee(t, (request, response) => {
    const isReport = request.url.startsWith("/v1/reports");
    if (request.url.startsWith("/v1/ruleset")) response.end(rulesetAt(version, experiments));
    else request.resume().on("end", () => response.writeHead(isReport && isReportTaken ? 204 : 503).end());
  });
  const { Instance } = WebAssembly;
  const instances = t.mock.method(WebAssembly, "Instance", function (module) {
    return new Instance(module);
  });
  const flags = await open(t, { ...server, pollIntervalMs: 1 });
  const { memory } = instances.mock.calls[0].result.exports;
  const sample = () => {
    globalThis.gc?.();
    return { wasm: memory.buffer.byteLength, heap: process.memoryUsage().heapUsed };
  };

  let [settled, person] = [undefined, 0];
  for (let update = 1; update <= updates; update++) {
    for (const end = person + evaluations / updates; person < end; person++) {
      const context = { targetingKey: `user-${person}`, plan: "free", email: "ada@example.com" };
      flags.value(`flag-${person % FLAG_COUNT}`, context, false);
    }
    flags.all({ targetingKey: `user-${person}` });
    await flags.flush();
    version += 1;
    await new Promise((resolve) => {
      const stop = flags.on("change", () => resolve(stop()));
    });
    if (update === updates / 4) settled = sample();
  }
  if (instances.mock.callCount() !== 1) throw new Error("The wasm trapped, and was replaced.");
  return { settled, last: sample() };
}
