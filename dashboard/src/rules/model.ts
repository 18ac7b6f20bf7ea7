// The rule language as the builder sees it. Rules stay plain JSON, and an edit touches only the members
// that it is about, so whatever the builder has no control for is saved as it came.

import { isObject, type JsonObject, toJson } from "../lib/json.ts";
import { isPadded, trim } from "../lib/paste.ts";

export type Condition = JsonObject;
export type Field = string | string[];

export interface Arm extends JsonObject {
  variant?: string;
  value?: unknown;
  weight: number;
}

export interface Ramp extends JsonObject {
  from: number;
  to: number;
  start: string | number;
  end: string | number;
}

export interface Hash extends JsonObject {
  scheme: string;
  salt: string;
  by?: Field[];
  fallbackBucket?: number;
  seed?: number;
  modulus?: number;
}

export interface Rule extends JsonObject {
  id?: string;
  description?: string;
  enabled?: boolean;
  if?: Condition;
  value?: unknown;
  variant?: string;
  split?: Arm[];
  rolloutPercent?: number;
  ramp?: Ramp;
  bucketBy?: Field;
  shareHash?: Hash;
  splitHash?: Hash;
}

const RULE_MEMBERS = [
  "id",
  "description",
  "enabled",
  "if",
  "value",
  "variant",
  "split",
  "rolloutPercent",
  "ramp",
  "bucketBy",
  "shareHash",
  "splitHash",
];

/** The members of a rule that only the JSON view can edit. */
export const otherMembers = (rule: Rule) => Object.keys(rule).filter((name) => !RULE_MEMBERS.includes(name));

/** How an operator's literal is edited. */
export type Literal = "scalar" | "scalars" | "ordered" | "strings" | "text" | "instant" | "boolean";

export const OPERATORS: Record<string, { label: string; literal: Literal; example?: string }> = {
  $equals: { label: "is", literal: "scalar" },
  $notEquals: { label: "is not", literal: "scalar" },
  $in: { label: "is one of", literal: "scalars" },
  $notIn: { label: "is none of", literal: "scalars" },
  $gt: { label: "is above", literal: "ordered" },
  $gte: { label: "is at least", literal: "ordered" },
  $lt: { label: "is below", literal: "ordered" },
  $lte: { label: "is at most", literal: "ordered" },
  $startsWith: { label: "starts with", literal: "strings" },
  $endsWith: { label: "ends with", literal: "strings" },
  $contains: { label: "contains", literal: "strings" },
  $matches: { label: "matches regex", literal: "text", example: "user-[0-9]+" },
  $semverEquals: { label: "is version", literal: "text", example: "2.4.0" },
  $semverGt: { label: "is above version", literal: "text", example: "2.4.0" },
  $semverGte: { label: "is at least version", literal: "text", example: "2.4.0" },
  $semverLt: { label: "is below version", literal: "text", example: "2.4.0" },
  $semverLte: { label: "is at most version", literal: "text", example: "2.4.0" },
  $before: { label: "is before", literal: "instant" },
  $after: { label: "is after", literal: "instant" },
  $inCidr: { label: "is in IP range", literal: "strings" },
  $exists: { label: "exists", literal: "boolean" },
};

export const BUILT_IN_FIELDS = [
  "key",
  "$userIdOrKey",
  "$now",
  ...["country", "continent", "region", "city", "isEU"].map((name) => `$request.${name}`),
];

export type Node =
  | { kind: "group"; join: "$and" | "$or"; parts: Condition[] }
  | { kind: "not"; part: Condition }
  | { kind: "segment"; key: string }
  | { kind: "leaf"; field: Field; operator: string; literal: unknown }
  | { kind: "other" };

export function classify(condition: Condition): Node {
  for (const join of ["$and", "$or"] as const) {
    const parts = condition[join];
    if (Array.isArray(parts) && parts.every(isObject)) return { kind: "group", join, parts };
  }
  if (isObject(condition.$not)) return { kind: "not", part: condition.$not };
  if (typeof condition.$segment === "string") return { kind: "segment", key: condition.$segment };
  const { field } = condition;
  const operator = Object.keys(condition).find((name) => Object.hasOwn(OPERATORS, name));
  if (!operator || !(typeof field === "string" || Array.isArray(field))) return { kind: "other" };
  return { kind: "leaf", field, operator, literal: condition[operator] };
}

export const asList = (literal: unknown): unknown[] =>
  Array.isArray(literal) ? literal : literal === "" ? [] : [literal];

/** The tests in a condition, without the groups and negations around them. */
export function leavesOf(condition: Condition | undefined): Node[] {
  if (!condition) return [];
  const node = classify(condition);
  if (node.kind === "group") return node.parts.flatMap(leavesOf);
  return node.kind === "not" ? leavesOf(node.part) : [node];
}

export const hasShare = (rule: Rule) => rule.ramp != null || rule.rolloutPercent != null;

/** How a rule places people, if not in the usual way. */
export function describeBucketing({ bucketBy, shareHash, splitHash }: Rule): string {
  const hashes = Object.entries({ Share: shareHash, Split: splitHash }).map(
    ([part, hash]) =>
      hash &&
      `${part} hashed with ${hash.scheme}, salt ${toJson(hash.salt)}${hash.by ? `, by ${toJson(hash.by)}` : ""}.`,
  );
  return [bucketBy && `Bucketed by ${formatField(bucketBy)}.`, ...hashes].filter(Boolean).join(" ");
}

/** A name that has spaces at its ends, or that looks like a path, is shown as a path of one step. */
export const formatField = (field: Field) =>
  typeof field === "string" && !isPadded(field) && !field.startsWith('["') ? field : toJson([field].flat());

export function parseField(typed: string): Field {
  const text = trim(typed);
  if (!text.startsWith('["')) return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('Write a path as a list of steps, such as ["company", "id"].');
  }
}

/** Weights that total exactly 100, to the three decimals that the engine takes. */
export function evenWeights(arms: number): number[] {
  const each = Math.floor(100_000 / arms);
  return Array.from(
    { length: arms },
    (_, index) => (index === 0 ? 100_000 - each * (arms - 1) : each) / 1000,
  );
}

/** Refuses JSON that the builder could not draw. The server checks everything else. */
export function checkRules(value: unknown) {
  if (!Array.isArray(value) || !value.every(isObject))
    throw new Error("The rules must be a list of objects.");
  value.forEach((rule, index) => {
    const require = (member: string, shape: string, holds: (member: unknown) => boolean) => {
      if (rule[member] != null && !holds(rule[member]))
        throw new Error(`rules[${index}].${member} must be ${shape}.`);
    };
    for (const member of ["if", "ramp", "shareHash", "splitHash"]) require(member, "an object", isObject);
    require("split", "a list of objects", (arms) => Array.isArray(arms) && arms.every(isObject));
    for (const member of ["id", "description", "variant"])
      require(member, "a string", (text) => typeof text === "string");
  });
}
