// Skips a build step while the files that it read and wrote last time are unchanged.

import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { inRoot, ROOT } from "./command.js";

/**
 * Every file at or under a path.
 * @param {string} entry
 * @returns {string[]}
 */
function filesAt(entry) {
  const stats = fs.statSync(inRoot(entry), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [entry] : [];
  return fs
    .readdirSync(inRoot(entry))
    .toSorted()
    .flatMap((name) => filesAt(path.join(entry, name)));
}

/**
 * @param {string} settings
 * @param {string[]} paths
 */
function fingerprint(settings, paths) {
  const hash = createHash("sha256").update(settings);
  for (const file of paths.flatMap(filesAt)) hash.update(`\0${file}\0`).update(fs.readFileSync(inRoot(file)));
  return hash.digest("hex");
}

/**
 * A reader sees the old file or the new one, never a part of either.
 * @param {string} file
 * @param {string | Uint8Array} contents
 * @param {number} [mode]
 */
export function writeAtomically(file, contents, mode) {
  const draft = `${file}.${process.pid}.tmp`;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(draft, contents, { mode });
  fs.renameSync(draft, file);
}

/**
 * @param {string} name
 * @param {string} settings Whatever else decides the outputs. A change repeats the step.
 * @param {() => Promise<{ inputs: string[], outputs: string[] }>} work Returns the files or folders it used.
 */
export async function step(name, settings, work) {
  const stampFile = inRoot("build/stamps", `${name}.json`);
  if (fs.existsSync(stampFile)) {
    const stamp = JSON.parse(fs.readFileSync(stampFile, "utf8"));
    if (stamp.fingerprint === fingerprint(settings, stamp.paths)) return;
    fs.rmSync(stampFile, { force: true });
  }

  const started = Date.now();
  const { inputs, outputs } = await work();
  // The outputs may not reflect a file that was saved while the step ran.
  if (inputs.flatMap(filesAt).some((file) => fs.statSync(inRoot(file)).mtimeMs > started + 1)) return;
  const paths = [...inputs, ...outputs].map((entry) => path.relative(ROOT, inRoot(entry)));
  writeAtomically(stampFile, JSON.stringify({ paths, fingerprint: fingerprint(settings, paths) }));
}
