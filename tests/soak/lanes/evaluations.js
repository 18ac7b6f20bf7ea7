// Clients on every evaluation route. No isolate's version goes backwards, and each evaluation is counted once.

import assert from "node:assert/strict";
import { analytics } from "../../analytics/support.js";
import { createFlag, eventually, ok, PATIENTLY } from "../../support/index.js";
import { times, versionOf } from "../../support/live.js";

const [FLAGS, CLIENTS] = [100, 8];
const RULES = [
  { if: { field: "plan", $equals: "pro" }, value: true },
  { value: true, rolloutPercent: 30 },
];

export async function evaluations({ burgee, project, isolateFor, repeat, done }) {
  const flags = [];
  for (let index = 0; index < FLAGS; index += 1)
    flags.push(await createFlag(burgee, project, { key: `flag-${index}`, rules: RULES }));

  function client(index) {
    const sdk = isolateFor(index).as(project.env.serverKey);
    const requests = [
      (key) =>
        sdk.post("/v1/evaluate", { flag_key: "flag-0", context: { key, attributes: { plan: "pro" } } }),
      (key) => sdk.post("/v1/evaluate/bulk", { context: { key } }),
      (key) => sdk.get(`/v1/client/production/flags?key=${key}`),
      (targetingKey) => sdk.post("/ofrep/v1/evaluate/flags", { context: { targetingKey } }),
    ];
    let newest = 0;
    return repeat("evaluations", async (round) => {
      const answer = await requests[round % requests.length](`user-${index}-${round}`);
      ok(answer);
      assert.ok(versionOf(answer) >= newest, "An isolate's version went backwards.");
      newest = versionOf(answer);
    });
  }

  async function assertCounted() {
    const { total_evaluations } = await analytics(burgee, flags[0]);
    assert.equal(total_evaluations, done.evaluations, "Each request evaluates the first flag once.");
  }

  return { run: () => times(CLIENTS, client), check: () => eventually(assertCounted, PATIENTLY) };
}
