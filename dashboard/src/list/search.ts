// Finds and orders flags. The text to search is made once, so that a keystroke costs one pass.

import type { EnvironmentFlag } from "../api/types";

export const byText = new Intl.Collator("en", { numeric: true }).compare;

export interface Entry<Item> {
  item: Item;
  text: string;
  tags: string[];
}

interface Searchable {
  key: string;
  name: string;
  description?: string | null;
  tags?: string[];
}

export function toEntry<Item extends Searchable>(item: Item): Entry<Item> {
  const { key, name, description, tags = [] } = item;
  const text = [key, name, description, ...tags].join(" ").toLowerCase();
  // A space ends a search term, so a hyphen stands for the space in a tag.
  return { item, text, tags: tags.map((tag) => tag.toLowerCase().replace(/\s+/g, "-")) };
}

/** Every term must fit. `#web` asks for that tag, or while there is no such tag, for one that starts so. */
export function search<Item>(entries: Entry<Item>[], query: string): Item[] {
  const terms = query.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = terms.map((term): ((entry: Entry<Item>) => boolean) => {
    if (!term.startsWith("#")) return ({ text }) => text.includes(term);
    const wanted = term.slice(1);
    const hasTag = ({ tags }: Entry<Item>) => tags.includes(wanted);
    return entries.some(hasTag) ? hasTag : ({ tags }) => tags.some((tag) => tag.startsWith(wanted));
  });
  return entries.filter((entry) => tests.every((fits) => fits(entry))).map(({ item }) => item);
}

/** A column, with a minus for its highest first. */
export const SORTS = [
  ["name", "Name, A to Z"],
  ["-name", "Name, Z to A"],
  ["-changed", "Last changed"],
  ["changed", "Longest unchanged"],
  ["-usage", "Most used"],
  ["usage", "Least used"],
] as const;

export function sorted(flags: EnvironmentFlag[], sort: string, usageOf: (key: string) => number) {
  const direction = sort.startsWith("-") ? -1 : 1;
  const byName = flags.toSorted((a, b) => byText(a.name, b.name) || byText(a.key, b.key));
  if (sort.endsWith("name")) return direction === 1 ? byName : byName.toReversed();
  const measure = ({ key, updatedAt }: EnvironmentFlag) =>
    sort.endsWith("usage") ? usageOf(key) : Date.parse(updatedAt);
  return byName
    .map((flag) => ({ flag, amount: measure(flag) }))
    .toSorted((a, b) => direction * (a.amount - b.amount))
    .map(({ flag }) => flag);
}
