// The harness fails these if a request breaks one of D1's limits.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { range } from "../api/support.js";
import { createProject, ok, startBurgee } from "../support/index.js";
import { environmentsOf, evaluateAll, exported, file, sendApply, sendImport } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

test("2,000 flags import as one version, and again with no effect", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging", "qa"] });
  const { flags, segments } = file("launchdarkly");
  const entries = range(2_000, (n) => [`flag-${n}`, { ...flags["new-api"], key: `flag-${n}` }]);
  const body = { flags: Object.fromEntries(entries), segments };
  const report = ok(await sendImport(root, project.env, "launchdarkly", body));
  assert.deepEqual([report.imported.length, report.version], [2_000, project.env.version + 1]);
  const results = Object.values(await evaluateAll(root, project.env, { key: "someone" }));
  const share = results.filter(({ value }) => value).length / results.length;
  assert.ok(share > 0.2 && share < 0.3, `${share} of the 25% rollouts are on`);
  assert.equal(ok(await sendImport(root, project.env, "launchdarkly", body)).version, report.version);
});

test("5,000 flags in 3 environments with a 100,000-key segment apply and export", async () => {
  const project = await createProject(burgee, { environments: [] });
  const keys = ["production", "qa", "staging"];
  const state = (n) => ({
    rules: [
      { if: { $segment: "many" }, value: true },
      { if: { field: "plan", $in: ["pro", "team"] }, value: true, rolloutPercent: n % 100 },
    ],
    defaultValue: false,
  });
  const allowList = range(100_000, (n) => `user-${n}`);
  const document = {
    formatVersion: 1,
    environments: keys.map((key) => ({ key })),
    segments: [{ key: "many", environments: { production: { allowList } } }],
    flags: range(5_000, (n) => ({
      key: `flag-${n}`,
      type: "boolean",
      environments: Object.fromEntries(keys.map((key) => [key, state(n)])),
    })),
  };
  assert.equal(ok(await sendApply(root, project, document)).created.length, 5_004);
  const text = await exported(root, project);
  assert.deepEqual(JSON.parse(text).segments[0].environments.production.allowList, allowList);
  const { created, updated, deleted } = ok(await sendApply(root, project, text, "prune=true"));
  assert.deepEqual([...created, ...updated, ...deleted], []);
  const { production } = await environmentsOf(root, project);
  const results = Object.values(await evaluateAll(root, production, { key: "user-99999" }));
  assert.equal(results.filter(({ value }) => value).length, 5_000);
});
