// Combines a draft with what someone else saved meanwhile, given the state that both started from.

import { isSame, type JsonObject, toJson } from "../lib/json.ts";
import { align } from "./align.ts";

export type Side = "mine" | "theirs";

/** Something that both changed, in different ways. A side is `undefined` if it removed the thing. */
export interface Clash extends Record<Side, unknown> {
  id: string;
  member: string;
  kind: "value" | "item" | "order";
  /** An item's place in the list that both started from. */
  index?: number;
}

type Versions<T> = Record<Side | "base", T>;
type Settle = (clash: Omit<Clash, "id" | "member">) => Side;

const ORDERED_LISTS = ["rules", "prerequisites"];
const SETS = ["allowList", "denyList", "tags"];

/** The side whose version stands, or `undefined` if a person must choose. */
function changedSide({ base, mine, theirs }: Versions<unknown>): Side | undefined {
  if (isSame(mine, base) || isSame(mine, theirs)) return "theirs";
  return isSame(theirs, base) ? "mine" : undefined;
}

function mergeSets({ base, mine, theirs }: Versions<string[]>): string[] {
  const [before, kept] = [new Set(base), new Set(mine)];
  const added = mine.filter((item) => !before.has(item));
  return [...new Set([...theirs.filter((item) => kept.has(item) || !before.has(item)), ...added])];
}

/** An item that was there at the start is known by its index then, and a new one by its content. */
type Identity = number | string;

function identify(base: unknown[], edited: unknown[]): Map<Identity, unknown> {
  const origins = align(base, edited);
  const items = new Map<Identity, unknown>();
  edited.forEach((item, index) => {
    let identity: Identity = origins[index] ?? toJson(item);
    while (items.has(identity)) identity += "'";
    items.set(identity, item);
  });
  return items;
}

/** Adds what only `other` has to `leading`, each after the item that it follows in `other`. */
function interleave(leading: Identity[], other: Identity[]): Identity[] {
  const order = [...leading];
  let position = 0;
  for (const identity of other) {
    if (!order.includes(identity)) {
      while (position < order.length && !other.includes(order[position])) position += 1;
      order.splice(position, 0, identity);
    }
    position = order.indexOf(identity) + 1;
  }
  return order;
}

function mergeLists(lists: Versions<unknown[]>, settle: Settle): unknown[] {
  const items = { mine: identify(lists.base, lists.mine), theirs: identify(lists.base, lists.theirs) };
  const shared = [...lists.base.keys()].filter((index) => items.mine.has(index) && items.theirs.has(index));
  const orderOf = (side: Side) => [...items[side].keys()];
  const sharedOrder = (side: Side) => orderOf(side).filter((identity) => shared.includes(identity as number));
  const leader =
    changedSide({ base: shared, mine: sharedOrder("mine"), theirs: sharedOrder("theirs") }) ??
    settle({ kind: "order", mine: lists.mine, theirs: lists.theirs });

  return interleave(orderOf(leader), orderOf(leader === "mine" ? "theirs" : "mine")).flatMap((identity) => {
    const sides = { mine: items.mine.get(identity), theirs: items.theirs.get(identity) };
    if (typeof identity === "string") return [sides.mine ?? sides.theirs];
    const side =
      changedSide({ base: lists.base[identity], ...sides }) ??
      settle({ kind: "item", index: identity, ...sides });
    return sides[side] === undefined ? [] : [sides[side]];
  });
}

/** `choices` settles clashes by their ids. The draft wins those that it does not name. */
export function merge<State extends object>(states: Versions<State>, choices: Record<string, Side> = {}) {
  const { base, mine, theirs } = states as Versions<JsonObject>;
  const clashes: Clash[] = [];

  function mergeMember(member: string): unknown {
    const versions = { base: base[member], mine: mine[member], theirs: theirs[member] };
    const settle: Settle = (clash) => {
      const id = `${member}.${clash.index ?? clash.kind}`;
      clashes.push({ id, member, ...clash });
      return choices[id] ?? "mine";
    };
    const side = changedSide(versions);
    if (side) return versions[side];
    if (SETS.includes(member)) return mergeSets(versions as Versions<string[]>);
    if (ORDERED_LISTS.includes(member)) return mergeLists(versions as Versions<unknown[]>, settle);
    return versions[settle({ kind: "value", mine: versions.mine, theirs: versions.theirs })];
  }

  const members = Object.keys({ ...theirs, ...mine }).map((member) => [member, mergeMember(member)]);
  return { state: Object.fromEntries(members) as State, clashes };
}
