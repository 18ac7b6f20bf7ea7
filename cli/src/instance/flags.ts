// Flags and configs share their keys but have routes of their own. To the command they are all flags.

import { Failure, suggestion } from "../failure";
import { isRefusal } from "./api";
import type { Scope } from "./scope";

export type Kind = "flags" | "configs";

const KINDS: Kind[] = ["flags", "configs"];

const byKey = <T extends { key: string }>(lists: T[][]) =>
  lists.flat().toSorted((a, b) => (a.key < b.key ? -1 : 1));

/** Archived ones too. */
export async function projectFlags(scope: Scope) {
  const path = await scope.projectPath();
  return byKey(
    await Promise.all(KINDS.map((kind) => scope.api.call(`GET /projects/{projectId}/${kind}`, { path }))),
  );
}

export async function environmentFlags({ api }: Scope, envId: string) {
  return byKey(
    await Promise.all(KINDS.map((kind) => api.call(`GET /envs/{envId}/${kind}`, { path: { envId } }))),
  );
}

export async function unknownFlag(scope: Scope, key: string) {
  // A token that cannot read gets no suggestion.
  const known = await projectFlags(scope).catch(() => []);
  if (known.some((flag) => flag.key === key && flag.status === "archived"))
    return new Failure(`"${key}" is archived.`);
  return new Failure(
    `There is no flag "${key}".${suggestion(
      key,
      known.map((flag) => flag.key),
    )}`,
  );
}

/** Makes a request of the flag with this key, or else of the config. */
export async function ofEitherKind<T>(
  scope: Scope,
  key: string,
  request: (kind: Kind) => Promise<T>,
): Promise<T> {
  for (const kind of KINDS) {
    try {
      return await request(kind);
    } catch (error) {
      if (!isRefusal(error, 404)) throw error;
    }
  }
  throw await unknownFlag(scope, key);
}
