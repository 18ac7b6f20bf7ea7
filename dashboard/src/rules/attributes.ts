// The attributes that rules read, and the values that they compare them with.

import { scalarOf, type Scalar } from "./literals.ts";
import { asList, type Field, formatField, leavesOf, OPERATORS, type Rule } from "./model.ts";

const KEPT_VALUES = 500;

export interface Attribute {
  field: Field;
  /** The type that the first rule to read it expects. */
  type: Scalar;
  values: Set<string>;
}

/** By name, those that most conditions read first. */
export function attributesIn(rules: Rule[]): Map<string, Attribute> {
  const found = new Map<string, Attribute & { uses: number; isTyped: boolean }>();
  function note(field: Field, literals: unknown[] = []) {
    const name = formatField(field);
    const attribute = found.get(name) ?? {
      field,
      type: "string",
      values: new Set(),
      uses: 0,
      isTyped: false,
    };
    found.set(name, attribute);
    attribute.uses += 1;
    if (!attribute.isTyped && literals.length > 0) {
      attribute.type = scalarOf(literals[0]);
      attribute.isTyped = true;
    }
    for (const literal of literals.slice(0, KEPT_VALUES - attribute.values.size))
      attribute.values.add(String(literal));
  }

  for (const rule of rules) {
    for (const leaf of leavesOf(rule.if)) {
      if (leaf.kind !== "leaf") continue;
      const holdsValues = OPERATORS[leaf.operator].literal !== "boolean" && leaf.operator !== "$matches";
      note(leaf.field, holdsValues ? asList(leaf.literal) : []);
    }
    const units = [rule.bucketBy, ...(rule.shareHash?.by ?? []), ...(rule.splitHash?.by ?? [])];
    for (const unit of units) if (unit) note(unit);
  }
  const byUse = [...found].toSorted(([, a], [, b]) => b.uses - a.uses);
  return new Map(byUse.map(([name, { field, type, values }]) => [name, { field, type, values }]));
}

interface Targeted {
  rules: unknown[];
  prerequisites?: { key: string }[];
}

/** The rules of a flag, with those of every segment and prerequisite that it leads to. */
export function rulesBehind(start: Targeted, flags: Map<string, Targeted>, segments: Map<string, Targeted>) {
  // A set's loop also visits what is added on the way.
  const reached = new Set<Targeted | undefined>([start]);
  for (const item of reached) {
    for (const { key } of item?.prerequisites ?? []) reached.add(flags.get(key));
    for (const leaf of ((item?.rules ?? []) as Rule[]).flatMap((rule) => leavesOf(rule.if)))
      if (leaf.kind === "segment") reached.add(segments.get(leaf.key));
  }
  return [...reached].flatMap((item) => (item?.rules ?? []) as Rule[]);
}
