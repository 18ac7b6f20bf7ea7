import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import { createExperiment, createFlag, createProject, ok, startBurgee } from "../support/index.js";
import { analytics, fewAtATime, onceCounted, toNextNoon } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
await toNextNoon(burgee);
const project = await createProject(burgee);
const sdk = burgee.as(project.env.serverKey);
const flags = [];
await fewAtATime(300, async (n) => {
  flags[n] = await createFlag(burgee, project, {
    key: `f${n}`,
    type: "string",
    defaultValue: "v".repeat(150),
  });
});

test("rows written follow time, not flags or requests, and no count is lost when reports are folded", async () => {
  await onceCounted(burgee, async () => {
    assert.ok(ok(await burgee.root.get(`/api/v1/envs/${project.env.id}/status`)).isPublished);
  });
  await burgee.faults.resetCounts();
  const started = burgee.now();
  for (let report = 0; report < 60; report += 1) {
    await fewAtATime(5, async (n) => {
      const context = { key: `person-${report}-${n}` };
      ok(await sdk.post("/v1/evaluate/bulk", n === 0 ? { context, flag_keys: ["f0", "f1"] } : { context }));
    });
    await burgee.advanceClock(3000);
  }
  const { d1, sql, kv } = await burgee.faults.counts();
  assert.deepEqual([d1.rowsWritten, kv.writes.length], [0, 0]);
  assert.ok(
    sql.rowsWritten < (burgee.now() - started) / 1000,
    `${sql.rowsWritten} rows for 72,000 evaluations`,
  );

  for (const [flag, count] of [
    [flags[0], 300],
    [flags[299], 240],
  ]) {
    await onceCounted(burgee, async () => {
      const data = await analytics(burgee, flag);
      assert.deepEqual(
        [data.total_evaluations, data.last_24h],
        [count, { evaluations: count, unique_contexts: count }],
      );
    });
  }
});

test("no context key or attribute reaches storage or the log", async () => {
  const { id } = await createExperiment(burgee, flags[2], ["a", "b"]);
  ok(await burgee.root.post(`/api/v1/experiments/${id}/start`));
  const context = { key: "secret-person", attributes: { email: "secret-attribute" } };
  ok(await sdk.post("/v1/evaluate", { flag_key: "f2", context }));
  ok(await sdk.post("/v1/track", { experiment_id: id, user_id: context.key }));
  await onceCounted(burgee, async () => {
    const results = ok(await burgee.root.get(`/api/v1/experiments/${id}/results`)).data;
    assert.equal(results.variants[0].conversions + results.variants[1].conversions, 1);
  });

  const files = fs
    .readdirSync(burgee.stateDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile());
  const stored = Buffer.concat(files.map((file) => fs.readFileSync(path.join(file.parentPath, file.name))));
  assert.ok(stored.includes("anonymous_conversions"), "the hub's storage is among the files searched");
  assert.ok(!stored.includes("secret-") && !stored.includes("person-1-"));
  assert.ok(!JSON.stringify(await burgee.logsSoFar()).includes("secret-"));
});
