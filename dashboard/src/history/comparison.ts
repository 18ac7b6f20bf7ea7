// Finds which items differ. A promotion's dry run would list only the first 1,000, and words them on demand.

import { api } from "../api/client";
import { fetchFlags } from "../flags/data";
import { differences } from "../lib/json";

export type DifferingItem = Awaited<ReturnType<typeof compare>>[number];

async function statesIn(envId: string) {
  const [flags, segments] = await Promise.all([
    fetchFlags(envId),
    api("GET /envs/{envId}/segments", { envId }),
  ]);
  const flagKeys = new Set(flags.map(({ key }) => key));
  return [
    ...flags.map(({ id, key, kind, enabled, rules, defaultValue, offValue, prerequisites, mutexGroup }) => ({
      id,
      key,
      kind,
      isShadowed: false,
      state: { enabled, rules, defaultValue, offValue, prerequisites, mutexGroup } as object,
    })),
    ...segments.map(({ id, key, rules, allowList, denyList }) => ({
      id,
      key,
      kind: "segment",
      // To a promotion, a key that a flag and a segment share means the flag.
      isShadowed: flagKeys.has(key),
      state: { rules, allowList, denyList },
    })),
  ];
}

export async function compare(from: string, to: string) {
  const [sources, targets] = await Promise.all([statesIn(from), statesIn(to)]);
  const held = new Map(targets.map(({ id, state }) => [id, state]));
  return sources
    .map(({ state, ...item }) => ({ ...item, changes: differences(held.get(item.id) ?? {}, state) }))
    .filter(({ changes }) => Object.keys(changes).length > 0);
}
