// JSON that keeps 64-bit integers exact, as the engine does. Those past 2^53 are bigints here.

export type JsonObject = Record<string, unknown>;

const exactJson = JSON as JSON & { rawJSON(text: string): unknown };
const INLINE_WIDTH = 72;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const isNumber = (value: unknown) => typeof value === "number" || typeof value === "bigint";

function keepExact(_key: string, value: unknown, { source = "" }: { source?: string } = {}) {
  if (typeof value !== "number") return value;
  if (!Number.isFinite(value)) throw new SyntaxError(`The number ${source} is too large.`);
  return !Number.isSafeInteger(value) && /^-?\d+$/.test(source) ? BigInt(source) : value;
}

// A reviver makes parsing several times slower, so only text with a huge number gets one.
export const parseJson = (text: string): unknown =>
  JSON.parse(text, /(^|[\s:,[])-?(\d{16}|[\d.]+e\+?\d{3})/i.test(text) ? keepExact : undefined);

export const toJson = (value: unknown): string =>
  JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? exactJson.rawJSON(String(item)) : item));

/** Indented, with whatever fits on one line kept there. */
export function prettyJson(value: unknown, indent = ""): string {
  if (typeof value !== "object" || value === null) return toJson(value) ?? "";
  const inner = `${indent}  `;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const parts = Array.isArray(value)
    ? value.map((item) => prettyJson(item, inner))
    : Object.entries(value).map(([name, item]) => `${toJson(name)}: ${prettyJson(item, inner)}`);
  const inline = open + parts.join(", ") + close;
  if (parts.length === 0 || (indent.length + inline.length <= INLINE_WIDTH && !inline.includes("\n")))
    return inline;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** Equality as JSON: the order of an object's members does not count. */
export function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  // 1e16 is read as a number, but written and read again it is a bigint.
  if (isNumber(a) && isNumber(b)) return String(a) === String(b);
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => isSame(item, b[index]));
  }
  if (!isObject(a) || !isObject(b)) return false;
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => isSame(a[name], b[name]));
}

/** A copy with some members set, and those given as `undefined` removed. All others stay as they are. */
export const patched = <T extends object>(object: T, patch: Partial<T>): T =>
  Object.fromEntries(Object.entries({ ...object, ...patch }).filter(([, value]) => value !== undefined)) as T;

export function differences<T extends object>(before: T, after: T) {
  const names = [...new Set([...Object.keys(before), ...Object.keys(after)])] as (keyof T & string)[];
  return Object.fromEntries(
    names
      .filter((name) => !isSame(before[name], after[name]))
      .map((name) => [name, { from: before[name], to: after[name] }]),
  );
}

/** What a form sends: only the members that were edited, so that it cannot undo someone's change to another. */
export const editedMembers = <T extends object>(before: T, after: T) =>
  Object.fromEntries(
    Object.entries(differences(before, after)).map(([name, { to }]) => [name, to]),
  ) as Partial<T>;
