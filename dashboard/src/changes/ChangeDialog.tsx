import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { ApiError, type ChangeRoute, type Reply } from "../api/client";
import type { Proposal, Warning } from "../api/types";
import { useProject } from "../app/scope";
import { dateTime } from "../lib/format";
import type { ButtonProps } from "../ui/controls";
import { ActionDialog, type ActionDialogProps, Opens } from "../ui/dialogs";
import { ErrorNotice, Loading, toast } from "../ui/feedback";
import { type Change, submit, type Trial } from "./change";
import { AT_ONCE, type Delivery, DeliveryFields, deliveryUnder, verbFor, writeOptions } from "./Delivery";
import { Findings, Warnings } from "./Findings";
import { useTrial } from "./useTrial";

const REFUSALS = [400, 403, 404, 409, 412, 413, 422];

type Inherited = Omit<ActionDialogProps<unknown>, "action" | "onDone" | "children">;

interface ChangeProps<R extends ChangeRoute> extends Inherited {
  change: Change<R>;
  /** Its dry run, if that has been made already. */
  tried?: Trial;
  /** Shows only the dry run's warnings, and never waits for it: for switching off, and for plain forms. */
  isBrief?: boolean;
  /** It cannot be sent if its dry run changes nothing. */
  mustChange?: boolean;
  /** Tells a warning that the dialog gives in its own words. */
  isSaid?: (warning: Warning) => boolean;
  timings?: Delivery["timing"][];
  initial?: Delivery;
  children?: ReactNode | ((trial?: Trial<R>) => ReactNode);
  /** Drawn under the dry run. */
  extra?: ReactNode;
  /** Runs once the change is live, and before the screen is refreshed. */
  onSaved?: (reply: Reply<R>) => unknown;
  /** The same, for a change that waits. */
  onProposed?: (proposal: Proposal) => unknown;
  /** Runs once the server has taken the change, whether it is live or waits. */
  onAccepted?: () => void;
}

function waitingMessage({ applyAt, requiredApprovals }: Proposal): string {
  if (!applyAt) return "Sent for review. Nothing has changed yet.";
  const condition = requiredApprovals > 0 ? ", if it is approved" : "";
  return `Scheduled for ${dateTime(applyAt)}${condition}. Nothing has changed yet.`;
}

/** The dialog in which every single change is tried, explained and sent. */
export function ChangeDialog<R extends ChangeRoute>(props: ChangeProps<R>) {
  const { change, tried, isBrief, mustChange, isSaid, timings, initial, children, extra, ...rest } = props;
  const { done, onSaved, onProposed, onAccepted, ...dialog } = rest;
  const { environments } = useProject();
  const [chosen, setDelivery] = useState(initial ?? AT_ONCE);
  const [hasFailed, setFailed] = useState(false);
  const trial = useTrial(tried || dialog.disabled ? undefined : change);
  const findings: Trial | undefined = tried ?? trial.data;

  const refusal =
    !isBrief && trial.error instanceof ApiError && REFUSALS.includes(trial.error.status) ? trial.error : null;
  const reportRefusal = useEffectEvent((error: Error) => dialog.onError?.(error));
  useEffect(() => void (refusal && reportRefusal(refusal)), [refusal]);

  // Until the server says, the protection of the environment that is written to is the best guess.
  const target = environments.find(({ id }) => "envId" in change.args && id === change.args.envId);
  const approvals = findings?.requiredApprovals ?? (isBrief ? 0 : (target?.protection?.approvals ?? 0));
  const { offered, delivery } = deliveryUnder(approvals, chosen, timings);
  const isIdle = mustChange && findings?.changes.length === 0;

  async function save() {
    const outcome = await submit(change, writeOptions(delivery));
    await (outcome.status === "saved" ? onSaved?.(outcome.reply) : onProposed?.(outcome.proposal));
    return outcome;
  }

  return (
    <ActionDialog
      {...dialog}
      wide={dialog.wide ?? !isBrief}
      verb={verbFor(delivery, approvals, dialog.verb)}
      disabled={dialog.disabled || isIdle || refusal !== null || (!isBrief && trial.isWaiting)}
      action={save}
      onError={(error) => {
        setFailed(true);
        dialog.onError?.(error);
      }}
      onDone={(outcome) => {
        if (outcome.status === "proposed") toast(waitingMessage(outcome.proposal));
        else if (done) toast(done);
        onAccepted?.();
        dialog.onClose();
      }}
    >
      {typeof children === "function" ? children(trial.data) : children}
      {isBrief ? (
        <Warnings warnings={findings?.warnings.filter((warning) => !isSaid?.(warning)) ?? []} />
      ) : (
        <div className="stack" aria-busy={trial.isWaiting}>
          {(refusal || !hasFailed) && (
            <ErrorNotice error={trial.error} retry={refusal ? undefined : trial.refetch} />
          )}
          {findings ? <Findings trial={findings} /> : trial.isWaiting && <Loading />}
        </div>
      )}
      {extra}
      {!isIdle && (
        <DeliveryFields value={delivery} offered={offered} approvals={approvals} onChange={setDelivery} />
      )}
    </ActionDialog>
  );
}

/** A button that asks before it makes a change. */
export function ConfirmChange<R extends ChangeRoute>({
  label,
  look,
  ...dialog
}: Omit<ChangeProps<R>, "onClose"> & { label: string; look?: ButtonProps["look"] }) {
  return (
    <Opens look={look} dialog={(close) => <ChangeDialog {...dialog} onClose={close} />}>
      {label}
    </Opens>
  );
}
