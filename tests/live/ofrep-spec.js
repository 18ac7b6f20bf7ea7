// Checks answers against OFREP's own OpenAPI document, which is not part of this repository.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { parse } from "yaml";
import { inRoot } from "../../scripts/lib/command.js";

const FILE = inRoot("../shared/outside/ofrep-openapi.yaml");

/** For a test's `skip` option. */
export const withoutSpec = !existsSync(FILE) && "OFREP's specification is not in ../shared/outside";

function load() {
  const document = parse(readFileSync(FILE, "utf8"));
  // Its "no value" branch matches every success, so no answer with a value could satisfy a oneOf.
  const values = document.components.schemas.evaluationSuccess.allOf.find(({ oneOf }) => oneOf);
  values.anyOf = values.oneOf;
  delete values.oneOf;
  const ajv = addFormats(new Ajv2020({ strict: false, validateSchema: false })).addSchema(document, "ofrep");
  return { document, ajv };
}

const { document, ajv } = withoutSpec ? {} : load();

export function assertSchema(name, value) {
  const validate = ajv.getSchema(`ofrep#/components/schemas/${name}`);
  assert.ok(validate(value), `Not a ${name}: ${ajv.errorsText(validate.errors)}: ${JSON.stringify(value)}`);
}

export function assertAnswer(template, { status, body }) {
  const response = document.paths[template].post.responses[status];
  assert.ok(response, `${template} may not answer ${status}`);
  const reference = response.content?.["application/json"].schema.$ref;
  if (reference) assertSchema(reference.split("/").at(-1), body);
}
