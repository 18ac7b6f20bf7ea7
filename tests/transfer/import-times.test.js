// A context's loosely written times are read by authored rules, and refused by imported ones.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createProject, ok, setState, startBurgee } from "../support/index.js";
import { evaluateAll, sendImport } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

const SINCE = "2026-01-01T00:00:00Z";
const FULL = "2026-06-01T08:00:00+00:00";
const LOOSE = [
  "2026-06-01T08:00:00",
  "2026-06-01 08:00:00.250",
  "2026-06-01T08:00:00+0000",
  "2026-06-01 08:00:00-05",
];

async function flagsOnAt(env, time) {
  const all = await evaluateAll(burgee.root, env, { key: "ada", joined: time, currentTime: time });
  return Object.keys(all).filter((key) => all[key].value);
}

test("an authored rule reads loose times, and the rules that 0.1.0 imported still do not", async () => {
  const project = await createProject(burgee);
  const joined = { field: "joined", $after: SINCE };
  const notDateAlone = { $not: { field: "joined", $matches: "[0-9-]{10}" } };
  const byClock = {
    $and: [
      { field: "currentTime", $exists: false },
      { field: "$now", $after: SINCE },
    ],
  };
  const conditions = {
    authored: joined,
    clock: { $or: [{ field: "currentTime", $after: SINCE }, byClock] },
    one: { $and: [{ field: "key", $exists: true }, joined, notDateAlone] },
    several: { $and: [{ $or: [joined, { field: "joined", $after: 0 }] }, notDateAlone] },
  };
  for (const [key, condition] of Object.entries(conditions)) {
    await createFlag(burgee, project, { key });
    await setState(burgee, project.env, key, {
      rules: [{ if: condition, value: true }],
      defaultValue: false,
    });
  }
  assert.deepEqual(await flagsOnAt(project.env, FULL), Object.keys(conditions));
  for (const time of LOOSE) assert.deepEqual(await flagsOnAt(project.env, time), ["authored"], time);
});

test("newly imported rules read only a full time", async () => {
  const project = await createProject(burgee);
  const features = ["currentTime", "joined"].map((name) => ({
    name,
    enabled: true,
    strategies: [
      { name: "default", constraints: [{ contextName: name, operator: "DATE_AFTER", value: SINCE }] },
    ],
  }));
  ok(await sendImport(burgee.root, project.env, "unleash", { features }));
  const rules = [{ variation: 0, clauses: [{ attribute: "joined", op: "after", values: [SINCE] }] }];
  const since = {
    on: true,
    variations: [true, false],
    offVariation: 1,
    fallthrough: { variation: 1 },
    rules,
  };
  ok(await sendImport(burgee.root, project.env, "launchdarkly", { flags: { since } }));

  assert.deepEqual(await flagsOnAt(project.env, FULL), ["currentTime", "joined", "since"]);
  for (const time of [...LOOSE, "2026-06-01"]) assert.deepEqual(await flagsOnAt(project.env, time), [], time);
});
