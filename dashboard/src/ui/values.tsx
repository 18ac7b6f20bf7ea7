// Shows and edits typed values.

import type { ValueType } from "../api/types";
import { TIME_ZONE, toLocalInput } from "../lib/format";
import { isNumber, prettyJson } from "../lib/json";
import { parseNumber, spelledValue } from "../lib/numbers";
import type { Complaint } from "./CodeEditor";
import { Select } from "./controls";
import { Remark } from "./feedback";
import { JsonInput } from "./JsonInput";
import { ParsedInput } from "./parsed";
import { TextInput } from "./TextInput";

const SHOWN_CHARS = 120;

export const ZERO: Record<ValueType, unknown> = { boolean: false, string: "", number: 0, json: {} };

export function Value({ value, whole }: { value: unknown; whole?: boolean }) {
  // The spaces let a long value wrap between its members.
  const text = prettyJson(value ?? null).replace(/\n */g, " ");
  return (
    <code className="value" data-on={value === true || undefined}>
      {text.length > SHOWN_CHARS && !whole ? `${text.slice(0, SHOWN_CHARS)}…` : text}
    </code>
  );
}

export interface Editing<T> {
  value: T;
  onChange: (value: T) => void;
}

export type Labelled<T> = Editing<T> & { label: string };

export function PercentInput(props: Labelled<number>) {
  function parse(text: string) {
    const amount = Number(parseNumber(text));
    if (amount < 0 || amount > 100) throw new Error("Enter 0 to 100.");
    return amount;
  }
  return (
    <span className="with-unit">
      <ParsedInput {...props} className="short" format={String} parse={parse} />%
    </span>
  );
}

/** Takes RFC 3339, a date or milliseconds, shows it in the viewer's time zone, and gives RFC 3339. */
export function InstantInput(props: Labelled<string | number>) {
  function parse(text: string) {
    if (Number.isNaN(Date.parse(text))) throw new Error("Enter a date and a time.");
    return new Date(text).toISOString();
  }
  return (
    <ParsedInput {...props} type="datetime-local" title={TIME_ZONE} format={toLocalInput} parse={parse} />
  );
}

export function ValueInput({
  type,
  complaints,
  ...props
}: Labelled<unknown> & { type: ValueType; complaints?: Complaint[] }) {
  const { label, value, onChange } = props;
  if (type === "boolean" && typeof value === "boolean") {
    return (
      <Select
        aria-label={label}
        value={String(value)}
        options={["true", "false"]}
        onChange={(text) => onChange(text === "true")}
      />
    );
  }
  if (type === "number" && isNumber(value))
    return <ParsedInput {...props} format={String} parse={parseNumber} />;
  if (type === "string" && typeof value === "string") {
    return (
      <div>
        <TextInput {...props} multiline value={value} />
        {spelledValue(value) !== undefined && (
          <Remark>This is a string flag, so apps get the text “{value}”.</Remark>
        )}
      </div>
    );
  }
  return <JsonInput {...props} complaints={complaints} />;
}
