import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { apiQuery } from "../api/hooks";
import type { Evaluation } from "../api/types";
import { useProject } from "../app/scope";
import { REASONS } from "../lib/format";
import type { JsonObject } from "../lib/json";

/** Without `keys`, every flag. An explained evaluation is not counted, and exposes nobody to an experiment. */
export function useExplanations(context: JsonObject, keys?: string[]) {
  const { env } = useProject();
  const request = apiQuery("POST /envs/{envId}/evaluate", {
    envId: env.id,
    query: { min_version: env.version },
    body: { context, keys, explain: true },
  });
  // The last answer stays while a newer version loads. Callers remount for another person.
  return useQuery({ ...request, placeholderData: keepPreviousData });
}

export function describeReason({ reason, variant, trace }: Evaluation): string {
  if (trace?.rollout?.group === "treatment") return "Inside a guarded rollout's share";
  const applied = trace?.rules.find(({ status }) => status === "applied");
  const why = trace?.switchedOff === "master" ? "The master switch is off" : REASONS[reason];
  return `${why}${applied ? ` (rule ${applied.index + 1})` : ""}${variant ? `: ${variant}` : ""}`;
}
