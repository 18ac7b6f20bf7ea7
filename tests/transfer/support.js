// What the import and export tests share.

import fs from "node:fs";
import { ok } from "../support/index.js";

export const fileText = (name) => fs.readFileSync(new URL(`files/${name}.json`, import.meta.url), "utf8");
export const file = (name) => JSON.parse(fileText(name));

export const sendImport = (client, env, format, body, query = "") =>
  client.post(`/api/v1/envs/${env.id}/import?format=${format}${query}`, body);

export const sendApply = (client, project, document, query = "") =>
  client.put(`/api/v1/projects/${project.id}/export?${query}`, document);

export async function exported(client, project) {
  const answer = await client.get(`/api/v1/projects/${project.id}/export`);
  ok(answer);
  return answer.text;
}

/** Every flag's result, at the environment's newest version. */
export async function evaluateAll(client, env, context) {
  const { version } = ok(await client.get(`/api/v1/envs/${env.id}`));
  const path = `/api/v1/envs/${env.id}/evaluate?min_version=${version}`;
  return ok(await client.post(path, { context })).evaluations;
}

export async function environmentsOf(client, project) {
  const list = ok(await client.get(`/api/v1/projects/${project.id}/environments`));
  return Object.fromEntries(list.map((env) => [env.key, env]));
}

export async function auditActions(client, project) {
  const log = ok(await client.get(`/api/v1/projects/${project.id}/audit-log`));
  return log.map(({ action }) => action);
}

export const named = (items) => items.map(({ type, key }) => `${type} ${key}`);

export const isReported = ({ skipped, warnings }, key) =>
  [...skipped, ...warnings].some((note) => note.type === "flag" && note.key === key);

/** The same text as people's tools save it. */
export function savedForms(text) {
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  return {
    bom: Buffer.from(`\ufeff${text}`),
    crlf: text.replaceAll("\n", "\r\n"),
    utf16le: utf16,
    utf16be: Buffer.from(utf16).swap16(),
  };
}
