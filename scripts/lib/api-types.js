// Turns openapi.json into TypeScript: every schema, and `Routes`, which maps "GET /path" to its shapes.

import { readFileSync } from "node:fs";
import { inRoot } from "./command.js";
import { step, writeAtomically } from "./steps.js";

const OUTPUT = "build/types/api.d.ts";
const ANNOTATIONS = ["description", "default"];
const PREFIX = "/api/v1";

/**
 * @param {Record<string, any>} properties
 * @param {string[]} required
 */
const object = (properties, required = Object.keys(properties)) => ({ type: "object", properties, required });

/** @param {any} message A request body or a response. */
const schemaOf = (message) => message?.content?.["application/json"]?.schema;

/** @param {any} operation */
function routeSchema({ parameters = [], requestBody, responses }) {
  const query = Object.values(parameters).filter((parameter) => parameter.in === "query");
  // Beside 201 or 204, a 200 is only a dry run's answer.
  const success = ["201", "204", "200"].find((status) => status in responses);
  const reply = success && schemaOf(responses[success]);
  return object({
    query: object(Object.fromEntries(query.map(({ name, schema }) => [name, schema])), []),
    body: schemaOf(requestBody) ?? { tsType: "undefined" },
    // The first shape is the usual one.
    reply: reply?.anyOf?.[0] ?? reply ?? { tsType: "undefined" },
  });
}

/**
 * A reference with anything beside it would be generated again under a numbered name.
 * @param {string} name
 * @param {any} value
 */
function simplify(name, value) {
  if (typeof value?.$ref === "string") {
    const { $ref, ...beside } = value;
    const reference = { tsType: $ref.split("/").at(-1) };
    return beside.properties ? { allOf: [reference, beside] } : reference;
  }
  // The generator takes a schema that has only annotations for an object. It means any value.
  const isSchema = value?.constructor === Object && name !== "properties";
  const admitsAnything = isSchema && Object.keys(value).every((keyword) => ANNOTATIONS.includes(keyword));
  return admitsAnything ? { tsType: "unknown" } : value;
}

export function generateApiTypes() {
  return step("api-types", "", async () => {
    const { compile } = await import("json-schema-to-typescript");
    const { paths, components } = JSON.parse(readFileSync(inRoot("openapi.json"), "utf8"), simplify);
    const routes = Object.entries(paths)
      .filter(([path]) => path.startsWith(PREFIX))
      .flatMap(([path, operations]) =>
        Object.entries(operations).map(([method, operation]) => [
          `${method.toUpperCase()} ${path.slice(PREFIX.length)}`,
          routeSchema(operation),
        ]),
      );
    const schemas = Object.entries({ ...components.schemas, Routes: object(Object.fromEntries(routes)) });
    const options = {
      additionalProperties: false,
      bannerComment: "",
      format: false,
      ignoreMinAndMaxItems: true,
    };
    const types = await Promise.all(schemas.map(([name, schema]) => compile(schema, name, options)));
    writeAtomically(inRoot(OUTPUT), types.join("\n"));
    return { inputs: ["openapi.json", "package-lock.json", "scripts/lib/api-types.js"], outputs: [OUTPUT] };
  });
}
