import { type ReactNode, useRef, useState } from "react";
import type { ChangeRoute } from "../api/client";
import { count } from "../lib/format";
import { useIsMounted } from "../lib/hooks";
import { useBatches } from "../ui/batches";
import { ActionDialog, type Closable } from "../ui/dialogs";
import { Notice, toast } from "../ui/feedback";
import { type Change, type Outcome, submit } from "./change";
import { AT_ONCE, DeliveryFields, deliveryUnder, verbFor, writeOptions } from "./Delivery";

const SHOWN_FAILURES = 10;

interface Progress {
  saved: number;
  scheduled: number;
  proposed: number;
  failures: { key: string; message: string }[];
}

interface BulkProps<Item> extends Closable {
  title: string;
  verb: string;
  danger?: boolean;
  disabled?: boolean;
  /** The most that any of the changes is known to need. */
  approvals?: number;
  items: Item[];
  changeOf: (item: Item) => Change | Promise<Change>;
  children: ReactNode;
}

function tally({ saved, scheduled, proposed }: Progress, total: number): string {
  const waiting = scheduled + proposed;
  const sentences = [
    (saved > 0 || waiting === 0) && `Changed ${count(saved)} of ${count(total)}.`,
    scheduled > 0 && `Scheduled ${count(scheduled)} of ${count(total)}.`,
    proposed > 0 && `Sent ${count(proposed)} of ${count(total)} for review.`,
    saved === 0 && waiting > 0 && "Nothing has changed yet.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** A change that needs approval waits for review, even if it also has a time. */
function countedAs(outcome: Outcome<ChangeRoute>) {
  if (outcome.status === "saved") return "saved";
  const { applyAt, requiredApprovals } = outcome.proposal;
  return applyAt && requiredApprovals === 0 ? "scheduled" : "proposed";
}

/** Makes one change for each item, in turn. A refusal does not stop the rest; closing the dialog does. */
export function BulkChangeDialog<Item extends { key: string }>(props: BulkProps<Item>) {
  const { items, changeOf, approvals = 0, children, ...dialog } = props;
  const [progress, setProgress] = useState<Progress>({ saved: 0, scheduled: 0, proposed: 0, failures: [] });
  const { shown, showMore } = useBatches(progress.failures, SHOWN_FAILURES);
  const [chosen, setDelivery] = useState(AT_ONCE);
  const { offered, delivery } = deliveryUnder(approvals, chosen);
  const accepted = useRef(new Set<string>());
  const isOpen = useIsMounted();

  async function submitRemaining() {
    const result: Progress = { ...progress, failures: [] };
    for (const item of items.filter(({ key }) => !accepted.current.has(key))) {
      if (!isOpen.current) break;
      try {
        const outcome = await submit(await changeOf(item), writeOptions(delivery));
        result[countedAs(outcome)] += 1;
        accepted.current.add(item.key);
      } catch (error) {
        result.failures = [...result.failures, { key: item.key, message: (error as Error).message }];
      }
      setProgress({ ...result });
    }
    return result;
  }

  function finish(result: Progress) {
    if (result.failures.length > 0 && isOpen.current) return;
    toast(tally(result, items.length));
    if (isOpen.current) dialog.onClose();
  }

  const hasFailures = progress.failures.length > 0;
  return (
    <ActionDialog
      {...dialog}
      verb={hasFailures ? "Try those again" : verbFor(delivery, approvals, dialog.verb)}
      action={submitRemaining}
      onDone={finish}
    >
      {children}
      <DeliveryFields value={delivery} offered={offered} approvals={approvals} onChange={setDelivery} />
      {delivery.timing !== "now" && items.length > 1 && (
        <p className="hint">Each flag gets a proposal of its own, which you can find under Proposals.</p>
      )}
      {(hasFailures || accepted.current.size > 0) && <p role="status">{tally(progress, items.length)}</p>}
      {hasFailures && (
        <Notice tone="bad">
          <ul>
            {shown.map(({ key, message }) => (
              <li key={key}>
                <code className="key">{key}</code>: {message}
              </li>
            ))}
          </ul>
          {showMore}
        </Notice>
      )}
    </ActionDialog>
  );
}
