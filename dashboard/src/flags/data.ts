import { queryOptions } from "@tanstack/react-query";
import { useOutletContext } from "react-router";
import { api, hasStatus, tagged, type Tagged } from "../api/client";
import type { EnvironmentFlag, FlagPatch, FlagStateInput } from "../api/types";
import type { Rule } from "../rules/model";

export type OpenFlag = Tagged<EnvironmentFlag>;

/** The flag whose page this is. */
export const useFlag = () => useOutletContext<OpenFlag>();

const collection = ({ kind }: EnvironmentFlag) => `${kind}s` as const;

export async function fetchFlags(envId: string) {
  const lists = [api("GET /envs/{envId}/flags", { envId }), api("GET /envs/{envId}/configs", { envId })];
  return (await Promise.all(lists)).flat();
}

export const flagsQuery = (envId: string) =>
  queryOptions({
    queryKey: ["flags", envId],
    meta: { size: "large" },
    queryFn: async () => new Map((await fetchFlags(envId)).map((flag) => [flag.key, flag])),
  });

/** Flags and configs share one key space but not their routes, and an address holds only the key. */
export const flagQuery = (envId: string, key: string) =>
  queryOptions({
    queryKey: ["flag", envId, key],
    queryFn: () =>
      tagged("GET /envs/{envId}/flags/{key}", { envId, key }).catch(async (error) => {
        if (!hasStatus(error, 404)) throw error;
        return tagged("GET /envs/{envId}/configs/{key}", { envId, key }).catch((second) =>
          Promise.reject(hasStatus(second, 404) ? error : second),
        );
      }),
  });

/** What the targeting editor changes. A value that the environment inherits is `undefined`. */
export function targetingOf(flag: EnvironmentFlag) {
  return {
    rules: flag.rules as Rule[],
    defaultValue: flag.inherited.includes("defaultValue") ? undefined : flag.defaultValue,
    offValue: flag.inherited.includes("offValue") ? undefined : flag.offValue,
    prerequisites: flag.prerequisites,
    mutexGroup: flag.mutexGroup,
  };
}

export function stateBody(flag: EnvironmentFlag, state = targetingOf(flag)) {
  const inherited = (["defaultValue", "offValue"] as const).filter((name) => state[name] === undefined);
  return { ...state, ...Object.fromEntries(inherited.map((name) => [name, flag.fallbackValue])), inherited };
}

export const saveState = (flag: EnvironmentFlag, body: FlagStateInput, ifMatch: string) =>
  api(`PUT /envs/{envId}/${collection(flag)}/{key}/state`, {
    envId: flag.envId,
    key: flag.key,
    body,
    ifMatch,
  });

export const patchFlag = (flag: EnvironmentFlag, body: FlagPatch) =>
  api(`PATCH /projects/{projectId}/${collection(flag)}/{key}`, {
    projectId: flag.projectId,
    key: flag.key,
    body,
  });

export const deleteFlag = (flag: EnvironmentFlag) =>
  api(`DELETE /projects/{projectId}/${collection(flag)}/{key}`, { projectId: flag.projectId, key: flag.key });

/** The state is written whole, so it is read afresh: flipping a switch must not undo someone's new rule. */
export async function switchEnvironment(flag: EnvironmentFlag, enabled: boolean) {
  const fresh = await tagged(`GET /envs/{envId}/${collection(flag)}/{key}`, {
    envId: flag.envId,
    key: flag.key,
  });
  return saveState(fresh, { ...stateBody(fresh), enabled }, fresh.etag);
}
