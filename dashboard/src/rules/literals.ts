// Carries a condition's value over to another type or operator, and says what does not fit.

import { isNumber, patched } from "../lib/json.ts";
import { exactNumber, parseNumber } from "../lib/numbers.ts";
import { asList, type Condition, type Literal, OPERATORS } from "./model.ts";

export type Scalar = "string" | "number" | "boolean";

export const scalarOf = (value: unknown): Scalar =>
  isNumber(value) ? "number" : typeof value === "boolean" ? "boolean" : "string";

export function parseScalar(text: string, type: Scalar): unknown {
  if (type === "string") return text;
  if (type === "boolean") {
    if (!/^(true|false)$/i.test(text)) throw new Error(`“${text}” is neither true nor false.`);
    return text.toLowerCase() === "true";
  }
  try {
    return parseNumber(text);
  } catch {
    throw new Error(`“${text}” is not a number.`);
  }
}

const isDate = (value: unknown) =>
  typeof value === "string" && /^\d{4}-\d\d-\d\d/.test(value) && !Number.isNaN(Date.parse(value));

/** `kept` is how many of the items the new literal holds. */
function convert(items: unknown[], to: Literal): { literal: unknown; kept: number } {
  const first = items[0] ?? "";
  switch (to) {
    case "scalars":
      return { literal: items, kept: items.length };
    case "strings":
      return { literal: items.map(String), kept: items.length };
    case "scalar":
      return { literal: first, kept: 1 };
    case "text":
      return { literal: String(first), kept: 1 };
    case "ordered":
      return { literal: first === "" ? 0 : (exactNumber(String(first)) ?? String(first)), kept: 1 };
    case "instant":
      return isDate(first) ? { literal: first, kept: 1 } : { literal: new Date().toISOString(), kept: 0 };
    case "boolean":
      return { literal: true, kept: 0 };
  }
}

/** The condition under another operator, and the values for which that operator has no room. */
export function withOperator(leaf: Condition, from: string, to: string) {
  const [before, after] = [OPERATORS[from].literal, OPERATORS[to].literal];
  // What "exists" holds is no value of the attribute.
  const items = before === "boolean" ? [] : asList(leaf[from]);
  const { literal, kept } =
    before === after ? { literal: leaf[from], kept: items.length } : convert(items, after);
  return { condition: patched(leaf, { [from]: undefined, [to]: literal }), leftOut: items.slice(kept) };
}
