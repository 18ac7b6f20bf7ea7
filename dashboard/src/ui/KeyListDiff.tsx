import type { Difference } from "../api/types";
import { count } from "../lib/format";
import { KeyChips } from "./batches";

const SHOWN_KEYS = 20;

export type KeyChanges = Required<Pick<Difference, "added" | "removed" | "addedCount" | "removedCount">>;

const isWhole = (list: unknown): list is string[] | null | undefined => list == null || Array.isArray(list);

/** The server names the keys of a long list. A short one comes whole, and is compared here. */
export function keyChangesOf(field: string, difference: Difference): KeyChanges | undefined {
  if (difference.added) return difference as KeyChanges;
  const { from, to } = difference;
  if (!["allowList", "denyList"].includes(field) || !isWhole(from) || !isWhole(to)) return undefined;
  const [before, after] = [new Set(from), new Set(to)];
  const [added, removed] = [[...after.difference(before)], [...before.difference(after)]];
  if (added.length + removed.length === 0) return undefined;
  return { added, removed, addedCount: added.length, removedCount: removed.length };
}

function Keys({ label, keys, total }: { label: "Added" | "Removed"; keys: string[]; total: number }) {
  if (total === 0) return null;
  return (
    <div className="stack tight key-changes" data-tone={label === "Added" ? "good" : "bad"}>
      <p>
        <b>
          {label}: {count(total)}
        </b>{" "}
        {total > keys.length && <span className="hint">The first {count(keys.length)} are listed.</span>}
      </p>
      <KeyChips label={`${label} keys`} keys={keys} batchSize={SHOWN_KEYS} />
    </div>
  );
}

export function KeyListDiff({ added, removed, addedCount, removedCount }: KeyChanges) {
  return (
    <div className="stack">
      <Keys label="Added" keys={added} total={addedCount} />
      <Keys label="Removed" keys={removed} total={removedCount} />
    </div>
  );
}
