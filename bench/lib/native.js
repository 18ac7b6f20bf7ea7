// Gives the workload to the Rust program in ../native, checks its results, and has it time them.

import fs from "node:fs";
import path from "node:path";
import { run } from "../../scripts/lib/command.js";
import * as formats from "./formats.js";
import { mapValues, median } from "./statistics.js";
import { checkResults, CONTEXTS, FLAG_COUNT, flags } from "./workload.js";

export const NATIVE_PACKAGE = ["--release", "--manifest-path=bench/Cargo.toml", "--package=burgee-bench"];

/**
 * @param {string} folder
 * @param {object} ruleset As Burgee published it.
 * @param {object} largeRuleset
 * @returns {Promise<Record<string, Record<string, number>>>} Nanoseconds, by task and then by contender.
 */
export async function measureNative(folder, ruleset, largeRuleset) {
  const given = flags(FLAG_COUNT);
  const documents = {
    burgee: ruleset,
    burgee_large: largeRuleset,
    yggdrasil: formats.unleash(given),
    launchdarkly: formats.launchdarkly(given),
  };
  const file = path.join(folder, "work.json");
  const work = {
    flags: given,
    contexts: CONTEXTS,
    documents: mapValues(documents, (json) => JSON.stringify(json)),
  };
  fs.writeFileSync(file, JSON.stringify(work));
  /** @param {string} command */
  const native = async (command) =>
    JSON.parse(await run("cargo", ["run", ...NATIVE_PACKAGE, "--", command, file], { capture: true }));

  for (const [name, rows] of Object.entries(await native("results"))) {
    /** @param {unknown[]} values */
    const byKey = (values) => Object.fromEntries(given.map(({ key }, index) => [key, values[index]]));
    checkResults(name, given, rows.map(byKey));
  }
  return mapValues(await native("time"), (contenders) => mapValues(contenders, median));
}
