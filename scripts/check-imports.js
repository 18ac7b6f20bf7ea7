// Part of `npm run lint`: checks that imports point one way, within each crate and between them.

import path from "node:path";
import { Failure, main, run } from "./lib/command.js";
import { findCircles, readSources } from "./lib/module-graph.js";

/** An evaluator in someone else's process should carry no platform, and nothing that only saving needs. */
const KEPT_OUT_OF_SERVING = [
  "boon",
  "schemars",
  "worker",
  "wasm-bindgen",
  "getrandom",
  "burgee",
  "burgee-core",
];

async function circles() {
  /** @type {{ packages: { name: string, manifest_path: string }[] }} */
  const { packages } = JSON.parse(
    await run("cargo", ["metadata", "--no-deps", "--format-version=1"], { capture: true }),
  );
  return packages.flatMap(({ name, manifest_path: manifest }) =>
    findCircles(readSources(path.join(path.dirname(manifest), "src"))).map(
      (circle) => `In ${name}, modules import each other in a circle: ${circle.join(" → ")}`,
    ),
  );
}

async function unwantedDependencies() {
  const args = ["tree", "--package=burgee-serving", "--edges=normal", "--prefix=none"];
  const linked = (await run("cargo", args, { capture: true })).split("\n").map((line) => line.split(" ")[0]);
  return KEPT_OUT_OF_SERVING.filter((name) => linked.includes(name)).map(
    (name) => `burgee-serving must not depend on ${name}.`,
  );
}

await main(async () => {
  const problems = [...(await circles()), ...(await unwantedDependencies())];
  if (problems.length > 0) throw new Failure(problems.join("\n"));
});
