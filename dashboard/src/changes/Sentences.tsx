// A change as the server words it. Nothing here words one.

import { type ReactNode, useState } from "react";
import type { Phrase } from "../api/types";
import { useBatches } from "../ui/batches";

const SHOWN_SENTENCES = 10;

/** The sentences for a change that is not made: "Would switch" for "Switched". */
export const asPlanned = (sentences: Phrase[][]) =>
  sentences.map((phrases) => phrases.map(({ text, planned, mark }) => ({ text: planned ?? text, mark })));

export function Sentence({ phrases }: { phrases: Phrase[] }) {
  return (
    <span className="marked">
      {phrases.map(({ text, mark }, index) => {
        if (!mark) return text;
        return mark === "added" ? <ins key={index}>{text}</ins> : <del key={index}>{text}</del>;
      })}
    </span>
  );
}

export function Sentences({ sentences }: { sentences: Phrase[][] }) {
  const { shown, showMore } = useBatches(sentences, SHOWN_SENTENCES);
  if (sentences.length === 0) return null;
  return (
    <ul className="sentences" aria-label="Changes">
      {shown.map((phrases, index) => (
        <li key={index}>
          <Sentence phrases={phrases} />
        </li>
      ))}
      {showMore && <li>{showMore}</li>}
    </ul>
  );
}

/** The same change field by field, drawn only once it is asked for. */
export function JsonFold({ children }: { children: ReactNode }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <details className="fold json-fold" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>Show JSON</summary>
      {isOpen && <div className="stack">{children}</div>}
    </details>
  );
}
