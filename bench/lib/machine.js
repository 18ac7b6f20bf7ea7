// The machine that the figures come from, and how much of it the run really had.

import fs from "node:fs";
import { createRequire } from "node:module";
import os from "node:os";
import { run } from "../../scripts/lib/command.js";

export async function describeMachine() {
  const workerd = createRequire(import.meta.url)("workerd/package.json").version;
  const rust = (await run("rustc", ["--version"], { capture: true })).split(" ")[1];
  const hardware = `${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return `${hardware}, ${os.type()} ${os.arch()}, workerd ${workerd}, Rust ${rust}`;
}

/** Linux counts the time in which a virtual machine's host ran others instead. */
function ticks() {
  if (!fs.existsSync("/proc/stat")) return { stolen: 0, all: 0 };
  const columns = fs.readFileSync("/proc/stat", "utf8").split(/\s+/, 9).slice(1).map(Number);
  return { stolen: columns[7], all: columns.reduce((sum, count) => sum + count) };
}

/** Gives a function that tells what share of the processors' time was stolen since now. */
export function watchStolenTime() {
  const before = ticks();
  return () => {
    const { stolen, all } = ticks();
    return (stolen - before.stolen) / (all - before.all) || 0;
  };
}
