import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { api } from "../api/client";
import type { Difference, Space } from "../api/types";
import { useProject } from "../app/scope";
import { useHasBeenSeen } from "../lib/hooks";
import { toJson } from "../lib/json";
import { Diff } from "../ui/Diff";
import { ErrorNotice, Loading } from "../ui/feedback";
import { keyChangesOf } from "../ui/KeyListDiff";
import { asPlanned, JsonFold, Sentences } from "./Sentences";

type Changes = Record<string, Difference>;

/** The fields that differ, as two states. Keys that both lists hold are left out, since they can be many. */
function statesOf(changes: Changes) {
  const fields = Object.entries(changes).map(([field, difference]) => {
    const keys = keyChangesOf(field, difference);
    return { field, ...(keys ? { from: keys.removed, to: keys.added } : difference) };
  });
  return {
    before: Object.fromEntries(fields.map(({ field, from }) => [field, from])),
    after: Object.fromEntries(fields.map(({ field, to }) => [field, to])),
  };
}

interface DifferenceProps {
  item: { type: Space; key: string };
  changes: Changes;
  /** Someone has made this change. */
  isMade?: boolean;
}

/** How two states of an item differ. The server words it, once it is on screen. */
export function StateDifference({ item: { type, key }, changes, isMade = false }: DifferenceProps) {
  const { envId } = useProject();
  const { ref, hasBeenSeen } = useHasBeenSeen();
  const body = useMemo(() => toJson({ type, key, ...statesOf(changes) }), [type, key, changes]);
  const query = useQuery({
    queryKey: ["summary", body],
    queryFn: () => api("POST /envs/{envId}/summarize", { envId, body: new Blob([body]) }),
    enabled: hasBeenSeen,
    staleTime: Infinity,
    meta: { frozen: true },
  });
  const sentences = query.data?.markedSummary ?? [];
  return (
    <div ref={ref} className="stack tight">
      <ErrorNotice error={query.error} retry={query.refetch} />
      {query.isLoading && <Loading />}
      <Sentences sentences={isMade ? sentences : asPlanned(sentences)} />
      <JsonFold>
        <Diff changes={changes} />
      </JsonFold>
    </div>
  );
}
