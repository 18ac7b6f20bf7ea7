// How full the database is, and for how long a workspace keeps its records.

import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api } from "../api/client";
import { apiQuery, useApi } from "../api/hooks";
import { useCan, useWorkspace } from "../app/scope";
import { listed, plural } from "../lib/format";
import { Field, Input } from "../ui/controls";
import { ActionDialog, type Closable, Opens } from "../ui/dialogs";
import { ErrorNotice, Loaded, Notice } from "../ui/feedback";
import { Section } from "../ui/page";

const FREE_PLAN_BYTES = 500e6;
const PAID_PLAN_BYTES = 10e9;
const NEARLY_FULL = 0.8;
const [LEAST_DAYS, MOST_DAYS] = [30, 3650];

const megabytes = (bytes: number) => `${(bytes / 1e6).toLocaleString("en", { maximumFractionDigits: 1 })} MB`;

/** Burgee cannot see the account's plan, but a database that is past the free limit is on the paid one. */
function nearLimit(bytes: number) {
  if (bytes > PAID_PLAN_BYTES * NEARLY_FULL) return "It is near D1's limit of 10 GB.";
  const isNear = bytes > FREE_PLAN_BYTES * NEARLY_FULL && bytes <= FREE_PLAN_BYTES;
  return isNear ? "If this account is on the free plan, it is near its limit." : undefined;
}

function RetentionDialog({ onClose }: Closable) {
  const { id: workspaceId, retentionDays: saved } = useWorkspace();
  const [typed, setTyped] = useState(String(saved ?? ""));
  const days = typed.trim() === "" ? null : Number(typed);
  const isPeriod = days !== null && Number.isInteger(days) && days >= LEAST_DAYS && days <= MOST_DAYS;
  const query = { retentionDays: days ?? undefined };
  const { data, error } = useQuery({
    ...apiQuery("GET /workspaces/{workspaceId}/storage", { workspaceId, query }),
    enabled: isPeriod,
  });
  const older = isPeriod ? data?.older : undefined;
  return (
    <ActionDialog
      title="How long to keep records"
      verb="Save"
      done="Saved."
      danger={days !== null}
      disabled={days !== null && !older}
      action={() => api("PATCH /workspaces/{workspaceId}", { workspaceId, body: { retentionDays: days } })}
      onClose={onClose}
    >
      <Field label="Days" hint="From 30 to 3,650. Leave it empty to keep everything.">
        <Input
          autoFocus
          inputMode="numeric"
          invalid={days !== null && !isPeriod}
          value={typed}
          onChange={setTyped}
        />
      </Field>
      {older && (
        <Notice tone="warn">
          Already older than that:{" "}
          {listed([
            plural(older.versions, "version"),
            plural(older.auditEntries, "audit record"),
            plural(older.proposals, "settled proposal"),
          ])}
          . Deleting starts in an hour and cannot be undone, and nobody can roll back to a deleted version.
          What flags serve does not change.
        </Notice>
      )}
      <ErrorNotice error={error} />
    </ActionDialog>
  );
}

export function Storage() {
  const { id: workspaceId, retentionDays } = useWorkspace();
  const isOwner = useCan("owner");
  const storage = useApi("GET /workspaces/{workspaceId}/storage", { workspaceId });
  return (
    <Section title="Storage">
      <div className="card stack">
        <Loaded query={storage}>
          {({ databaseBytes }) => (
            <>
              <p>
                The database takes <strong>{megabytes(databaseBytes)}</strong>, for all workspaces. It holds
                500 MB on Cloudflare's free plan, and 10 GB on the paid one.
              </p>
              {nearLimit(databaseBytes) && (
                <Notice tone="warn">
                  {nearLimit(databaseBytes)} A full database takes no changes, not even a switch-off.
                </Notice>
              )}
            </>
          )}
        </Loaded>
        <div className="row">
          <p className="grow">
            Versions, the audit log and settled proposals are kept{" "}
            {retentionDays ? `for ${plural(retentionDays, "day")}` : "for ever"}.
            {!isOwner && " Only an owner can change that."}
          </p>
          {isOwner && <Opens dialog={(close) => <RetentionDialog onClose={close} />}>Change retention</Opens>}
        </div>
      </div>
    </Section>
  );
}
