import { type ClipboardEvent, useEffect, useId, useRef, useState } from "react";
import { isPadded, readList } from "../lib/paste";
import { useBatches } from "./batches";
import { Input } from "./controls";
import { Problem } from "./parsed";
import { RemoveButton } from "./RemoveButton";
import { Suggestions } from "./Suggestions";
import type { Labelled } from "./values";

const SHOWN_CHIPS = 40;

interface ChipsProps<T> extends Labelled<T[]> {
  placeholder?: string;
  autoFocus?: boolean;
  required?: boolean;
  suggestions?: string[];
  /** Throws an error whose message is shown. */
  parse: (text: string) => T;
}

/** Quotation marks show the spaces that would otherwise not be seen. */
const chipText = (item: unknown) =>
  typeof item === "string" && (isPadded(item) || item === "") ? `“${item}”` : String(item);

/** A list. Enter or leaving the box adds what was typed, which may itself be a list. */
export function Chips<T>(props: ChipsProps<T>) {
  const {
    label,
    placeholder = "Type or paste, then press Enter",
    value,
    onChange,
    parse,
    suggestions,
  } = props;
  const [text, setText] = useState("");
  const [problem, setProblem] = useState("");
  const { shown, showMore } = useBatches(value, SHOWN_CHIPS);
  const element = useRef<HTMLInputElement>(null);
  const listId = useId();
  useEffect(() => element.current?.setCustomValidity(problem), [problem]);

  function add(typed: string) {
    const texts = suggestions?.includes(typed) ? [typed] : readList(typed);
    try {
      const items = texts.map(parse);
      if (items.length > 0) onChange([...new Set([...value, ...items])]);
      setText("");
      setProblem("");
    } catch (error) {
      setText(/[\r\n\t]/.test(typed) ? texts.join("; ") : typed);
      setProblem((error as Error).message);
    }
  }

  function paste(event: ClipboardEvent<HTMLInputElement>) {
    const pasted = event.clipboardData.getData("text");
    // A one-line box would join a pasted column into one item.
    if (!/[\r\n]/.test(pasted) && readList(pasted).length < 2) return;
    event.preventDefault();
    const { selectionStart, selectionEnd } = event.currentTarget;
    add(text.slice(0, selectionStart ?? 0) + pasted + text.slice(selectionEnd ?? 0));
  }

  return (
    <div className="parsed fill">
      <div className="chips" data-list>
        {shown.map((item, index) => (
          <span key={index} className="chip" data-literal={typeof item !== "string" || undefined}>
            {chipText(item)}
            <RemoveButton
              label={`Remove ${chipText(item)}`}
              onRemove={() => onChange(value.toSpliced(index, 1))}
            />
          </span>
        ))}
        {showMore}
        <Input
          ref={element}
          data-adds
          aria-label={label}
          autoFocus={props.autoFocus}
          required={props.required && value.length === 0}
          list={suggestions && listId}
          placeholder={value.length === 0 ? placeholder : undefined}
          value={text}
          onChange={setText}
          onBlur={() => add(text)}
          onPaste={paste}
          onKeyDown={(event) => {
            if (event.key !== "Enter" || event.nativeEvent.isComposing) return;
            event.preventDefault();
            add(text);
          }}
        />
      </div>
      {suggestions && <Suggestions id={listId} choices={suggestions} typed={text} />}
      <Problem>{problem}</Problem>
    </div>
  );
}
