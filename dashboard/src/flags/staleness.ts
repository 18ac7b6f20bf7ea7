import { useMemo } from "react";
import { useCounts } from "../api/hooks";
import type { StaleFlag } from "../api/types";
import { useProject } from "../app/scope";

const STALE_AFTER_DAYS = 30;

/** By id, since a key can pass to another flag while the list is cached. */
export function useStaleFlags(enabled = true): Map<string, StaleFlag> {
  const args = { projectId: useProject().projectId, query: { days: STALE_AFTER_DAYS } };
  const { data } = useCounts("GET /projects/{projectId}/stale-flags", args, enabled);
  return useMemo(() => new Map(data?.map((flag) => [flag.id, flag])), [data]);
}

export const staleReason = ({ reason, value }: StaleFlag) =>
  reason === "not_evaluated"
    ? `No app has asked for it in ${STALE_AFTER_DAYS} days, in any environment.`
    : `It has served only ${value} for ${STALE_AFTER_DAYS} days, in every environment.`;
