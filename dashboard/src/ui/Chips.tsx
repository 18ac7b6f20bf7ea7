import { X } from "lucide-react";
import Papa from "papaparse";
import { useEffect, useRef, useState } from "react";
import { useBatches } from "./batches";
import { IconButton, Input } from "./controls";
import type { Labelled } from "./values";

const SHOWN_CHIPS = 40;

/** A list. Enter or leaving the box adds what was typed; commas separate items, and quotes protect a comma. */
export function Chips<T>({
  label,
  placeholder = "Type, then press Enter",
  value,
  onChange,
  parse,
}: Labelled<T[]> & { placeholder?: string; parse: (text: string) => T }) {
  const [text, setText] = useState("");
  const [problem, setProblem] = useState("");
  const { shown, showMore } = useBatches(value, SHOWN_CHIPS);
  const element = useRef<HTMLInputElement>(null);
  useEffect(() => element.current?.setCustomValidity(problem), [problem]);

  function add(typed: string) {
    try {
      const cells = Papa.parse<string[]>(typed, { delimiter: "," }).data.flat();
      const items = cells
        .map((cell) => cell.trim())
        .filter(Boolean)
        .map(parse);
      if (items.length > 0) onChange([...new Set([...value, ...items])]);
      setText("");
      setProblem("");
    } catch (error) {
      setProblem((error as Error).message);
    }
  }

  return (
    <div className="parsed fill">
      <div className="chips">
        {shown.map((item, index) => (
          <span key={index} className="chip" data-literal={typeof item !== "string" || undefined}>
            {String(item)}
            <IconButton
              label={`Remove ${String(item)}`}
              icon={X}
              onClick={() => onChange(value.toSpliced(index, 1))}
            />
          </span>
        ))}
        {showMore}
        <Input
          ref={element}
          aria-label={label}
          placeholder={value.length === 0 ? placeholder : undefined}
          value={text}
          onChange={setText}
          onBlur={() => add(text)}
          onKeyDown={(event) => {
            if (event.key !== "Enter" || event.nativeEvent.isComposing) return;
            event.preventDefault();
            add(text);
          }}
          onPaste={(event) => {
            // A one-line box would join a pasted column into one item.
            const pasted = event.clipboardData.getData("text");
            if (!pasted.includes("\n")) return;
            event.preventDefault();
            add(text + pasted);
          }}
        />
      </div>
      {problem && (
        <p className="problem" role="alert">
          {problem}
        </p>
      )}
    </div>
  );
}
