// Works out which rule became which. Most rules have no id, so an edited one is known by its likeness.

import { isObject, isSame, toJson } from "../lib/json.ts";

/** An item that has moved is taken for an edit of another only if they are at least this alike. */
const MOVED_LIKENESS = 0.6;
const SAME_PLACE_BONUS = 0.25;

/** Each plain value in an item, with the names that lead to it. */
function factsOf(value: unknown, path = ""): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => factsOf(item, path));
  if (!isObject(value)) return [`${path}=${toJson(value)}`];
  return Object.entries(value).flatMap(([name, member]) => factsOf(member, `${path}.${name}`));
}

/** From 0 to 1. */
const likeness = (a: Set<string>, b: Set<string>) => (2 * a.intersection(b).size) / (a.size + b.size || 1);

const sharesMember = (name: string) => (a: unknown, b: unknown) =>
  isObject(a) && isObject(b) && a[name] !== undefined && isSame(a[name], b[name]);

/** The surest signs first. A prerequisite is known by its `key`. */
const SIGNS = [sharesMember("id"), isSame, ...["key", "description", "if"].map(sharesMember)];

/** For each item of `edited`, its index in `base`, or `undefined` if it is new. */
export function align(base: unknown[], edited: unknown[]): (number | undefined)[] {
  const origins: (number | undefined)[] = edited.map(() => undefined);
  const unclaimed = new Set(base.keys());
  function claim(index: number, origin: number) {
    if (origins[index] === undefined && unclaimed.delete(origin)) origins[index] = origin;
  }

  for (const sign of SIGNS) {
    edited.forEach((item, index) => {
      if (origins[index] !== undefined) return;
      const origin = unclaimed.values().find((candidate) => sign(base[candidate], item));
      if (origin !== undefined) claim(index, origin);
    });
  }

  // Two items are in the same place if the nearest known item above them is the same.
  const known = origins.filter((origin) => origin !== undefined).toSorted((a, b) => a - b);
  const candidates = [...unclaimed].map((origin) => ({
    origin,
    facts: new Set(factsOf(base[origin])),
    above: known.findLast((other) => other < origin),
  }));
  const pairs = edited.flatMap((item, index) => {
    if (origins[index] !== undefined) return [];
    const facts = new Set(factsOf(item));
    const above = origins.slice(0, index).findLast((origin) => origin !== undefined);
    return candidates.flatMap((candidate) => {
      const score = likeness(facts, candidate.facts);
      const { origin } = candidate;
      if (candidate.above === above) return [{ index, origin, score: score + SAME_PLACE_BONUS }];
      return score >= MOVED_LIKENESS ? [{ index, origin, score }] : [];
    });
  });
  for (const { index, origin } of pairs.toSorted((a, b) => b.score - a.score)) claim(index, origin);
  return origins;
}
