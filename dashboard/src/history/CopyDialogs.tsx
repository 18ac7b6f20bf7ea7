// Rolling back and promoting. Each shows its dry run before it does anything.

import { useDryRun } from "../api/hooks";
import type { CopyReport, Environment } from "../api/types";
import { useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import type { Closable } from "../ui/dialogs";
import { ItemDiffs } from "../ui/Diff";
import { Loaded, Notice } from "../ui/feedback";

function Report({ report: { changes, skipped } }: { report: CopyReport }) {
  return (
    <>
      {changes.length === 0 && <Notice tone="accent">This would change nothing.</Notice>}
      {skipped.map(({ key, reason }) => (
        <Notice key={key + reason} tone="warn">
          <code>{key}</code>: {reason}
        </Notice>
      ))}
      <ItemDiffs items={changes} />
    </>
  );
}

export function Rollback({ version, keys, onClose }: Closable & { version: number; keys?: string[] }) {
  const { env, envId } = useProject();
  const plan = useDryRun("POST /envs/{envId}/rollback", { envId, body: { version, keys, dryRun: true } });
  return (
    <ChangeDialog
      wide
      danger
      title={`Roll ${keys?.join(", ") ?? env.name} back to version ${version}?`}
      verb="Roll back"
      done="Rolled back."
      disabled={!plan.data?.changes.length}
      change={change("POST /envs/{envId}/rollback", { envId, body: { version, keys } })}
      onClose={onClose}
    >
      <p className="muted">
        This makes a new version of {env.name}, so it can be undone too. Master switches stay as they are.
      </p>
      <Loaded query={plan}>{(report) => <Report report={report} />}</Loaded>
    </ChangeDialog>
  );
}

export function Promote({
  from,
  to,
  keys,
  onClose,
}: Closable & { from: Environment; to: Environment; keys: string[] }) {
  const body = { from: from.id, keys };
  const plan = useDryRun("POST /envs/{envId}/promote", { envId: to.id, body: { ...body, dryRun: true } });
  return (
    <ChangeDialog
      wide
      title={`Promote from ${from.name} to ${to.name}?`}
      verb={`Promote to ${to.name}`}
      done="Promoted."
      disabled={!plan.data?.changes.length}
      change={change("POST /envs/{envId}/promote", { envId: to.id, body })}
      onClose={onClose}
    >
      <p className="muted">The segments that these flags need come with them.</p>
      <Loaded query={plan}>{(report) => <Report report={report} />}</Loaded>
    </ChangeDialog>
  );
}
