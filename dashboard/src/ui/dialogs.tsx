import * as Headless from "@headlessui/react";
import { type FormEvent, type ReactNode, useState } from "react";
import { hasStatus } from "../api/client";
import { useAction } from "../api/hooks";
import { useIsMounted } from "../lib/hooks";
import { Button, type ButtonProps, Copyable, Field, Input } from "./controls";
import { ErrorNotice, raiseAlert, toast } from "./feedback";

export interface Closable {
  onClose: () => void;
}

interface DialogProps extends Closable {
  title: string;
  wide?: boolean;
  children?: ReactNode;
}

export function Dialog({
  title,
  wide,
  footer,
  onClose,
  onSubmit,
  children,
}: DialogProps & { footer: ReactNode; onSubmit?: () => void }) {
  function submit(event: FormEvent) {
    event.preventDefault();
    // React passes events through portals, to any form that the dialog was opened from.
    event.stopPropagation();
    onSubmit?.();
  }
  return (
    <Headless.Dialog open onClose={onClose} className="dialog-layer">
      {/* A DialogPanel would close at a click beside it, and lose what was typed or a secret that is shown once. */}
      <form className="dialog" data-wide={wide || undefined} onSubmit={submit}>
        <Headless.DialogTitle>{title}</Headless.DialogTitle>
        <div className="stack">{children}</div>
        <footer>{footer}</footer>
      </form>
    </Headless.Dialog>
  );
}

export interface ActionDialogProps<Result> extends DialogProps {
  /** The words on the button. */
  verb: string;
  action: () => Promise<Result>;
  /** Said once it has worked. */
  done?: string;
  /** Runs in place of `onClose` once it has worked. */
  onDone?: (result: Result) => void;
  /** Told of a refusal, which the dialog also shows. */
  onError?: (error: Error) => void;
  danger?: boolean;
  disabled?: boolean;
  /** What must be typed first, for a step that cannot be undone. */
  confirmWith?: string;
}

/** A dialog that ends in one write. If the write fails, it stays open with the reason. */
export function ActionDialog<Result>(props: ActionDialogProps<Result>) {
  const { verb, action, done, onDone, onError, danger, disabled, confirmWith, children, ...dialog } = props;
  const [typed, setTyped] = useState("");
  const { mutateAsync, isPending, error } = useAction(action);
  const isOpen = useIsMounted();
  const isBlocked = disabled || isPending || (confirmWith !== undefined && typed !== confirmWith);

  function finish(result: Result) {
    if (done) toast(done);
    if (onDone) onDone(result);
    else dialog.onClose();
  }

  function fail(failure: Error) {
    if (isOpen.current) onError?.(failure);
    else raiseAlert(`“${dialog.title}” failed. ${failure.message}`);
  }

  return (
    <Dialog
      {...dialog}
      // The refresh may remove this dialog, and `mutate` would then drop its callbacks.
      onSubmit={() => isBlocked || mutateAsync().then(finish, fail)}
      footer={
        <>
          <Button onClick={dialog.onClose}>Cancel</Button>
          <Button type="submit" look={danger ? "danger" : "primary"} disabled={isBlocked}>
            {verb}
          </Button>
        </>
      }
    >
      {children}
      {confirmWith !== undefined && (
        <Field label={`Type ${confirmWith} to confirm`}>
          <Input value={typed} onChange={setTyped} />
        </Field>
      )}
      <ErrorNotice error={error} />
      {hasStatus(error, 503) && (
        <p className="hint">A change is never sent again by itself. Choose “{verb}” to try once more.</p>
      )}
    </Dialog>
  );
}

/** A button that opens a dialog. */
export function Opens({ dialog, ...button }: ButtonProps & { dialog: (close: () => void) => ReactNode }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...button} onClick={() => setOpen(true)} />
      {isOpen && dialog(() => setOpen(false))}
    </>
  );
}

/** A button that asks before it acts. */
export function Confirm<Result>({
  label,
  look,
  ...dialog
}: Omit<ActionDialogProps<Result>, "onClose"> & { label: string; look?: ButtonProps["look"] }) {
  return (
    <Opens look={look} dialog={(close) => <ActionDialog {...dialog} onClose={close} />}>
      {label}
    </Opens>
  );
}

export function SecretDialog({ title, secret, onClose, children }: DialogProps & { secret: string }) {
  const done = (
    <Button look="primary" onClick={onClose}>
      Done
    </Button>
  );
  return (
    <Dialog title={title} onClose={onClose} footer={done}>
      <p>Copy it now. It cannot be shown again.</p>
      <Copyable label="the secret" text={secret} />
      {children}
    </Dialog>
  );
}
