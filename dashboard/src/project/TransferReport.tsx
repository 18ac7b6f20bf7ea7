import type { ApplyReport, ImportReport, TransferredItem } from "../api/types";
import type { Trial } from "../changes/change";
import { count, listed } from "../lib/format";
import { KeyChips } from "../ui/batches";
import { Badge, Notice, type Tone } from "../ui/feedback";
import { Table } from "../ui/page";

const SHOWN_KEYS = 60;
const MAY_DIFFER = "May differ";

export type Report = Trial &
  Pick<ApplyReport, "created" | "updated" | "deleted"> &
  Partial<Pick<ApplyReport, "revision" | "keptOff">> &
  Partial<Pick<ImportReport, "skipped" | "warnings" | "switchedOff" | "sourceEnvironment">>;

export const changesAnything = ({ created, updated, deleted }: Report) =>
  created.length + updated.length + deleted.length > 0;

const isAboutFile = ({ code }: { code: string }) => code === "import";

/** The report with only the warnings that any write may have. */
export const trialOf = (report: Report): Trial => ({
  ...report,
  warnings: report.warnings.filter((warning) => !isAboutFile(warning)),
});

interface Note {
  type: string;
  key: string;
  text: string;
  outcome: string;
  tone: Tone;
}

const label = (type: string, key: string) => (type === "flag" ? key : `${key} (${type})`);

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
      <KeyChips label={verb} keys={items.map(({ type, key }) => label(type, key))} batchSize={batchSize} />
    </div>
  );
}

/** What needs a decision comes first: the flags that were switched off, then what was skipped. */
function notesOf({
  skipped = [],
  warnings = [],
  switchedOff = [],
}: Partial<Pick<ImportReport, "skipped" | "warnings" | "switchedOff">>) {
  const unexplained = new Set(switchedOff);
  const off: Note[] = [];
  const others: Note[] = [];
  for (const { type, key, message } of warnings.filter(isAboutFile)) {
    // A flag's first warning says why it is off.
    if (type === "flag" && unexplained.delete(key)) {
      off.push({ type, key, text: message, outcome: "Switched off", tone: "bad" });
    } else {
      others.push({
        type,
        key,
        text: message,
        outcome: type === "file" ? "Not imported" : MAY_DIFFER,
        tone: "warn",
      });
    }
  }
  const left = skipped.map(({ type, key, reason }): Note => ({
    type,
    key,
    text: reason,
    outcome: "Skipped",
    tone: "bad",
  }));
  return [...off, ...left, ...others];
}

/** A dry run. Whatever would be lost or would differ is listed in full. */
export function TransferReport({ report }: { report: Report }) {
  const { skipped = [], switchedOff = [], keptOff = [], sourceEnvironment } = report;
  const stillOff = keptOff.map(
    ({ key, environment }) => `${key} ${environment ? `in ${environment}` : "everywhere"}`,
  );
  const notes = notesOf(report);
  const differing = new Set(
    notes.filter(({ outcome }) => outcome === MAY_DIFFER).map(({ type, key }) => label(type, key)),
  );
  const tally = [
    switchedOff.length > 0 && `${count(switchedOff.length)} switched off`,
    skipped.length > 0 && `${count(skipped.length)} skipped`,
    differing.size > 0 && `${count(differing.size)} may differ`,
  ].filter(Boolean);
  return (
    <>
      {tally.length > 0 && (
        <Notice tone="warn">
          Not everything carries over exactly: {tally.join(", ")}.
          {switchedOff.length > 0 && " Check a switched-off flag's rules before you switch it on."}
        </Notice>
      )}
      {stillOff.length > 0 && <Notice tone="warn">On in the file, but left off: {listed(stillOff)}.</Notice>}
      {sourceEnvironment && (
        <p>
          From the file's environment <code>{sourceEnvironment}</code>.
        </p>
      )}
      {notes.length > 0 && (
        <Table label="What is not carried over exactly" columns={["Key", "Outcome", "Why"]}>
          {notes.map(({ type, key, text, outcome, tone }, index) => (
            <tr key={index}>
              <td className="key-column">
                <code>{label(type, key)}</code>
              </td>
              <td>
                <Badge tone={tone}>{outcome}</Badge>
              </td>
              <td>{text}</td>
            </tr>
          ))}
        </Table>
      )}
      <Items verb="To delete" tone="bad" items={report.deleted} batchSize={Infinity} />
      <Items verb="To create" tone="good" items={report.created} />
      <Items verb="To update" tone="accent" items={report.updated} />
    </>
  );
}
