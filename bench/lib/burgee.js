// Runs the release build, and gives it the workload through its public API.

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../../scripts/lib/command.js";
import { config } from "../../scripts/lib/config.js";
import { startRuntime, workerOptions } from "../../scripts/lib/runtime.js";
import * as formats from "./formats.js";

/**
 * @typedef {{ id: string, key: string, secret: string }} Environment
 * @typedef {Awaited<ReturnType<typeof startBurgee>>} Burgee
 */

const ADMIN_TOKEN = randomUUID();

/**
 * Miniflare's options for an isolate. Its imitation of Cloudflare's asset router would put two more
 * Workers before the socket, which no peer has, so the dashboard is left out.
 * @param {string} [name]
 */
export const isolate = (name) => ({ ...workerOptions({ vars: { ADMIN_TOKEN }, name }), assets: undefined });

/**
 * @param {string} stateDir
 * @param {any[]} [others] More Workers for the same workerd.
 */
export async function startBurgee(stateDir, others = []) {
  const miniflare = await startRuntime({
    workers: [isolate(), ...others],
    stateDir,
    onLog: ({ level, message }) => level === "error" && console.error(message),
  });
  const { origin: url } = await miniflare.unsafeGetDirectURL(config.name);

  /** @type {(method: string, route: string, body?: object) => Promise<any>} */
  async function api(method, route, body) {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
    const response = await fetch(`${url}/api/v1${route}`, { method, headers, body: JSON.stringify(body) });
    if (response.ok) return response.json();
    throw new Failure(`${method} ${route} answered ${response.status} ${await response.text()}`);
  }

  const kv = await miniflare.getKVNamespace(config.kv_namespaces[0].binding);
  return { miniflare, url, api, kv, stop: () => miniflare.dispose() };
}

/**
 * Makes a project whose environments all have `flags`.
 * @param {Burgee} burgee
 * @param {import("./workload.js").Flag[]} flags
 * @param {string[]} environmentKeys
 * @returns {Promise<Environment[]>}
 */
export async function createProject({ api }, flags, environmentKeys) {
  const workspace = await api("POST", "/workspaces", { name: "Benchmark" });
  const project = await api("POST", "/projects", {
    workspaceId: workspace.id,
    key: "bench",
    name: "Benchmark",
  });
  const environments = [];
  for (const key of environmentKeys) {
    const { id } = await api("POST", `/projects/${project.id}/environments`, { key, name: key });
    environments.push({
      id,
      key,
      secret: (await api("POST", `/envs/${id}/keys`, { name: "Benchmark" })).key,
    });
  }
  await api("PUT", `/projects/${project.id}/export`, formats.burgee(flags, environmentKeys));
  return environments;
}

/**
 * The ruleset that isolates load, once KV has all `count` flags.
 * @param {Burgee} burgee
 * @param {Environment} environment
 * @param {number} count
 * @returns {Promise<object>}
 */
export async function publishedRuleset({ kv }, { id }, count) {
  for (let attempt = 0; attempt < 300; attempt += 1) {
    const ruleset = JSON.parse(String((await kv.get(`environment:${id}`)) ?? "{}")).content?.environment
      .ruleset;
    if (ruleset?.flags.length === count) return ruleset;
    await sleep(200);
  }
  throw new Failure(`KV did not get a ruleset of ${count} flags within a minute.`);
}
