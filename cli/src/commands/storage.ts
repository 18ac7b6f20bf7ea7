// `storage`.

import { Failure } from "../failure";
import { Scope, type ScopeOptions } from "../instance/scope";
import { counted, print, printJson } from "../terminal/output";
import { confirm } from "../terminal/questions";

interface StorageOptions extends ScopeOptions {
  keepDays?: number;
  keepAll?: boolean;
  dryRun?: boolean;
  comment?: string;
  yes?: boolean;
}

const RECORDS = "Versions, the audit log and settled proposals";

const period = (days: number | null | undefined) => (days ? `for ${counted(days, "day")}` : "for ever");

export async function storage(options: StorageOptions) {
  const { keepDays, keepAll, dryRun, comment, json } = options;
  const scope = new Scope(options);
  const { workspaceId } = await scope.project();
  if (!workspaceId) throw new Failure("This project belongs to no workspace. Name another with --project.");
  const path = { workspaceId };
  const found = await scope.api.call("GET /workspaces/{workspaceId}/storage", {
    path,
    query: { retentionDays: keepDays },
  });
  const { databaseBytes, older } = found;
  if (!json) print(`The database takes ${(databaseBytes / 1e6).toFixed(1)} MB, for all workspaces.`);
  if (older && !json) {
    const counts = [
      counted(older.versions, "version"),
      counted(older.auditEntries, "audit record"),
      counted(older.proposals, "settled proposal"),
    ];
    print(`Already older than that: ${counts.join(", ")}. Deleting starts an hour after saving, for good.`);
  }

  let { retentionDays } = found;
  if ((keepDays !== undefined || keepAll) && !dryRun) {
    if (keepDays !== undefined) await confirm(`Delete records after ${counted(keepDays, "day")}?`, options);
    const body = { retentionDays: keepDays ?? null };
    ({ retentionDays } = await scope.api.call("PATCH /workspaces/{workspaceId}", {
      path,
      query: { comment },
      body,
    }));
  }
  if (json) return printJson({ ...found, retentionDays });
  print(`${RECORDS} are kept ${period(retentionDays)}.`);
  if (dryRun) print("A dry run: nothing was saved.");
}
