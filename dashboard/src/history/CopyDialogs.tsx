// Rolling back and promoting. Neither switches a flag on unless it is asked to.

import { useState } from "react";
import type { Environment, Skipped } from "../api/types";
import { useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { useTrial } from "../changes/useTrial";
import { listed, plural } from "../lib/format";
import { useBatches } from "../ui/batches";
import { Checkbox } from "../ui/controls";
import type { Closable } from "../ui/dialogs";
import { Notice } from "../ui/feedback";

export const KEEP_SWITCHES = "Flags that are switched off stay off";
const SHOWN_SEGMENTS = 20;

function NotCopied({ skipped = [] }: { skipped?: Skipped[] }) {
  return [...Map.groupBy(skipped, ({ reason }) => reason)].map(([reason, items]) => (
    <Notice key={reason} tone="accent">
      <b>{listed(items.map(({ key }) => key))}</b>: {reason}
    </Notice>
  ));
}

export function Rollback({ version, keys, onClose }: Closable & { version: number; keys?: string[] }) {
  const { env, envId } = useProject();
  const [keepSwitches, setKeepSwitches] = useState(true);
  return (
    <ChangeDialog
      danger
      mustChange
      title={`Roll ${keys ? listed(keys) : env.name} back to version ${version}?`}
      verb="Roll back"
      done="Rolled back."
      change={change("POST /envs/{envId}/rollback", { envId, body: { version, keys, keepSwitches } })}
      onClose={onClose}
    >
      {(trial) => (
        <>
          <p className="muted">
            This makes a new version of {env.name}, so it can be undone too. Master switches stay as they are.
          </p>
          <Checkbox label={KEEP_SWITCHES} checked={keepSwitches} onChange={setKeepSwitches} />
          {keepSwitches && <p className="hint">Untick it to undo a switch-off too.</p>}
          <NotCopied skipped={trial?.skipped} />
        </>
      )}
    </ChangeDialog>
  );
}

interface PromoteProps extends Closable {
  from: Environment;
  to: Environment;
  keys: string[];
  /** The segments that share a flag's key, and so cannot be asked for by name. */
  shadowed: string[];
}

export function Promote({ from, to, keys, shadowed, onClose }: PromoteProps) {
  const [keepSwitches, setKeepSwitches] = useState(true);
  const [unticked, setUnticked] = useState<ReadonlySet<string>>(new Set());
  const promotion = (body: { keys: string[]; segments?: boolean; keepSwitches: boolean }) =>
    change("POST /envs/{envId}/promote", { envId: to.id, body: { from: from.id, ...body } });

  const whole = useTrial(promotion({ keys, keepSwitches: true }));
  const brought = (whole.data?.changes ?? [])
    .filter(({ type, key }) => type === "segment" && (shadowed.includes(key) || !keys.includes(key)))
    .map(({ key }) => key);
  const { shown, showMore } = useBatches(brought, SHOWN_SEGMENTS);
  const bringsAll = unticked.size === 0;
  const ticked = brought.filter((key) => bringsAll || !(unticked.has(key) || shadowed.includes(key)));

  return (
    <ChangeDialog
      mustChange
      title={`Promote from ${from.name} to ${to.name}?`}
      verb={`Promote to ${to.name}`}
      done="Promoted."
      change={promotion(
        bringsAll ? { keys, keepSwitches } : { keys: [...keys, ...ticked], segments: false, keepSwitches },
      )}
      onClose={onClose}
    >
      {(trial) => (
        <>
          <Checkbox label={KEEP_SWITCHES} checked={keepSwitches} onChange={setKeepSwitches} />
          {brought.length > 0 && (
            <div className="stack tight" role="group" aria-label="Segments">
              <p className="muted">
                These rules use {plural(brought.length, "segment")} that {to.name} has another version of.
                Copying one changes every flag that uses it.
              </p>
              {shown.map((key) => (
                <Checkbox
                  key={key}
                  label={`Also copy the segment ${key}`}
                  checked={ticked.includes(key)}
                  disabled={!bringsAll && shadowed.includes(key) && !unticked.has(key)}
                  onChange={() => setUnticked(unticked.symmetricDifference(new Set([key])))}
                />
              ))}
              {showMore && <div className="row">{showMore}</div>}
            </div>
          )}
          <NotCopied skipped={trial?.skipped} />
        </>
      )}
    </ChangeDialog>
  );
}
