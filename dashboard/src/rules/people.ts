// Targets people by key, with ordinary rules at the top of the list.

import { isSame } from "../lib/json.ts";
import type { Rule } from "./model.ts";

/** The keys of a rule that does nothing but serve one value to listed keys. */
function listedKeys({ if: condition, value, id: _id, description: _note, ...rest }: Rule) {
  const keys = condition?.$in;
  const isPlain = value !== undefined && Object.keys(rest).length === 0;
  return isPlain && Array.isArray(keys) && isSame(condition, { field: "key", $in: keys }) ? keys : undefined;
}

/** Rules under which these keys get `value`, and everyone else gets what they got before. */
export function targetPeople(rules: Rule[], keys: string[], value: unknown): Rule[] {
  const firstOther = rules.findIndex((rule) => !listedKeys(rule));
  const lists = firstOther < 0 ? rules : rules.slice(0, firstOther);
  const home = lists.find((rule) => isSame(rule.value, value));

  const edited = lists.flatMap((rule) => {
    const before = listedKeys(rule)!;
    const $in =
      rule === home ? [...new Set([...before, ...keys])] : before.filter((key) => !keys.includes(key));
    return $in.length > 0 ? [{ ...rule, if: { field: "key", $in } }] : [];
  });
  const added = home ? [] : [{ description: "Individual people", if: { field: "key", $in: keys }, value }];
  return [...added, ...edited, ...rules.slice(lists.length)];
}
