// `log` and `watch`, which both read the project's audit log.

import { setTimeout as sleep } from "node:timers/promises";
import { causeOf } from "../failure";
import { isRefusal, type Query } from "../instance/api";
import { ofEitherKind } from "../instance/flags";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { AuditEntry } from "../instance/types";
import { toJson } from "../json";
import { printSentences } from "../terminal/findings";
import { note, print, printJson, shortTime, toned } from "../terminal/output";

interface LogOptions extends ScopeOptions {
  actor?: string;
  action?: string;
  since?: string;
  until?: string;
  limit: number;
}

const LARGEST_PAGE = 200;
const WATCH_PAGE = 10;
const WATCH_INTERVAL_MS = 2000;

/** Newest first. */
async function* auditLog(scope: Scope, filters: Query) {
  const path = await scope.projectPath();
  const query = { ...filters, envId: (await scope.namedEnvironment())?.id };
  for await (const page of scope.api.pages("GET /projects/{projectId}/audit-log", { path, query }))
    yield* page;
}

async function newest(scope: Scope, filters: Query, count: number) {
  const entries = [];
  for await (const entry of auditLog(scope, { ...filters, limit: Math.min(count, LARGEST_PAGE) })) {
    if (entries.push(entry) === count) break;
  }
  return entries;
}

/** A deleted flag still has a log, so a key is questioned only if it has none. */
async function requireFlag(scope: Scope, key: string) {
  if ((await newest(scope, { key }, 1)).length > 0) return;
  const path = { ...(await scope.projectPath()), key };
  await ofEitherKind(scope, key, (kind) =>
    scope.api.call(`GET /projects/{projectId}/${kind}/{key}`, { path }),
  );
}

function printEntry({ createdAt, actor, action, key, markedSummary, comment, notable }: AuditEntry) {
  print(
    toned("dim", shortTime(createdAt)),
    `  ${actor.name}  `,
    toned(notable ? "yellow" : "bold", action),
    key ? `  ${key}` : "",
  );
  printSentences(markedSummary, "  ");
  if (comment) print(toned("dim", `  Comment: ${comment}`));
}

export async function log(key: string | undefined, options: LogOptions) {
  const scope = new Scope(options);
  const { actor, action, since: from, until: to, limit } = options;
  const entries = await newest(scope, { key, actor, action, from, to }, limit);
  if (key && entries.length === 0) await requireFlag(scope, key);
  if (options.json) printJson(entries);
  else if (entries.length === 0) note("No change matches.");
  else entries.forEach(printEntry);
}

/** Oldest first. */
async function entriesAfter(scope: Scope, key: string | undefined, seq: number) {
  const entries = [];
  for await (const entry of auditLog(scope, { key, limit: WATCH_PAGE })) {
    if (entry.seq <= seq) break;
    entries.unshift(entry);
  }
  return entries;
}

/** It asks the log, because a stream says only that something changed, and replays nothing after an outage. */
export async function watch(key: string | undefined, options: ScopeOptions) {
  const scope = new Scope(options);
  if (key) await requireFlag(scope, key);
  let lastSeq = (await newest(scope, { key }, 1))[0]?.seq ?? 0;
  let isConnected = true;
  note(`Watching ${key ?? (await scope.project()).key}. Press Ctrl+C to stop.`);
  for (;;) {
    await sleep(WATCH_INTERVAL_MS);
    try {
      const entries = await entriesAfter(scope, key, lastSeq);
      if (!isConnected) note("Connected again.");
      isConnected = true;
      entries.forEach((entry) => (options.json ? print(toJson(entry)) : printEntry(entry)));
      lastSeq = entries.at(-1)?.seq ?? lastSeq;
    } catch (error) {
      if (isRefusal(error, 400, 401, 403, 404)) throw error;
      if (isConnected) note(`${causeOf(error)} Trying again; no change will be missed.`);
      isConnected = false;
    }
  }
}
