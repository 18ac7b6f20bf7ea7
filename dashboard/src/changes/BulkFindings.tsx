import { useQuery } from "@tanstack/react-query";
import { count } from "../lib/format";
import { Notice } from "../ui/feedback";
import { type Change, type Trial, tryOut } from "./change";
import { Warnings } from "./Findings";

/** Each is a request of its own. */
const TRIED_ITEMS = 100;
const AT_A_TIME = 5;

type Keyed = { key: string };

async function tryEach<Item>(items: Item[], changeOf: (item: Item) => Change, signal: AbortSignal) {
  const trials: Trial[] = [];
  for (let start = 0; start < items.length && !signal.aborted; start += AT_A_TIME) {
    const batch = items.slice(start, start + AT_A_TIME).map((item) => tryOut(changeOf(item)));
    const results = await Promise.allSettled(batch);
    trials.push(...results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : [])));
  }
  return trials;
}

/** The dry runs of one change for each item. */
export function useBulkTrials<Item extends Keyed>(items: Item[], changeOf: (item: Item) => Change) {
  const tried = items.slice(0, TRIED_ITEMS);
  return useQuery({
    queryKey: ["trials", tried.map(({ key }) => key)],
    queryFn: ({ signal }) => tryEach(tried, changeOf, signal),
    gcTime: 0,
    staleTime: Infinity,
    meta: { frozen: true },
  }).data;
}

export const approvalsFor = (trials: Trial[] = []) =>
  Math.max(0, ...trials.map((trial) => trial.requiredApprovals));

export function BulkFindings({ items, trials }: { items: Keyed[]; trials?: Trial[] }) {
  if (!trials) {
    return (
      <p className="muted" role="status">
        Checking what this would do…
      </p>
    );
  }
  const keys = new Set(items.map(({ key }) => key));
  // A flag that goes with its prerequisite loses nothing by it.
  const warnings = trials
    .flatMap((trial) => trial.warnings)
    .filter(({ code, key }) => code !== "prerequisite_unmet" || !keys.has(key));
  return (
    <>
      <Warnings warnings={warnings} />
      {trials.length < items.length && (
        <Notice tone="warn">
          Only {count(trials.length)} of {count(items.length)} were checked for warnings. Up to {TRIED_ITEMS}{" "}
          are checked at a time.
        </Notice>
      )}
    </>
  );
}
