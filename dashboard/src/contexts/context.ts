// Reads a context in any shape that an app sends, as the flat object that the dashboard's routes take.

import { isObject, type JsonObject, parseJson, patched, toJson } from "../lib/json.ts";
import { trim } from "../lib/paste.ts";
import type { Field } from "../rules/model.ts";

/** Where the engine looks for a flat context's key, in order. */
const KEY_NAMES = ["targetingKey", "key", "userId", "user_id"];
const REQUEST_MEMBERS = ["context", "flag_key", "flag_keys", "keys", "explain", "project_id", "environment"];

export interface ReadContext {
  context: JsonObject;
  /** How the reading differs from what was written. */
  remark?: string;
}

const isKey = (value: unknown) =>
  (typeof value === "string" && value !== "") || Number.isInteger(value) || typeof value === "bigint";

export const keyNameOf = (context: JsonObject) => KEY_NAMES.find((name) => isKey(context[name]));

export function keyOf(context: JsonObject): string | undefined {
  const name = keyNameOf(context);
  return name && String(context[name]);
}

/** The `{key, attributes}` of the /v1 routes, where only `key` is ever the key. */
function flatten({ key, attributes, ...rest }: JsonObject): ReadContext {
  const all = { key, ...(attributes as JsonObject) };
  const context = patched<JsonObject>(all, { key, targetingKey: undefined });
  const lost = [...Object.keys(rest), ...("targetingKey" in all ? ["attributes.targetingKey"] : [])];
  const stray = isKey(key) ? undefined : keyNameOf(context);
  const remarks = [
    lost.length > 0 && `Left out: ${lost.join(", ")}.`,
    stray && `Here ${stray} serves as the key. The /v1 routes would see no key.`,
  ];
  return { context, remark: remarks.filter(Boolean).join(" ") || undefined };
}

/** Takes a flat context, `{key, attributes}`, a whole request with either, or a bare key. Throws on bad JSON. */
export function readContext(source: string): ReadContext {
  const text = trim(source);
  if (!/^["[{]/.test(text)) return { context: text ? { key: text } : {} };
  const parsed = parseJson(text);
  if (typeof parsed === "string") return { context: { key: parsed } };
  if (!isObject(parsed)) throw new Error('Enter a key, or an object such as {"key": "user-123"}.');

  const isRequest =
    isObject(parsed.context) && Object.keys(parsed).every((name) => REQUEST_MEMBERS.includes(name));
  const context = isRequest ? (parsed.context as JsonObject) : parsed;
  const isNested = isObject(context.attributes) && (keyNameOf(context) ?? "key") === "key";
  return isNested ? flatten(context) : { context };
}

/** Text that `readContext` reads back as this flat context, even if it has an attribute named like a wrapper. */
export function writeContext(context: JsonObject): string {
  const { key, ...attributes } = context;
  const looksWrapped =
    (keyNameOf(context) ?? "key") === "key" && (isObject(context.attributes) || isObject(context.context));
  return toJson(looksWrapped ? { key, attributes } : context);
}

/** As the engine does: an attribute with that very name, or else a path through the dots. */
function stepsOf(context: JsonObject, field: Field): string[] {
  if (typeof field !== "string") return field;
  const steps = field.split(".");
  return !Object.hasOwn(context, field) && isObject(context[steps[0]]) ? steps : [field];
}

export const attributeOf = (context: JsonObject, field: Field) =>
  stepsOf(context, field).reduce<unknown>(
    (value, step) => (isObject(value) && Object.hasOwn(value, step) ? value[step] : undefined),
    context,
  );

/** `undefined` removes the attribute. */
export function withAttribute(context: JsonObject, field: Field, value: unknown): JsonObject {
  const [step, ...rest] = stepsOf(context, field);
  const inner = isObject(context[step]) ? context[step] : {};
  return patched(context, { [step]: rest.length > 0 ? withAttribute(inner, rest, value) : value });
}
