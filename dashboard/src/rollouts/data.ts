import { useQuery } from "@tanstack/react-query";
import { apiQuery, useApi } from "../api/hooks";
import type { EnvironmentFlag, Rollout } from "../api/types";
import { isLive } from "./plan";

const REFRESH_MS = 3000;

/** Whichever has not ended comes first, and then the newest. */
export const useRollouts = ({ envId, key, kind }: EnvironmentFlag) =>
  useApi(`GET /envs/{envId}/${kind}s/{key}/rollouts`, { envId, key });

/** A listed rollout with its guards' evidence, which moves with events and not with writes. */
export function useEvidence(listed: Rollout) {
  const { data, error, refetch } = useQuery({
    ...apiQuery("GET /rollouts/{rolloutId}", { rolloutId: listed.id }),
    refetchInterval: isLive(listed) && REFRESH_MS,
  });
  // The last answer could still say "running" of a rollout that has been taken back.
  return { rollout: data && !error ? data : listed, error, refetch };
}
