// JSON that keeps its numbers as they were written. JSON.parse would round a 64-bit id in a rule.

import { printParseErrorCode, visit } from "jsonc-parser";
import { Failure } from "./failure";

/** A number that JavaScript would write back differently, such as 1.0 or 9007199254740993. */
export class ExactNumber {
  constructor(readonly text: string) {}

  valueOf() {
    return Number(this.text);
  }

  toString() {
    return this.text;
  }
}

export const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export const readNumber = (text: string) =>
  String(Number(text)) === text ? Number(text) : new ExactNumber(text);

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber);

/** Takes comments and trailing commas. A repeated member is refused, since one of the two would be lost. */
export function parseJson(text: string, source: string): unknown {
  const top: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [top];
  let member = "";

  function refuse(problem: string, line: number, column: number): never {
    throw new Failure(`${source} is not valid JSON: ${problem} at line ${line + 1}, column ${column + 1}.`);
  }
  function add(value: unknown) {
    const parent = open.at(-1)!;
    if (Array.isArray(parent)) parent.push(value);
    else parent[member] = value;
  }
  function begin(container: unknown[] | Record<string, unknown>) {
    add(container);
    open.push(container);
  }

  visit(
    text,
    {
      // With no prototype, "__proto__" is a member like any other.
      onObjectBegin: () => begin(Object.create(null)),
      onArrayBegin: () => begin([]),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty(name, _offset, _length, line, column) {
        if (name in open.at(-1)!) refuse(`"${name}" is repeated`, line, column);
        member = name;
      },
      onLiteralValue: (value, offset, length) =>
        add(typeof value === "number" ? readNumber(text.slice(offset, offset + length)) : value),
      onError: (code, _offset, _length, line, column) =>
        refuse(
          printParseErrorCode(code)
            .replaceAll(/\B[A-Z]/g, " $&")
            .toLowerCase(),
          line,
          column,
        ),
    },
    { allowTrailingComma: true },
  );
  return top[0];
}

export function toJson(value: unknown, indent = "", margin = "\n"): string {
  if (value instanceof ExactNumber) return value.text;
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  const [inner, outer, colon] = indent ? [margin + indent, margin, ": "] : ["", "", ":"];
  const enclose = (start: string, parts: string[], end: string) =>
    parts.length === 0 ? start + end : start + inner + parts.join(`,${inner}`) + outer + end;
  if (Array.isArray(value))
    return enclose(
      "[",
      value.map((item) => toJson(item, indent, inner)),
      "]",
    );
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return enclose(
    "{",
    members.map(([name, member]) => JSON.stringify(name) + colon + toJson(member, indent, inner)),
    "}",
  );
}
