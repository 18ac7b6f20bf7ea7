// TypeScript declarations of a project's flags, for the SDK and for OpenFeature.

import type { ProjectFlag, ValueType } from "../instance/types";
import { isObject, toJson } from "../json";
import { safe } from "../terminal/output";

/** `burgee refs` passes over a file that starts with this. */
export const GENERATED_MARK = "// Written by `burgee types`. Do not edit.";

const OPENFEATURE_KEYS: Record<ValueType, string> = {
  boolean: "BooleanFlagKey",
  string: "StringFlagKey",
  number: "NumberFlagKey",
  json: "ObjectFlagKey",
};

const SCALARS: Record<string, string> = {
  string: "string",
  number: "number",
  integer: "number",
  boolean: "boolean",
  null: "null",
};

const literal = (value: unknown) => safe(toJson(value));
const union = (types: string[]) => [...new Set(types)].join(" | ") || "never";

function objectType({
  properties,
  required,
  additionalProperties,
  patternProperties,
}: Record<string, unknown>) {
  const members = Object.entries(isObject(properties) ? properties : {}).map(([name, schema]) => {
    const isRequired = Array.isArray(required) && required.includes(name);
    return `${literal(name)}${isRequired ? "" : "?"}: ${typeOf(schema)}`;
  });
  if (members.length === 0)
    return `{ [name: string]: ${patternProperties ? "Json" : typeOf(additionalProperties)} }`;
  return `{ ${members.join("; ")} }`;
}

/** What a JSON Schema plainly says. Anything subtler, such as a reference, is any JSON. */
function typeOf(schema: unknown): string {
  if (!isObject(schema)) return "Json";
  if ("const" in schema) return literal(schema.const);
  if (Array.isArray(schema.enum)) return union(schema.enum.map(literal));
  const choices = schema.anyOf ?? schema.oneOf;
  if (schema.type === undefined) return Array.isArray(choices) ? union(choices.map(typeOf)) : "Json";
  return union(
    [schema.type].flat().map((type) => {
      if (type === "object") return objectType(schema);
      if (type === "array") return `Array<${schema.prefixItems ? "Json" : typeOf(schema.items)}>`;
      return SCALARS[String(type)] ?? "Json";
    }),
  );
}

function member({ key, type, jsonSchema, description }: ProjectFlag) {
  const text = description && safe(description.replaceAll(/\s+/g, " ")).replaceAll("*/", "*\\/");
  return `${text ? `    /** ${text} */\n` : ""}    ${literal(key)}: ${type === "json" ? typeOf(jsonSchema) : type};\n`;
}

export function declarations(flags: ProjectFlag[]): string {
  const keyTypes = Object.entries(OPENFEATURE_KEYS).map(([type, name]) => {
    const keys = flags.filter((flag) => flag.type === type).map(({ key }) => `\n    | ${literal(key)}`);
    return `  export type ${name} =${keys.join("") || " never"};\n`;
  });
  // In a declaration file, adding to a package that is not installed is no error.
  return `${GENERATED_MARK}

export type Json = null | boolean | number | string | Json[] | { [name: string]: Json };

declare module "@burgee/sdk" {
  interface Flags {
${flags.map(member).join("")}  }
}

declare module "@openfeature/core" {
${keyTypes.join("")}}
`;
}
