// For tests of the built package, build/sdk.
//
//   const { project, env, key } = await createApp(burgee);   // `key` is an in-process key
//   const flags = await open(t, { url, key });               // closed after t
//   const ruleset = rulesetOf([flagEntry("beta", { rules })], { version: 2 });
//   const server = await fakeBurgee(t, (request, response) => …);
//   const folder = installedIn(t);                           // an application's, with the package installed
//   const worker = await startWorker(t, script, options);    // `script` imports "./workerd.js"

import fs from "node:fs";
import path from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { connect } from "../../build/sdk/node.js";
import { inRoot } from "../../scripts/lib/command.js";
import { config } from "../../scripts/lib/config.js";
import { HOST } from "../../scripts/lib/runtime.js";
import { temporaryFolder } from "../commands/npm.js";
import { createProject, createSdkKey, PATIENTLY } from "../support/index.js";
import { startServer } from "../support/server.js";

export { connect };

export const PRO = [{ if: { field: "plan", $equals: "pro" }, value: true }];
const ENVIRONMENT_ID = "00000000-0000-4000-8000-000000000001";
/** It names the environment of `rulesetOf`. */
export const FAKE_KEY = `bg_in-process_${ENVIRONMENT_ID.replaceAll("-", "")}_0_0`;

export async function createApp(burgee, options) {
  const project = await createProject(burgee, options);
  const { id: keyId, key } = await createSdkKey(burgee, project.env, "in-process");
  return { project, env: project.env, key, keyId, url: burgee.url };
}

export async function open(t, options) {
  const flags = await connect({ timeoutMs: PATIENTLY.timeout, ...options });
  t.after(() => flags.close());
  return flags;
}

export const flagEntry = (key, state = {}, members = {}) => ({
  id: key,
  key,
  type: "boolean",
  salt: key,
  enabled: true,
  defaultValue: false,
  state,
  ...members,
});

export const rulesetOf = (flags, members) =>
  JSON.stringify({
    format: 1,
    environmentId: ENVIRONMENT_ID,
    version: 1,
    contextSeed: "7",
    ruleset: { flags, segments: [] },
    ...members,
  });

/** Answers as `handle` says, for what the real Burgee would never send. */
export async function fakeBurgee(t, handle) {
  const { url, close } = await startServer(handle);
  t.after(close);
  return { url, key: FAKE_KEY };
}

export function installedIn(t) {
  const folder = temporaryFolder(t);
  fs.cpSync(inRoot("build/sdk"), path.join(folder, "node_modules/@burgee/sdk"), { recursive: true });
  fs.symlinkSync(inRoot("node_modules/@openfeature"), path.join(folder, "node_modules/@openfeature"));
  fs.writeFileSync(path.join(folder, "package.json"), `{ "type": "module" }`);
  return folder;
}

export const workerWithSdk = (script, options) => ({
  name: "application",
  modulesRoot: inRoot("build/sdk"),
  modules: [
    { type: "ESModule", path: inRoot("build/sdk/application.js"), contents: script },
    { type: "ESModule", path: inRoot("build/sdk/workerd.js") },
    { type: "ESModule", path: inRoot("build/sdk/shared.js") },
    { type: "CompiledWasm", path: inRoot("build/sdk/burgee-sdk.wasm") },
  ],
  compatibilityDate: config.compatibility_date,
  ...options,
});

export async function startWorker(t, script, options) {
  const workers = [workerWithSdk(script, options)];
  const miniflare = new Miniflare(convertV4MiniflareOptions({ workers, host: HOST, port: 0, cf: false }));
  t.after(() => miniflare.dispose());
  await miniflare.ready;
  return miniflare;
}

/** A service binding's other end, for a Burgee in another workerd. */
export const bindingTo = ({ url }) => ({ external: { address: new URL(url).host, http: {} } });
