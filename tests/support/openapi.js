// Fails a test when a management route answers in a way that openapi.json does not describe.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { inRoot } from "../../scripts/lib/command.js";

const document = JSON.parse(readFileSync(inRoot("openapi.json"), "utf8"));

// Where two templates fit a path, the one with fewer parameters wins.
const routes = Object.keys(document.paths)
  .toSorted((a, b) => a.split("{").length - b.split("{").length)
  .map((template) => ({ template, pattern: new RegExp(`^${template.replace(/\{[^}]+\}/g, "[^/]+")}/?$`) }));

let validator;

async function createValidator() {
  const [{ Ajv2020 }, formats] = await Promise.all([import("ajv/dist/2020.js"), import("ajv-formats")]);
  const ajv = new Ajv2020({ strict: false, validateSchema: false, inlineRefs: false, logger: false });
  return formats.default(ajv).addSchema(document, "openapi");
}

const pointerTo = (...steps) =>
  `#/${steps.map((step) => encodeURIComponent(step.replaceAll("~", "~0").replaceAll("/", "~1"))).join("/")}`;

export async function checkAgainstOpenApi(method, path, { status, body, text }) {
  if (!path.startsWith("/api/v1/") || method === "HEAD" || method === "OPTIONS") return;
  const verb = method.toLowerCase();
  const call = `${method} ${path} answered ${status}`;
  const route = routes.find(({ template, pattern }) => pattern.test(path) && document.paths[template][verb]);
  if (!route) return assert.ok(status >= 400, `${call}, but openapi.json has no such route`);

  const { responses } = document.paths[route.template][verb];
  const fallbacks = [`${Math.floor(status / 100)}XX`, ...(status >= 400 ? ["default"] : [])];
  const key = [String(status), ...fallbacks].find((candidate) => responses[candidate]);
  assert.ok(key, `${call}, a status that openapi.json does not list: ${text}`);
  if (body === undefined) return;

  const ajv = await (validator ??= createValidator());
  const response = responses[key].$ref ?? pointerTo("paths", route.template, verb, "responses", key);
  const validate = ajv.getSchema(`openapi${response}/content/application~1json/schema`);
  assert.ok(validate, `${call} with a body that openapi.json does not describe`);
  if (!validate(body)) {
    assert.fail(`${call}, but by openapi.json ${ajv.errorsText(validate.errors)}: ${text.slice(0, 500)}`);
  }
}
