// What the tests of the management API share, beside the harness itself.
//
//   const api = v1(burgee.root);                     // paths are relative to /api/v1
//   created(await api.post("/workspaces", { name }));          // the body, asserting 201
//   refused(await api.get("/envs/nope"), 404, "not_found");    // the body, asserting the error's shape
//   invalid(await api.post("/workspaces", {}), "name");        // a 400 whose `fields` names that path
//   includes(body, { key: "shop" });                           // these members, and perhaps more

import assert from "node:assert/strict";
import { ok } from "../support/index.js";

export * from "../support/index.js";

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
export const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$/;
export const UNKNOWN_ID = "7c1d6a52-93be-4f08-a6d1-0e5b2c84f937";

export const v1 = (client) =>
  Object.fromEntries(
    ["get", "post", "put", "patch", "delete"].map((method) => [
      method,
      (path, ...rest) => client[method](`/api/v1${path}`, ...rest),
    ]),
  );

export function answered({ status, body, text }, expected) {
  assert.equal(status, expected, `Expected ${expected}, got ${status}: ${text.slice(0, 500)}`);
  if (expected === 204 || expected === 304) assert.equal(text, "");
  return body;
}

export const created = (answer) => answered(answer, 201);

export function refused(answer, status, code) {
  const body = answered(answer, status);
  assert.equal(body.code, code, answer.text.slice(0, 500));
  assert.match(body.error, /\w+ \w+/);
  return body;
}

export function invalid(answer, path) {
  const body = refused(answer, 400, "invalid_request");
  if (path !== undefined)
    assert.ok(body.fields?.[path], `No problem at ${path}: ${answer.text.slice(0, 500)}`);
  return body;
}

/** A regular expression in `expected` is matched against the member. */
export function includes(actual, expected) {
  for (const [name, value] of Object.entries(expected)) {
    if (value instanceof RegExp) assert.match(actual[name], value, `${name} is ${actual[name]}`);
    else assert.deepEqual({ [name]: actual[name] }, { [name]: value });
  }
}

export const etagOf = (answer) => answer.headers.get("etag");
export const ifMatch = (etag) => ({ headers: { "If-Match": etag } });
export const keysOf = (items) => items.map(({ key }) => key);
export const range = (length, make) => Array.from({ length }, (_, index) => make(index));
export const serving = (defaultValue, fields) => ({ defaultValue, rules: [], ...fields });
export const onPlan = (plan, value = true) => ({ if: { field: "plan", $equals: plan }, value });

export const inSegment = (key) => [{ if: { $segment: key }, value: true }];

export const versionOf = async (burgee, env) => ok(await v1(burgee.root).get(`/envs/${env.id}`)).version;

export const stateOf = async (burgee, env, key) =>
  ok(await v1(burgee.root).get(`/envs/${env.id}/flags/${encodeURIComponent(key)}`));

export const auditLog = async (burgee, project) =>
  ok(await v1(burgee.root).get(`/projects/${project.id}/audit-log?limit=200`));

export const createSegment = async (burgee, project, fields) =>
  created(await v1(burgee.root).post(`/projects/${project.id}/segments`, fields));

export const createFlagById = async (burgee, project, fields) =>
  created(await v1(burgee.root).post("/flags", { project_id: project.id, name: fields.key, ...fields })).data;

/** The names of the D1 tables that have `text` in any row. */
export async function tablesHolding({ db }, text) {
  const ours = "type = 'table' AND name NOT GLOB '_cf_*' AND name NOT GLOB 'sqlite_*'";
  const names = (await db.prepare(`SELECT name FROM sqlite_schema WHERE ${ours} ORDER BY name`).raw()).flat();
  const tables = await db.batch(names.map((name) => db.prepare(`SELECT * FROM ${name}`)));
  return names.filter((_, index) => JSON.stringify(tables[index].results).includes(text));
}

/** Every page of a list, by its `Link` headers. */
export async function pagesOf(client, path) {
  const answer = await client.get(path);
  const next = /<(.+)>; rel="next"/.exec(answer.headers.get("link"))?.[1];
  return [ok(answer), ...(next ? await pagesOf(client, next) : [])];
}
