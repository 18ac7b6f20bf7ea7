// The machine that the figures come from, and how much of it the run really had.

import { spawn } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import os from "node:os";
import { announce, run } from "../../scripts/lib/command.js";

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

const isVirtual = () =>
  fs.existsSync("/proc/cpuinfo") && /\bhypervisor\b/.test(fs.readFileSync("/proc/cpuinfo", "utf8"));

/**
 * A virtual core that goes idle between two requests must wait for its host to run it again. That wait
 * can exceed the request, and makes all contenders look alike. So each core gets a loop that gives way
 * to any other work, and that ends with this process.
 */
export function keepCoresAwake() {
  if (!isVirtual()) return;
  for (let core = 0; core < os.availableParallelism(); core += 1) {
    spawn("chrt", ["--idle", "0", "sh", "-c", `while kill -0 ${process.pid}; do :; done`], {
      stdio: "ignore",
    })
      .on("error", () => announce("Without chrt the cores cannot be kept awake."))
      .unref();
  }
}
