// The harness checks every management response against the document. These check the document itself.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { answered, startBurgee } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const document = answered(await burgee.as().get("/openapi.json"), 200);
const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.values(methods).map((operation) => ({ path, ...operation })),
);

test("the served document is the one in the repository", () => {
  assert.deepEqual(
    document,
    JSON.parse(readFileSync(new URL("../../openapi.json", import.meta.url), "utf8")),
  );
});

test("it is valid OpenAPI 3.1, and every reference resolves", async () => {
  const validator = new Validator();
  assert.deepEqual(await validator.validate(structuredClone(document)), { valid: true });
  assert.equal(validator.version, "3.1");
});

test("each of its schemas is valid JSON Schema", () => {
  const ajv = new Ajv2020({ strict: false, logger: false });
  for (const [name, schema] of Object.entries(document.components.schemas)) {
    assert.ok(ajv.validateSchema(schema), `${name}: ${ajv.errorsText()}`);
  }
});

test("each operation has an id of its own, and describes its path's parameters", () => {
  assert.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length);
  for (const { path, parameters } of operations) {
    const described = parameters
      .filter((parameter) => parameter.in === "path")
      .map(({ name }) => `{${name}}`);
    assert.deepEqual(described, path.match(/\{\w+}/g) ?? [], path);
  }
});
