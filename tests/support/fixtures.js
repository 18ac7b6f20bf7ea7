// Data for tests, made through the public API. Each project gets a workspace of its own unless given one.
//
//   const project = await createProject(burgee);      // or { environments: ["production", "staging"] }
//   project.id, project.workspace.id, project.envs.staging, project.env (the first)
//   env.id, env.key, env.serverKey, env.clientKey
//   await createFlag(burgee, project, { key: "dark-mode", rules: [] });      // a boolean, false by default
//   await setState(burgee, project.env, "dark-mode", { rules: [], defaultValue: true });
//   await evaluate(burgee, project.env, "dark-mode", { key: "ada", attributes: { plan: "pro" } });
//   const experiment = await createExperiment(burgee, flag, ["a", "b"]);     // a draft, split evenly
//   const editor = await createMember(burgee, project.workspace, "editor");  // { id, token, client, … }
//   const reader = await createToken(burgee, project.workspace, { actions: ["read"] });
//
// In place of `burgee`, pass one of `burgee.isolates` to go through that isolate.

import { ok } from "./client.js";

let counter = 0;
const unique = (prefix) => `${prefix}-${(counter += 1)}`;

const create = async ({ root }, path, body) => ok(await root.post(`/api/v1${path}`, body));

export const createWorkspace = (burgee, fields) =>
  create(burgee, "/workspaces", { name: unique("workspace"), ...fields });

export const createSdkKey = (burgee, env, kind = "server") =>
  create(burgee, `/envs/${env.id}/keys`, { name: unique(kind), kind });

export async function createEnvironment(burgee, project, key) {
  const env = await create(burgee, `/projects/${project.id}/environments`, { key, name: key });
  const serverKey = (await createSdkKey(burgee, env, "server")).key;
  const clientKey = (await createSdkKey(burgee, env, "client")).key;
  return { ...env, serverKey, clientKey };
}

export async function createProject(burgee, options = {}) {
  const { key = unique("project"), environments = ["production"] } = options;
  const workspace = options.workspace ?? (await createWorkspace(burgee));
  const project = await create(burgee, "/projects", { workspaceId: workspace.id, key, name: key });
  const envs = {};
  for (const envKey of environments) envs[envKey] = await createEnvironment(burgee, project, envKey);
  return { ...project, workspace, envs, env: envs[environments[0]] };
}

export const createFlag = (burgee, project, fields) =>
  create(burgee, `/projects/${project.id}/flags`, {
    key: unique("flag"),
    type: "boolean",
    defaultValue: false,
    ...fields,
  });

export const setState = async ({ root }, env, key, state) =>
  ok(await root.put(`/api/v1/envs/${env.id}/flags/${encodeURIComponent(key)}/state`, state));

export const evaluate = async (burgee, env, key, context = { key: "user-1" }) =>
  ok(await burgee.as(env.serverKey).post("/v1/evaluate", { flag_key: key, context }));

export async function createExperiment(burgee, flag, values) {
  const variants = values.map((value) => ({ key: String(value), value, percentage: 100 / values.length }));
  const fields = { name: unique("experiment"), variants };
  return (await create(burgee, `/flags/${flag.id}/experiments`, fields)).data;
}

export async function createMember(burgee, workspace, role) {
  const fields = { email: `${unique(role)}@example.com`, role };
  const member = await create(burgee, `/workspaces/${workspace.id}/members`, fields);
  return { ...member, client: burgee.as(member.token) };
}

export async function createToken(burgee, workspace, scope) {
  const fields = { name: unique("token"), actions: ["read", "write", "delete"], ...scope };
  const token = await create(burgee, `/workspaces/${workspace.id}/tokens`, fields);
  return { ...token, client: burgee.as(token.token) };
}
