import { useId, useState } from "react";
import { useDebounced } from "../lib/hooks";
import { isPadded, trim } from "../lib/paste";
import { Input, Textarea } from "./controls";
import { Remark } from "./feedback";
import { useParsedText } from "./parsed";
import { Suggestions } from "./Suggestions";
import type { Labelled } from "./values";

/** Longer than the pause between two words. */
const REMARK_DELAY_MS = 700;

interface TextProps extends Labelled<string> {
  multiline?: boolean;
  className?: string;
  placeholder?: string;
  suggestions?: string[];
}

/** A text value. Spaces at its ends are left out, with a remark, unless they were saved or asked for. */
export function TextInput({ label, value, onChange, multiline, suggestions, ...rest }: TextProps) {
  const [wantsSpaces, setWantsSpaces] = useState(false);
  const parse = wantsSpaces || isPadded(value) ? String : trim;
  const { text, edit } = useParsedText({ value, onChange, format: String, parse });
  const hasPaused = useDebounced(text, REMARK_DELAY_MS) === text;
  const listId = useId();
  const box = { "aria-label": label, value: text, onChange: edit, ...rest };

  function keepSpaces(keeps: boolean) {
    setWantsSpaces(keeps);
    onChange(keeps ? text : trim(text));
  }

  return (
    <div className="parsed fill">
      {multiline ? (
        <Textarea className="text-value" rows={Math.min(text.split("\n").length, 12)} {...box} />
      ) : (
        <Input list={suggestions && listId} {...box} />
      )}
      {suggestions && <Suggestions id={listId} choices={suggestions} typed={text} />}
      {isPadded(value) && (
        <Remark fix="Remove them" onFix={() => keepSpaces(false)}>
          The spaces at its ends are part of the value.
        </Remark>
      )}
      {text !== value && hasPaused && (
        <Remark fix="Keep them" onFix={() => keepSpaces(true)}>
          The spaces at its ends are left out.
        </Remark>
      )}
    </div>
  );
}
