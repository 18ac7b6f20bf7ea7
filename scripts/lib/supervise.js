// Ties a server's life to the command that started it, so that no signal leaves a process behind.
//
// The server runs in a process group of its own, with workerd and any compiler. When either the
// supervisor or the server ends, even by SIGKILL, the other one ends that group.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";

const HAS_GROUPS = process.platform !== "win32";

/** The pid of npm, if it reached us through a Linux shell, which outlives an npm that is killed. */
function parentOfShell() {
  try {
    return /^\d+ \((?:ba|da|a)?sh\) \S (\d+)/.exec(readFileSync(`/proc/${process.ppid}/stat`, "utf8"))?.[1];
  } catch {
    return undefined;
  }
}

/**
 * A shell does not pass signals on from npm, so this watches for either of them to end.
 * @param {() => void} listener
 */
export function whenNpmEnds(listener) {
  if (!process.env.npm_lifecycle_event) return;
  const ancestors = () => `${process.ppid} ${parentOfShell()}`;
  const original = ancestors();
  setInterval(() => ancestors() !== original && listener(), 200).unref();
}

/**
 * Runs a script that calls `followSupervisor`, and exits when it does.
 * @param {string} node
 * @param {string} script
 */
export function supervise(node, script) {
  const server = spawn(node, [script], {
    detached: HAS_GROUPS,
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  let stopping = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => {
      stopping = true;
      if (server.connected) server.disconnect();
    });
  }
  server.on("exit", (code) => {
    try {
      if (HAS_GROUPS && server.pid) process.kill(-server.pid, "SIGKILL");
    } catch {
      // The group was already empty.
    }
    process.exit(stopping ? 0 : (code ?? 1));
  });
}

/**
 * Ends this process and its group once the supervisor lets go.
 * @param {() => Promise<void> | undefined} cleanUp
 */
export function followSupervisor(cleanUp) {
  const end = () => (HAS_GROUPS ? process.kill(-process.pid, "SIGKILL") : process.exit());
  const stop = () => {
    setTimeout(end, 3000);
    Promise.resolve(cleanUp()).then(end, end);
  };
  if (process.connected === false) stop();
  else process.once("disconnect", stop);
}
