// Finds Rust modules that import each other in a circle.
//
// It reads paths that start with `crate::` or `super::`, and follows a name that a parent module only
// re-exports to the module that it comes from. A parent and its own children may use each other.

import fs from "node:fs";
import path from "node:path";

/** @typedef {{ path: string[], name: string }} Import A path, and the name that it goes by. */
/** @typedef {Map<string, string>} Sources Each module's text by its path, as in "edge::cache". The root's is "". */

const COMMENT_OR_LITERAL = /\/\/.*|\/\*[^]*?\*\/|\br(#*)"[^]*?"\1|"(?:\\[^]|[^"\\])*"|'(?:\\.|[^'\\])'/g;
const INLINE_TESTS = /#\[cfg\(test\)\]\s*mod \w+ \{[^]*/;
const USE = /\buse\s+([^;]+);/g;
const RELATIVE_PATH = /\b(?:crate|super)(?:::\w+)+/g;

/**
 * Reads a crate's `src` folder.
 * @param {string} folder
 * @returns {Sources}
 */
export function readSources(folder) {
  const files = fs.readdirSync(folder, { recursive: true, encoding: "utf8" });
  return new Map(
    files
      .filter((file) => file.endsWith(".rs"))
      .map((file) => {
        const steps = file.replace(/(?:^lib|^main|[\\/]mod)?\.rs$/, "").split(path.sep);
        return [steps.join("::"), fs.readFileSync(path.join(folder, file), "utf8")];
      }),
  );
}

/**
 * Every path in a use tree, such as `a::{b, c::{self, d as e}}`.
 * @param {string} tree
 * @returns {Import[]}
 */
function flatten(tree) {
  /** @type {Import[]} */
  const imports = [];
  /** @type {string[][]} */
  const prefixes = [[]];
  for (const [, item, delimiter] of `${tree},`.matchAll(/([^{},]*)([{},])/g)) {
    const [written, alias] = item.trim().split(/\s+as\s+/);
    const steps = [
      ...(prefixes.at(-1) ?? []),
      ...written.split("::").filter((step) => step && step !== "self"),
    ];
    if (delimiter === "{") prefixes.push(steps);
    else if (written) imports.push({ path: steps, name: alias ?? steps.at(-1) ?? "" });
    if (delimiter === "}") prefixes.pop();
  }
  return imports;
}

/**
 * What a module names, in `use` declarations and in its code, as paths from the crate's root.
 * @param {string} module
 * @param {Sources} sources
 * @returns {Import[]}
 */
function importsOf(module, sources) {
  const code = (sources.get(module) ?? "").replace(COMMENT_OR_LITERAL, "").replace(INLINE_TESTS, "");
  const declared = [...code.matchAll(USE)].flatMap(([, tree]) => flatten(tree));
  const inline = code.replace(USE, "").match(RELATIVE_PATH) ?? [];
  const own = module ? module.split("::") : [];
  return [...declared, ...inline.map((text) => ({ path: text.split("::"), name: "" }))].flatMap(
    ({ path: steps, name }) => {
      if (steps[0] === "crate") return { path: steps.slice(1), name };
      const levelsUp = steps.filter((step) => step === "super").length;
      const isExternal = levelsUp === 0 && !sources.has([...own, steps[0]].join("::"));
      return isExternal
        ? []
        : { path: [...own.slice(0, own.length - levelsUp), ...steps.slice(levelsUp)], name };
    },
  );
}

/**
 * The module that `steps` leads into, and then each one that it is re-exported from.
 * @param {string[]} steps
 * @param {Map<string, Import[]>} imports By module.
 * @param {string[]} [followed] The paths that led here.
 * @returns {string[][]}
 */
function modulesAlong(steps, imports, followed = []) {
  let depth = 0;
  while (depth < steps.length && imports.has(steps.slice(0, depth + 1).join("::"))) depth += 1;
  const module = steps.slice(0, depth);
  const source = imports.get(module.join("::"))?.find(({ name }) => name === steps[depth])?.path;
  const here = steps.join("::");
  if (!source || followed.includes(here)) return [module];
  return [module, ...modulesAlong([...source, ...steps.slice(depth + 1)], imports, [...followed, here])];
}

/**
 * For each module, the siblings that it or anything inside it uses.
 * @param {Sources} sources
 */
function siblingGraph(sources) {
  const imports = new Map([...sources.keys()].map((module) => [module, importsOf(module, sources)]));
  /** @type {Map<string, Set<string>>} */
  const graph = new Map();
  for (const [module, named] of imports) {
    const from = module ? module.split("::") : [];
    for (const to of named.flatMap((item) => modulesAlong(item.path, imports))) {
      const fork = from.findIndex((step, depth) => step !== to[depth]);
      if (fork < 0 || fork >= to.length) continue;
      const [user, used] = [from, to].map((steps) => steps.slice(0, fork + 1).join("::"));
      graph.set(user, (graph.get(user) ?? new Set()).add(used));
    }
  }
  return graph;
}

/**
 * Circles between modules with the same parent. Each ends with the module that it starts with.
 * @param {Sources} sources
 * @returns {string[][]}
 */
export function findCircles(sources) {
  const graph = siblingGraph(sources);
  /** @type {string[][]} */
  const circles = [];
  const finished = new Set();
  /** @type {(module: string, trail: string[]) => void} */
  const visit = (module, trail) => {
    if (trail.includes(module)) circles.push([...trail.slice(trail.indexOf(module)), module]);
    else if (!finished.has(module)) {
      for (const used of graph.get(module) ?? []) visit(used, [...trail, module]);
      finished.add(module);
    }
  };
  for (const module of [...graph.keys()].toSorted()) visit(module, []);
  return circles;
}
