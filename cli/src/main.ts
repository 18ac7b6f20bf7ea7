#!/usr/bin/env node

import { causeOf, Failure } from "./failure";
import { Refusal } from "./instance/api";
import { toJson } from "./json";
import { program } from "./program";
import { note, safeLines } from "./terminal/output";

// As in `burgee log | head`.
process.stdout.on("error", (error: NodeJS.ErrnoException) =>
  process.exit(error.code === "EPIPE" ? undefined : 1),
);

let wantsJson = false;
program.hook("preAction", (_, command) => void (wantsJson = command.opts().json));

try {
  await program.parseAsync();
} catch (error) {
  const message = error instanceof Failure ? error.message : causeOf(error);
  if (wantsJson) note(toJson({ error: message, code: error instanceof Refusal ? error.code : undefined }));
  else process.stderr.write(`error: ${safeLines(message)}\n`);
  if (process.env.BURGEE_DEBUG) console.error(error);
  process.exitCode = 1;
}
