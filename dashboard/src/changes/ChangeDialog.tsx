import type { ChangeRoute, Reply } from "../api/client";
import type { ButtonProps } from "../ui/controls";
import { ActionDialog, type ActionDialogProps, Opens } from "../ui/dialogs";
import { toast } from "../ui/feedback";
import { type Change, submit } from "./change";

interface ChangeProps<R extends ChangeRoute> extends Omit<ActionDialogProps<unknown>, "action" | "onDone"> {
  change: Change<R>;
  /** Runs once the change is live, and before the screen is refreshed. */
  onSaved?: (reply: Reply<R>) => unknown;
  /** Runs once the server has taken the change, whether it is live or waits for approval. */
  onAccepted?: () => void;
}

/** The dialog in which every single change is confirmed and sent. */
export function ChangeDialog<R extends ChangeRoute>(props: ChangeProps<R>) {
  const { change, done, onSaved, onAccepted, ...dialog } = props;

  async function save() {
    const outcome = await submit(change);
    if (outcome.status === "saved") await onSaved?.(outcome.reply);
    return outcome;
  }

  return (
    <ActionDialog
      {...dialog}
      action={save}
      onDone={({ status }) => {
        if (status === "proposed") toast("Sent for approval. Nothing has changed yet.");
        else if (done) toast(done);
        onAccepted?.();
        dialog.onClose();
      }}
    />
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
