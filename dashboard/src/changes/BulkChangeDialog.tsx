import { type ReactNode, useEffect, useRef, useState } from "react";
import { count } from "../lib/format";
import { useBatches } from "../ui/batches";
import { ActionDialog, type Closable } from "../ui/dialogs";
import { Notice, toast } from "../ui/feedback";
import { type Change, submit } from "./change";
import { WhyField } from "./Delivery";

const SHOWN_FAILURES = 10;

interface Progress {
  saved: number;
  proposed: number;
  failures: { key: string; message: string }[];
}

interface BulkProps<Item> extends Closable {
  title: string;
  verb: string;
  danger?: boolean;
  disabled?: boolean;
  items: Item[];
  changeOf: (item: Item) => Change | Promise<Change>;
  children: ReactNode;
}

const tally = ({ saved, proposed }: Progress, total: number) =>
  `Changed ${count(saved)} of ${count(total)}.${proposed > 0 ? ` Sent ${count(proposed)} for review.` : ""}`;

/** Makes one change for each item, in turn. A refusal does not stop the rest; closing the dialog does. */
export function BulkChangeDialog<Item extends { key: string }>(props: BulkProps<Item>) {
  const { items, changeOf, children, ...dialog } = props;
  const [progress, setProgress] = useState<Progress>({ saved: 0, proposed: 0, failures: [] });
  const { shown, showMore } = useBatches(progress.failures, SHOWN_FAILURES);
  const [why, setWhy] = useState("");
  const accepted = useRef(new Set<string>());
  const isOpen = useRef(true);
  useEffect(() => {
    isOpen.current = true;
    return () => void (isOpen.current = false);
  }, []);

  async function submitRemaining() {
    const result: Progress = { ...progress, failures: [] };
    for (const item of items.filter(({ key }) => !accepted.current.has(key))) {
      if (!isOpen.current) break;
      try {
        const { status } = await submit(await changeOf(item), { comment: why.trim() || undefined });
        result[status] += 1;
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
      verb={hasFailures ? "Try those again" : dialog.verb}
      action={submitRemaining}
      onDone={finish}
    >
      {children}
      <WhyField value={why} onChange={setWhy} />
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
