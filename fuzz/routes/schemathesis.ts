// Runs Schemathesis with real ids and credentials for each route. What follows the seconds is passed on to it.

import fs from "node:fs";
import path from "node:path";
import { stringify } from "smol-toml";
import { attempt, inRoot } from "../../scripts/lib/command.js";
import { type Request, withInstance } from "./instance.ts";

const CHECKS =
  "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";
const [seconds, ...options] = process.argv.slice(2);

const within = (place: string, values: object) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [`${place}.${name}`, value]));

const settingsFor = ({ method, template, parameters, query, headers }: Request) => ({
  "include-name": `${method} ${template}`,
  parameters: { ...within("path", parameters), ...within("query", query) },
  // Schemathesis would otherwise go on sending the first route's token to those that take a cookie.
  headers: { Authorization: "", ...headers },
});

/** Each valid body is an example, since no generated one would hold a real id. */
function withExamples(requests: Request[]) {
  const document = JSON.parse(fs.readFileSync(inRoot("openapi.json"), "utf8"));
  for (const { method, template, body } of requests) {
    const content = document.paths[template][method.toLowerCase()].requestBody?.content["application/json"];
    if (content && body) content.example = body;
  }
  return document;
}

await withInstance(async (url, requests, folder) => {
  const settings = {
    "max-redirects": 0,
    generation: { "with-security-parameters": false },
    operations: requests.map(settingsFor),
  };
  fs.writeFileSync(path.join(folder, "schemathesis.toml"), stringify(settings));
  fs.writeFileSync(path.join(folder, "openapi.json"), JSON.stringify(withExamples(requests)));
  const args = [
    "run",
    "openapi.json",
    `--url=${url}`,
    `--checks=${CHECKS}`,
    `--max-time=${seconds}`,
    ...options,
  ];
  if (!(await attempt("st", args, { cwd: folder })).ok) process.exitCode = 1;
});
