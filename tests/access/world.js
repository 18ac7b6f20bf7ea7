// A workspace with something of every kind in it, and every kind of credential to try on it.

import {
  ADMIN_TOKEN,
  created,
  createFlag,
  createFlagById,
  createMember,
  createProject,
  createSdkKey,
  createSegment,
  createToken,
  createWorkspace,
  eventually,
  ok,
  v1,
} from "../api/support.js";

const member = (role) => async (w) => (await createMember(w.burgee, w.workspace, role)).token;
const token = (limits) => async (w) => (await createToken(w.burgee, w.workspace, await limits(w))).token;
const anotherProject = (w) => createProject(w.burgee, { workspace: w.workspace, environments: [] });

/** In the order of the columns in routes.js. Each makes a secret, given a world. */
export const CREDENTIALS = {
  root: () => ADMIN_TOKEN,

  owner: member("owner"),
  admin: member("admin"),
  editor: member("editor"),
  viewer: member("viewer"),

  "token with every action": token(() => ({})),
  "token that reads": token(() => ({ actions: ["read"] })),
  "token that writes": token(() => ({ actions: ["write"] })),
  "token that deletes": token(() => ({ actions: ["delete"] })),
  "token that switches off": token(() => ({ actions: ["off"] })),

  "token for this project": token((w) => ({ projectId: w.project.id })),
  "token for another project": token(async (w) => ({ projectId: (await anotherProject(w)).id })),

  "token for this environment": token((w) => ({ envId: w.env.id })),
  "token for another environment": token((w) => ({ envId: w.staging.id })),

  "token for these keys": token(() => ({ keys: ["pay.*"] })),
  "token for other keys": token(() => ({ keys: ["search.*"] })),

  "gated token": (w) => w.gated.token,

  "server key": (w) => w.env.serverKey,
  "client key": (w) => w.env.clientKey,
  "in-process key": async (w) => (await createSdkKey(w.burgee, w.env, "in-process")).key,
  "another environment's key": (w) => w.staging.serverKey,

  "another workspace's owner": async (w) =>
    member("owner")({ ...w, workspace: await createWorkspace(w.burgee) }),
  "another workspace's token": async (w) =>
    token(() => ({}))({ ...w, workspace: await createWorkspace(w.burgee) }),

  none: () => undefined,
  "made-up token": () => "bg_token_0_0_0",
  async "expired token"(w) {
    const secret = await token(() => ({ expiresAt: new Date(w.burgee.now() + 60_000).toISOString() }))(w);
    await w.burgee.advanceClock(60_000);
    return secret;
  },
  async "revoked token"(w) {
    const revoked = await createToken(w.burgee, w.workspace);
    ok(await w.api.delete(`/workspaces/${w.workspace.id}/tokens/${revoked.id}`));
    return revoked.token;
  },
  async "revoked SDK key"(w) {
    const revoked = await createSdkKey(w.burgee, w.env);
    ok(await w.api.delete(`/envs/${w.env.id}/keys/${revoked.id}`));
    return revoked.key;
  },
};

let counter = 0;
export const nextNumber = () => (counter += 1);
export const newKey = () => `pay.${nextNumber()}`;
export const newRules = () => [{ if: { field: "n", $equals: nextNumber() }, value: true }];
export const newMetric = () => ({ key: newKey(), kind: "count", better: "lower" });
export const newExperiment = () => ({
  name: "Trial",
  variants: [
    { key: "off", value: false, percentage: 50 },
    { key: "on", value: true, percentage: 50 },
  ],
});
/** It points at Burgee's own port, which refuses each delivery. */
export const newWebhook = (w) => ({ url: `${w.burgee.url}/health`, events: ["project.updated"] });

export const newRollout = (_, { guard }) => ({
  value: true,
  steps: [{ percent: 5, holdSeconds: 86_400 }],
  guards: [guard],
});

/** A project has few rollouts at a time, so this takes the earlier ones back. */
async function prepareRollout(w) {
  const earlier = ok(await w.api.get(`/projects/${w.project.id}/rollouts`)).filter(({ endedAt }) => !endedAt);
  for (const { id } of earlier) ok(await w.api.post(`/rollouts/${id}/roll-back`));
  const metric = { key: "pay.errors", kind: "conversion", better: "lower" };
  w.guard ??= created(await w.api.post(`/projects/${w.project.id}/metrics`, metric)).key;
  return { guard: w.guard };
}

/** Makers of the things that a route may use up. Each gives the path parameters that name it. */
export const fresh = {
  async flag(w, fields) {
    const { id, key } = await createFlagById(w.burgee, w.project, { key: newKey(), ...fields });
    return { flagId: id, key };
  },
  async config(w) {
    const fields = { key: newKey(), type: "boolean", defaultValue: false };
    return { key: created(await w.api.post(`/projects/${w.project.id}/configs`, fields)).key };
  },
  segment: async (w) => ({ key: (await createSegment(w.burgee, w.project, { key: newKey() })).key }),
  metric: async (w) => ({
    metricKey: created(await w.api.post(`/projects/${w.project.id}/metrics`, newMetric())).key,
  }),
  workspaceFlag: async (w) => ({ key: created(await w.api.post("/feature-flags", { key: newKey() })).key }),
  member: async (w) => ({ memberId: (await createMember(w.burgee, w.workspace, "viewer")).id }),
  token: async (w) => ({ tokenId: (await createToken(w.burgee, w.workspace)).id }),
  sdkKey: async (w) => ({ keyId: (await createSdkKey(w.burgee, w.env)).id }),
  async draft(w) {
    const { flagId } = await fresh.flag(w, { client_visible: true });
    return {
      experimentId: created(await w.api.post(`/flags/${flagId}/experiments`, newExperiment())).data.id,
    };
  },
  async experiment(w) {
    const draft = await fresh.draft(w);
    ok(await w.api.post(`/experiments/${draft.experimentId}/start`));
    return draft;
  },
  project: async (w) => ({ projectId: (await anotherProject(w)).id }),
  async webhook(w) {
    const { projectId } = await fresh.project(w);
    const { id } = created(await w.api.post(`/projects/${projectId}/webhooks`, newWebhook(w)));
    return { projectId, webhookId: id };
  },
  async delivery(w) {
    const { projectId, webhookId } = await fresh.webhook(w);
    ok(await w.api.patch(`/projects/${projectId}`, { name: "Renamed" }));
    const deliveries = `/projects/${projectId}/webhooks/${webhookId}/deliveries`;
    return {
      projectId,
      webhookId,
      deliveryId: await eventually(async () => ok(await w.api.get(deliveries))[0].id),
    };
  },
  guardedFlag: async (w) => ({
    ...(await prepareRollout(w)),
    key: (await createFlag(w.burgee, w.project, { key: newKey() })).key,
  }),
  guardedConfig: async (w) => ({ ...(await prepareRollout(w)), ...(await fresh.config(w)) }),
  async rollout(w) {
    const flag = await fresh.guardedFlag(w);
    const path = `/envs/${w.env.id}/flags/${flag.key}/rollouts`;
    return { rolloutId: created(await w.api.post(path, newRollout(w, flag))).id };
  },
  async pausedRollout(w) {
    const rollout = await fresh.rollout(w);
    ok(await w.api.post(`/rollouts/${rollout.rolloutId}/pause`));
    return rollout;
  },
  async proposal(w) {
    const path = `/envs/${w.env.id}/flags/${w.flag.key}/state`;
    return {
      proposalId: ok(await v1(w.gated.client).put(path, { defaultValue: false, rules: newRules() })).id,
    };
  },
};

export async function createWorld(burgee) {
  const workspace = await createWorkspace(burgee, { strictRateLimit: 0 });
  const project = await createProject(burgee, { workspace, environments: ["production", "staging"] });
  return {
    burgee,
    api: v1(burgee.root),
    workspace,
    project,
    env: project.envs.production,
    staging: project.envs.staging,
    flag: await createFlag(burgee, project, { key: "pay.flag", clientVisible: true }),
    gated: await createToken(burgee, workspace, { requireApproval: true }),
  };
}
