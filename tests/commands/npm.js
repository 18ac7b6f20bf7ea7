// Runs an npm script as a user would, on the existing build.

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { ROOT } from "../../scripts/lib/command.js";

export function temporaryFolder(t) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-test-"));
  t.after(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** `finished` gives the exit code once every process that shares npm's output has gone. */
export function npm(args, env) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(CLOUDFLARE_|CF_|ADMIN_TOKEN)/.test(name),
  );
  const child = spawn("npm", args, {
    cwd: ROOT,
    env: {
      ...Object.fromEntries(inherited),
      BURGEE_BUILD: "skip",
      npm_config_update_notifier: "false",
      ...env,
    },
    stdio: ["ignore", "pipe", "pipe"],
    // A group of its own, as in a terminal.
    detached: true,
  });
  const command = { pid: child.pid, output: "", finished: once(child, "close").then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (command.output += text));
  return command;
}
