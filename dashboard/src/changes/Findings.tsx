// What the server found when it tried a change: the same before saving and in review.

import type { Example, Warning } from "../api/types";
import { useProject } from "../app/scope";
import { plural } from "../lib/format";
import { KeyChips, useBatches } from "../ui/batches";
import { ItemDiffs } from "../ui/Diff";
import { Notice } from "../ui/feedback";
import { Table } from "../ui/page";
import { Value } from "../ui/values";
import type { Trial } from "./change";
import { asPlanned, JsonFold, Sentences } from "./Sentences";

const SHOWN_WARNINGS = 5;
const SHOWN_KEYS = 30;
const SHOWN_EXAMPLES = 4;

export function Warnings({ warnings }: { warnings: Pick<Warning, "message">[] }) {
  const messages = [...new Set(warnings.map(({ message }) => message))];
  const { shown, showMore } = useBatches(messages, SHOWN_WARNINGS);
  return (
    <>
      {shown.map((message) => (
        <Notice key={message} tone="warn">
          {message}
        </Notice>
      ))}
      {showMore && <div className="row">{showMore}</div>}
    </>
  );
}

function Person({ context, request }: Pick<Example, "context" | "request">) {
  const { targetingKey, ...attributes } = context;
  const origin = Object.entries(request ?? {}).map(([name, value]) => [`$request.${name}`, value] as const);
  return (
    <div className="person">
      {[["key", targetingKey] as const, ...Object.entries(attributes), ...origin].map(
        ([name, value], index) => (
          <span key={index}>
            <span className="muted">{name}</span> <Value value={value} />
          </span>
        ),
      )}
    </div>
  );
}

const Served = ({ value }: { value: unknown }) =>
  value === null ? <span className="muted">no value</span> : <Value value={value} />;

function Examples({ examples }: { examples: Example[] }) {
  const { environments } = useProject();
  const { shown, showMore } = useBatches(examples, SHOWN_EXAMPLES);
  if (examples.length === 0) return <p className="muted">No example was found.</p>;
  return (
    <>
      <Table label="Examples" columns={["Person", "Flag", "Before", "After"]}>
        {shown.map(({ context, request, key, envId, environment, before, after }, index) => (
          <tr key={index}>
            <td>
              <Person context={context} request={request} />
            </td>
            <td>
              <code className="key">{key}</code>
              <div className="hint">
                in {environments.find(({ id }) => id === envId)?.name ?? environment}
              </div>
            </td>
            <td>
              <Served value={before} />
            </td>
            <td>
              <Served value={after} />
            </td>
          </tr>
        ))}
      </Table>
      {showMore && <div className="row">{showMore}</div>}
    </>
  );
}

export function Findings({ trial, isMade = false }: { trial: Trial; isMade?: boolean }) {
  const { markedSummary, changes, changesOmitted = 0, warnings, affects, examples } = trial;
  if (changes.length + markedSummary.length === 0)
    return <Notice tone="accent">This would change nothing.</Notice>;
  return (
    <>
      <Warnings warnings={warnings} />
      <div className="stack tight">
        <h3>What changes</h3>
        <Sentences sentences={isMade ? markedSummary : asPlanned(markedSummary)} />
        {changes.length > 0 && (
          <JsonFold>
            <ItemDiffs items={changes} total={changes.length + changesOmitted} />
          </JsonFold>
        )}
      </div>
      {affects.length > 0 && (
        <>
          <div className="stack tight">
            <h3>It reaches {plural(affects.length, "flag")}</h3>
            <KeyChips label="Flags reached" keys={affects} batchSize={SHOWN_KEYS} />
          </div>
          <div className="stack tight">
            <h3>Examples of who gets another value</h3>
            <Examples examples={examples} />
          </div>
        </>
      )}
    </>
  );
}
