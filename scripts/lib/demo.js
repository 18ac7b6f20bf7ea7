// Adds the demo project through the public API, once for each state folder.

import fs from "node:fs";
import path from "node:path";
import { announce, Failure } from "./command.js";
import { CONFIGS, ENVIRONMENTS, FLAGS, METRICS, SEGMENTS, STAGING_STATES } from "./demo-data.js";
import { writeAtomically } from "./steps.js";

/**
 * @typedef {(method: string, route: string, body?: object) => Promise<any>} Api
 * @typedef {{ projectId: string, environmentId: string, serverKey: string, clientKey: string }} Demo
 */

/**
 * @param {string} url
 * @param {string} token
 * @returns {Api}
 */
export const connect = (url, token) => async (method, route, body) => {
  const response = await fetch(`${url}/api/v1${route}`, {
    method,
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    ...(body && { body: JSON.stringify(body) }),
  });
  const text = await response.text();
  if (response.ok) return text ? JSON.parse(text) : undefined;
  if (response.status === 404 && method !== "POST" && method !== "PUT") return undefined;
  throw new Failure(`Could not set Burgee up: ${method} ${route} answered ${response.status} ${text}`);
};

/**
 * @param {Api} api
 * @param {string} workspaceId
 * @returns {Promise<Demo>}
 */
async function createProject(api, workspaceId) {
  const project = await api("POST", "/projects", { workspaceId, key: "shop", name: "Online shop" });
  /** @type {(collection: string, items: object[]) => Promise<{ id: string }[]>} */
  const add = async (collection, items) => {
    const added = [];
    for (const item of items) added.push(await api("POST", `/projects/${project.id}/${collection}`, item));
    return added;
  };

  const [production, staging] = await add("environments", ENVIRONMENTS);
  await add("segments", SEGMENTS);
  await add("flags", FLAGS);
  await add("configs", CONFIGS);
  await add("metrics", METRICS);
  for (const [key, state] of Object.entries(STAGING_STATES)) {
    await api("PUT", `/envs/${staging.id}/flags/${key}/state`, state);
  }
  const keys = `/envs/${production.id}/keys`;
  return {
    projectId: project.id,
    environmentId: production.id,
    serverKey: (await api("POST", keys, { name: "Demo server", kind: "server" })).key,
    clientKey: (await api("POST", keys, { name: "Demo browser", kind: "client" })).key,
  };
}

/**
 * Returns the demo's ids and keys, or nothing if its environment has since been deleted.
 * Only hashes of the keys are in the database, so the keys themselves are kept in the state folder.
 * @param {{ url: string, token: string, stateDir: string }} server
 * @returns {Promise<Demo | undefined>}
 */
export async function ensureDemo({ url, token, stateDir }) {
  const api = connect(url, token);
  const file = path.join(stateDir, "demo.json");
  /** @type {{ workspaceId?: string, demo?: Demo }} */
  const saved = fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, "utf8")) : {};
  if (saved.demo) return (await api("GET", `/envs/${saved.demo.environmentId}`)) && saved.demo;

  announce("Adding a demo project…");
  // An earlier start was stopped half way through.
  if (saved.workspaceId) await api("DELETE", `/workspaces/${saved.workspaceId}`);
  const { id: workspaceId } = await api("POST", "/workspaces", { name: "Demo" });
  writeAtomically(file, JSON.stringify({ workspaceId }), 0o600);
  const demo = await createProject(api, workspaceId);
  writeAtomically(file, JSON.stringify({ workspaceId, demo }), 0o600);
  return demo;
}
