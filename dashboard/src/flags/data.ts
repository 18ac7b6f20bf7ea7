import { queryOptions } from "@tanstack/react-query";
import { useOutletContext } from "react-router";
import { api, hasStatus, tagged, type Tagged } from "../api/client";
import type { Environment, EnvironmentFlag, FlagPatch, FlagStateInput, Inherited } from "../api/types";
import type { ProjectScope } from "../app/scope";
import { change } from "../changes/change";
import type { Rule } from "../rules/model";

const NEARBY_ENVIRONMENTS = 4;

export type OpenFlag = Tagged<EnvironmentFlag>;

/** The flag whose page this is. */
export const useFlag = () => useOutletContext<OpenFlag>();

const collection = ({ kind }: EnvironmentFlag) => `${kind}s` as const;

/** The environments whose flags are loaded unasked: the first few, and always the current one. */
export function nearbyEnvironments({ environments, env }: ProjectScope): Environment[] {
  const first = environments.slice(0, NEARBY_ENVIRONMENTS);
  return first.includes(env) ? first : [...first.slice(0, -1), env];
}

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

/** What an environment serves where it has no value of its own. */
export const inheritedValue = (flag: EnvironmentFlag, name: Inherited) =>
  name === "defaultValue" ? flag.ownDefault : flag.fallbackValue;

export function stateBody(flag: EnvironmentFlag, state = targetingOf(flag)) {
  const inherited = (["defaultValue", "offValue"] as const).filter((name) => state[name] === undefined);
  return {
    ...state,
    ...Object.fromEntries(inherited.map((name) => [name, inheritedValue(flag, name)])),
    inherited,
  };
}

export const saveState = (flag: EnvironmentFlag, body: FlagStateInput, ifMatch: string) =>
  change(`PUT /envs/{envId}/${collection(flag)}/{key}/state`, {
    envId: flag.envId,
    key: flag.key,
    body,
    ifMatch,
  });

export const patchFlag = (flag: EnvironmentFlag, body: FlagPatch, ifMatch?: string) =>
  change(`PATCH /projects/{projectId}/${collection(flag)}/{key}`, {
    projectId: flag.projectId,
    key: flag.key,
    body,
    ifMatch,
  });

export const deleteFlag = (flag: EnvironmentFlag) =>
  change(`DELETE /projects/{projectId}/${collection(flag)}/{key}`, {
    projectId: flag.projectId,
    key: flag.key,
  });

export const switchEnvironment = (flag: EnvironmentFlag, on: boolean) =>
  change(`POST /envs/{envId}/${collection(flag)}/{key}/${on ? "on" : "off"}`, {
    envId: flag.envId,
    key: flag.key,
  });

/** Tags are written as one list, so they are read afresh: tagging must not drop someone's new tag. */
export async function retag(flag: EnvironmentFlag, edit: (tags: string[]) => string[]) {
  const { projectId, key } = flag;
  const { tags, etag } = await tagged(`GET /projects/{projectId}/${collection(flag)}/{key}`, {
    projectId,
    key,
  });
  return patchFlag(flag, { tags: edit(tags) }, etag);
}
