// The vendors' own conformance cases, through the import route and real evaluation.

import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import { after, test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { createWorkspace, ok, startBurgee } from "../support/index.js";
import { isReported, sendImport } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;
const workspace = await createWorkspace(burgee);
let projects = 0;

async function importAlone(format, body) {
  const key = `suite-${(projects += 1)}`;
  const project = ok(await root.post("/api/v1/projects", { workspaceId: workspace.id, key, name: key }));
  const env = ok(await root.post(`/api/v1/projects/${project.id}/environments`, { key: "production" }));
  const report = ok(await sendImport(root, env, format, body));
  const path = `/api/v1/envs/${env.id}/evaluate?min_version=${report.version}`;
  return { report, evaluate: async (context) => ok(await root.post(path, { context })).evaluations };
}

function judge(t, results, least) {
  const misses = results.filter(({ passed }) => !passed);
  t.diagnostic(`${results.length - misses.length} of ${results.length} cases pass`);
  for (const { name } of misses) t.diagnostic(`miss: ${name}`);
  assert.deepEqual(
    misses.filter(({ reported }) => !reported),
    [],
    "a miss was not reported",
  );
  assert.ok(1 - misses.length / results.length >= least);
}

test("at least 97% of Unleash's specification passes, and every miss was reported", async (t) => {
  const require = createRequire(import.meta.url);
  const read = (name) => require(`@unleash/client-specification/specifications/${name}`);
  const results = [];
  for (const name of read("index.json").filter((entry) => !entry.includes("delta"))) {
    const { state, tests = [], variantTests = [] } = read(name);
    const { report, evaluate } = await importAlone("unleash", state);
    for (const { description, toggleName, context, expectedResult } of [...tests, ...variantTests]) {
      const { properties, ...standard } = context;
      const all = await evaluate({ ...properties, ...standard });
      const { value, variant } = all[toggleName] ?? { value: false };
      const payload = all[`${toggleName}.variant`]?.value;
      const asVariant = { name: variant || "disabled", enabled: Boolean(variant), feature_enabled: value };
      const seen =
        typeof expectedResult === "boolean" ? value : { ...asVariant, ...(payload && { payload }) };
      const passed = isDeepStrictEqual(seen, expectedResult);
      results.push({ name: `${name}: ${description}`, passed, reported: isReported(report, toggleName) });
    }
  }
  assert.ok(results.length > 250);
  judge(t, results, 0.97);
});

/** The user's attributes at the top, each other kind under its name, and the list of kinds. */
function fromLaunchDarkly({ kind, _meta, ...rest }) {
  if (kind === undefined) {
    const { custom, ...builtIn } = rest;
    return { ...custom, ...builtIn, kind: ["user"] };
  }
  const kinds = kind === "multi" ? rest : { [kind]: rest };
  const { user, ...others } = kinds;
  return { ...user, ...others, kind: Object.keys(kinds) };
}

const CASES = new URL("../../../shared/outside/launchdarkly-cases.json", import.meta.url);
const skip = !fs.existsSync(CASES) && "../shared/outside/launchdarkly-cases.json is absent";

test("at least 98% of LaunchDarkly's cases pass, and every miss was reported", { skip }, async (t) => {
  const results = [];
  for (const { source, name, sdkData, evaluations } of JSON.parse(fs.readFileSync(CASES, "utf8"))) {
    const { report, evaluate } = await importAlone("launchdarkly", sdkData);
    for (const { flagKey, context, expect, name: detail = "" } of evaluations) {
      const { value = null } = (await evaluate(fromLaunchDarkly(context)))[flagKey] ?? {};
      const [title, reported] = [`${source}: ${name} ${detail}`, isReported(report, flagKey)];
      if (Number.isInteger(expect.variationIndex)) {
        results.push({ name: title, passed: isDeepStrictEqual(value, expect.value), reported });
      } else if (expect.reason?.errorKind !== "WRONG_TYPE") {
        // The SDK would serve its caller's fallback. Asking for the wrong type is the caller's own doing.
        assert.ok(reported || value === null, `${title} differs silently`);
      }
    }
  }
  assert.ok(results.length > 400);
  judge(t, results, 0.98);
});
