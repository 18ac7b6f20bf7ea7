import type { ApplyReport, ImportReport, TransferredItem } from "../api/types";
import { count } from "../lib/format";
import { KeyChips } from "../ui/batches";
import { ItemDiffs } from "../ui/Diff";
import { Badge, Notice, type Tone } from "../ui/feedback";
import { Table } from "../ui/page";

const SHOWN_KEYS = 60;

export type Report = ApplyReport & Partial<Pick<ImportReport, "skipped" | "warnings">>;

export const changesAnything = ({ created, updated, deleted }: Report) =>
  created.length + updated.length + deleted.length > 0;

function Items({
  verb,
  tone,
  items,
  batchSize = SHOWN_KEYS,
}: {
  verb: string;
  tone: Tone;
  items: TransferredItem[];
  batchSize?: number;
}) {
  if (items.length === 0) return null;
  return (
    <div className="stack tight">
      <h3>
        {verb} <Badge tone={tone}>{count(items.length)}</Badge>
      </h3>
      <KeyChips
        label={verb}
        keys={items.map(({ type, key }) => (type === "flag" ? key : `${key} (${type})`))}
        batchSize={batchSize}
      />
    </div>
  );
}

/** A dry run. Whatever would be lost or would differ is listed in full. */
export function TransferReport({ report }: { report: Report }) {
  const { skipped = [], warnings = [], changes, changesOmitted } = report;
  const notes = [
    ...skipped.map(({ key, reason }) => ({ key, text: reason, badge: <Badge tone="bad">Skipped</Badge> })),
    ...warnings.map(({ key, message }) => ({
      key,
      text: message,
      badge: <Badge tone="warn">May differ</Badge>,
    })),
  ];
  return (
    <>
      {!changesAnything(report) && <Notice tone="accent">This would change nothing.</Notice>}
      {notes.length > 0 && (
        <Table label="What is not carried over exactly" columns={["Key", "Outcome", "Why"]}>
          {notes.map(({ key, text, badge }, index) => (
            <tr key={index}>
              <td>
                <code>{key}</code>
              </td>
              <td>{badge}</td>
              <td>{text}</td>
            </tr>
          ))}
        </Table>
      )}
      <Items verb="To delete" tone="bad" items={report.deleted} batchSize={Infinity} />
      <Items verb="To create" tone="good" items={report.created} />
      <Items verb="To update" tone="accent" items={report.updated} />
      <ItemDiffs items={changes} total={changes.length + changesOmitted} />
    </>
  );
}
