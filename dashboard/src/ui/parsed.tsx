// Boxes whose text stands for a value. Text that does not parse stays in its box and blocks the form.

import { type ReactNode, useEffect, useId, useRef, useState } from "react";
import { isSame } from "../lib/json";
import { Input } from "./controls";
import { Suggestions } from "./Suggestions";
import type { Editing, Labelled } from "./values";

interface Parsing<T> extends Editing<T> {
  format: (value: T) => string;
  /** Throws an error whose message is shown. */
  parse: (text: string) => T;
}

/** The text stays as it was typed until the value changes from outside. `guard` is the input that blocks. */
export function useParsedText<T, Guard extends HTMLInputElement | HTMLTextAreaElement = HTMLInputElement>({
  value,
  onChange,
  format,
  parse,
}: Parsing<T>) {
  const [typed, setTyped] = useState<{ text: string; value: T; problem?: string }>();
  const guard = useRef<Guard>(null);
  if (typed && !isSame(typed.value, value)) setTyped(undefined);
  const { text, problem = "" } = typed ?? { text: format(value) };
  useEffect(() => guard.current?.setCustomValidity(problem), [problem]);

  function edit(text: string) {
    try {
      const parsed = parse(text);
      setTyped({ text, value: parsed });
      onChange(parsed);
    } catch (error) {
      setTyped({ text, value, problem: (error as Error).message });
    }
  }

  return { text, problem, edit, guard, tidy: () => problem || setTyped(undefined) };
}

export function Problem({ id, children }: { id?: string; children: string }) {
  if (!children) return null;
  return (
    <p id={id} className="problem" role="alert">
      {children}
    </p>
  );
}

interface ParsedProps<T> extends Parsing<T>, Labelled<T> {
  type?: string;
  className?: string;
  placeholder?: string;
  title?: string;
  suggestions?: string[];
  /** Leaving the box replaces what was typed with what will be saved. */
  tidies?: boolean;
  /** Drawn under the box while its text parses. */
  remark?: (text: string) => ReactNode;
}

export function ParsedInput<T>(props: ParsedProps<T>) {
  const { label, type, className = "", placeholder, title, suggestions, tidies, remark } = props;
  const { text, problem, edit, guard, tidy } = useParsedText(props);
  const [problemId, listId] = [useId(), useId()];
  return (
    <div className={`parsed ${className}`}>
      <Input
        {...{ type, placeholder, title }}
        ref={guard}
        value={text}
        onChange={edit}
        onBlur={tidies ? tidy : undefined}
        list={suggestions && listId}
        spellCheck={false}
        invalid={problem !== ""}
        aria-label={label}
        aria-errormessage={problem ? problemId : undefined}
      />
      {suggestions && <Suggestions id={listId} choices={suggestions} typed={text} />}
      {problem ? <Problem id={problemId}>{problem}</Problem> : remark?.(text)}
    </div>
  );
}
