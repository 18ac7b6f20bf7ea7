// Shows and edits typed values. Text that does not parse stays in its box and blocks the form.

import { useEffect, useId, useRef, useState } from "react";
import type { ValueType } from "../api/types";
import { TIME_ZONE, toLocalInput } from "../lib/format";
import { isNumber, isSame, parseJson, prettyJson, toJson } from "../lib/json";
import { Input, Select, Textarea } from "./controls";

const SHOWN_CHARS = 120;

export const ZERO: Record<ValueType, unknown> = { boolean: false, string: "", number: 0, json: {} };

export function Value({ value }: { value: unknown }) {
  const text = toJson(value ?? null);
  return (
    <code className="value" data-on={value === true || undefined}>
      {text.length > SHOWN_CHARS ? `${text.slice(0, SHOWN_CHARS)}…` : text}
    </code>
  );
}

export interface Editing<T> {
  value: T;
  onChange: (value: T) => void;
}

export type Labelled<T> = Editing<T> & { label: string };

interface ParsedProps<T> extends Labelled<T> {
  format: (value: T) => string;
  /** Throws an error whose message is shown. */
  parse: (text: string) => T;
  multiline?: boolean;
  type?: string;
  list?: string;
  className?: string;
  placeholder?: string;
  title?: string;
}

export function ParsedInput<T>({
  label,
  value,
  onChange,
  format,
  parse,
  multiline,
  className,
  ...rest
}: ParsedProps<T>) {
  const [typed, setTyped] = useState<{ text: string; value: T; problem?: string }>();
  const element = useRef<HTMLInputElement & HTMLTextAreaElement>(null);
  const problemId = useId();
  if (typed && !isSame(typed.value, value)) setTyped(undefined);
  const { text, problem = "" } = typed ?? { text: format(value) };
  useEffect(() => element.current?.setCustomValidity(problem), [problem]);

  function edit(text: string) {
    try {
      const parsed = parse(text);
      setTyped({ text, value: parsed });
      onChange(parsed);
    } catch (error) {
      setTyped({ text, value, problem: (error as Error).message });
    }
  }

  const shared = {
    ref: element,
    value: text,
    onChange: edit,
    spellCheck: false,
    invalid: problem !== "",
    "aria-label": label,
    "aria-errormessage": problem ? problemId : undefined,
    ...rest,
  };
  return (
    <div className={`parsed ${className ?? ""}`}>
      {multiline ? (
        <Textarea className="mono" rows={Math.min(text.split("\n").length, 28)} {...shared} />
      ) : (
        <Input {...shared} />
      )}
      {problem && (
        <p id={problemId} className="problem" role="alert">
          {problem}
        </p>
      )}
    </div>
  );
}

export function parseNumber(text: string): number | bigint {
  const digits = text.trim();
  if (!/^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(digits) || !Number.isFinite(Number(digits))) {
    throw new Error("Enter a number, such as 12.5.");
  }
  return /^-?\d+$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
}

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

/** `check` throws if the JSON is well-formed but of the wrong shape. */
export function JsonInput<T>({ check, ...props }: Labelled<T> & { check?: (value: unknown) => void }) {
  function parse(text: string) {
    const value = parseJson(text);
    check?.(value);
    return value as T;
  }
  return (
    <ParsedInput {...props} className="fill" multiline format={(value) => prettyJson(value)} parse={parse} />
  );
}

export function ValueInput({ type, ...props }: Labelled<unknown> & { type: ValueType }) {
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
    const rows = Math.min(value.split("\n").length, 12);
    return (
      <Textarea className="text-value" aria-label={label} rows={rows} value={value} onChange={onChange} />
    );
  }
  return <JsonInput {...props} />;
}
