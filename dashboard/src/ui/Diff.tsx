import { diffArrays } from "diff";
import { Fragment, useMemo } from "react";
import type { Difference, ItemChange } from "../api/types";
import { count, plural, words } from "../lib/format";
import { prettyJson } from "../lib/json";
import { useBatches } from "./batches";
import { Badge } from "./feedback";
import { keyChangesOf, KeyListDiff } from "./KeyListDiff";
import { Value } from "./values";

const CONTEXT_LINES = 3;
const SHOWN_LINES = 200;
const SHOWN_ITEMS = 100;
const DIFF_TIMEOUT_MS = 300;

type Line = { kind: "added" | "removed" | "same" | "gap"; text: string };

const linesOf = (value: unknown) => (value == null ? [] : prettyJson(value).split("\n"));

function diffLines({ from, to }: Difference): Line[] {
  const [before, after] = [linesOf(from), linesOf(to)];
  const parts = diffArrays(before, after, { timeout: DIFF_TIMEOUT_MS }) ?? [
    { value: before, removed: true, added: false },
    { value: after, removed: false, added: true },
  ];
  return parts.flatMap(({ value, added, removed }): Line[] => {
    const kind = added ? "added" : removed ? "removed" : "same";
    const lines = value.map((text): Line => ({ kind, text }));
    const kept = kind === "same" ? CONTEXT_LINES : SHOWN_LINES / 2;
    if (lines.length <= kept * 2 + 1) return lines;
    const gap = `… ${plural(lines.length - kept * 2, kind === "same" ? "unchanged line" : `more ${kind} line`)}`;
    return [...lines.slice(0, kept), { kind: "gap", text: gap }, ...lines.slice(-kept)];
  });
}

function Lines({ difference }: { difference: Difference }) {
  const lines = useMemo(() => diffLines(difference), [difference]);
  return (
    <pre className="diff-lines">
      {lines.map(({ kind, text }, index) => {
        const Tag = kind === "added" ? "ins" : kind === "removed" ? "del" : "span";
        return <Tag key={index}>{text}</Tag>;
      })}
    </pre>
  );
}

const isShort = (value: unknown) => prettyJson(value ?? null).length <= 40;
const isBlank = (value: unknown) => value == null || (Array.isArray(value) && value.length === 0);

/** A list that goes from unset to empty is no news, unless it is the value that a flag serves. */
const isNews = ([field, { from, to }]: [string, Difference]) =>
  !(isBlank(from) && isBlank(to)) || (/value$/i.test(field) && (from ?? to) != null);

interface FieldProps {
  field: string;
  difference: Difference;
  /** A record that was created or deleted has only one side. */
  only?: "from" | "to";
}

function FieldDiff({ field, difference, only }: FieldProps) {
  const keys = useMemo(() => keyChangesOf(field, difference), [field, difference]);
  if (keys) return <KeyListDiff {...keys} />;
  if (!isShort(difference.from) || !isShort(difference.to)) return <Lines difference={difference} />;
  const side = (value: unknown) =>
    value == null ? <span className="hint">not set</span> : <Value value={value} />;
  if (only === "to") return side(difference.to);
  if (only === "from")
    return (
      <>
        <span className="hint">was</span> {side(difference.from)}
      </>
    );
  return (
    <>
      {side(difference.from)} → {side(difference.to)}
    </>
  );
}

/** What changed, field by field. */
export function Diff({ changes }: { changes: Record<string, Difference> }) {
  const fields = Object.entries(changes).filter(isNews);
  if (fields.length === 0) return null;
  const lacks = (side: "from" | "to") =>
    fields.length > 2 && fields.every(([, difference]) => difference[side] == null);
  const only = lacks("from") ? "to" : lacks("to") ? "from" : undefined;
  return (
    <dl className="diff">
      {fields.map(([field, difference]) => (
        <Fragment key={field}>
          <dt>{words(field)}</dt>
          <dd>
            <FieldDiff field={field} difference={difference} only={only} />
          </dd>
        </Fragment>
      ))}
    </dl>
  );
}

type Item = Pick<ItemChange, "key" | "changes"> & { type: string; environment?: string | null };

/** What changed in several flags and segments. `total` counts those that the API left out too. */
export function ItemDiffs({ items, total = items.length }: { items: Item[]; total?: number }) {
  const { shown, showMore } = useBatches(items, SHOWN_ITEMS);
  return (
    <>
      {shown.map((item, index) => (
        <div key={index} className="stack tight">
          <div className="row">
            <code className="key">{item.key}</code>
            {item.type !== "flag" && <Badge>{item.type}</Badge>}
            {item.environment && <span className="hint">in {item.environment}</span>}
          </div>
          <Diff changes={item.changes} />
        </div>
      ))}
      {showMore && <div className="row">{showMore}</div>}
      {total > items.length && <p className="hint">And {count(total - items.length)} more.</p>}
    </>
  );
}
