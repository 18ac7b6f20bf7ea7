// Long lists are drawn a batch at a time, so that thousands of items do not freeze the page.

import { useState } from "react";
import { count } from "../lib/format";
import { Button } from "./controls";
import { RemoveButton } from "./RemoveButton";

/** The items to draw, and the button that draws more while any are left. */
export function useBatches<T>(items: T[], batchSize: number) {
  const [limit, setLimit] = useState(batchSize);
  const left = items.length - limit;
  const showMore = left > 0 && (
    <Button look="quiet" onClick={() => setLimit(limit + batchSize)}>
      Show more ({count(left)} left)
    </Button>
  );
  return { shown: items.slice(0, limit), showMore };
}

interface KeyChipsProps {
  label: string;
  keys: string[];
  batchSize: number;
  onRemove?: (key: string) => void;
}

export function KeyChips({ label, keys, batchSize, onRemove }: KeyChipsProps) {
  const { shown, showMore } = useBatches(keys, batchSize);
  return (
    <ul className="row" aria-label={label}>
      {shown.map((key) => (
        <li key={key} className="chip">
          {key}
          {onRemove && <RemoveButton label={`Remove ${key}`} onRemove={() => onRemove(key)} />}
        </li>
      ))}
      {showMore && <li>{showMore}</li>}
    </ul>
  );
}
