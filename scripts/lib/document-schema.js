// The JSON Schema of a project's document, for editors. It is cut out of openapi.json.

import { readJson } from "./command.js";

export function documentSchema() {
  const { schemas } = readJson("openapi.json").components;
  /** @type {Record<string, any>} */
  const definitions = readJson("cli/rules.schema.json").definitions;

  /** @type {(schema: object) => any} Copies a schema, and adds those that it refers to. */
  const take = (schema) =>
    JSON.parse(JSON.stringify(schema), (member, value) => {
      if (member !== "$ref") return value;
      const name = value.split("/").at(-1);
      definitions[name] ??= take(schemas[name]);
      return `#/definitions/${name}`;
    });

  const document = take(schemas.ProjectDocument);
  document.properties.$schema = { type: "string" };
  // The engine has its own parser for rules, so openapi.json says only that they are a list.
  definitions.FlagState.properties.rules = { type: "array", items: { $ref: "#/definitions/FlagRule" } };
  definitions.SegmentState.properties.rules = { type: "array", items: { $ref: "#/definitions/SegmentRule" } };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "A Burgee project",
    ...document,
    definitions,
  };
}
