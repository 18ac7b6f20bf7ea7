// Who may use each route. A row has one sign for each credential in world.js:
//
//   +  succeeds             R  403 insufficient_role    A  403 approval_not_supported    U  401
//   P  becomes a proposal   S  403 scope_denied         N  404                         O  403 own_proposal

import { reportOf } from "../in-process/reports.js";
import {
  fresh,
  newExperiment,
  newKey,
  newMetric,
  newRollout,
  newRules,
  newWebhook,
  nextNumber,
} from "./world.js";

// The columns: root | owner admin editor viewer | a token with every action, read, write, delete, off |
// for this and another project | environment | keys | gated | server, client, in-process and another
// environment's SDK key | another workspace's owner and token | none, made-up, expired, revoked, revoked SDK key
const ANYONE /*          */ = "+ ++++ +++++ ++ ++ ++ + ++++ ++ +++++";
const ANY_IDENTITY /*    */ = "+ ++++ +++++ ++ ++ ++ + SSSS ++ UUUUU";
const ANY_READER /*      */ = "+ ++++ ++SSS ++ ++ ++ + SSSS ++ UUUUU";
const ANY_MEMBER /*      */ = "+ ++++ SSSSS SS SS SS S SSSS +S UUUUU";
const COOKIE_ONLY /*     */ = "S SSSS SSSSS SS SS SS S SSSS SS UUUUU";
const ROOT /*            */ = "+ RRRR SSSSS SS SS SS S SSSS RS UUUUU";
const OWNERS /*          */ = "+ +RRR SSSSS SS SS SS S SSSS NN UUUUU";
const ADMINS /*          */ = "+ ++RR SSSSS SS SS SS S SSSS NN UUUUU";
const EDITORS /*         */ = "+ +++R SSSSS SS SS SS S SSSS NN UUUUU";
const REVIEWERS /*       */ = "O +++R SSSSS SS SS SS S SSSS NN UUUUU";
const REMAKE /*          */ = "P PPPR SSSSS SS SS SS S SSSS NN UUUUU";
const INSIDERS /*        */ = "+ ++++ +++++ ++ ++ ++ + SSSS NN UUUUU";
const READ_WORKSPACE /*  */ = "+ ++++ ++SSS ++ ++ ++ + SSSS NN UUUUU";
const READ_PROJECT /*    */ = "+ ++++ ++SSS +S ++ ++ + SSSS NN UUUUU";
const READ_WHOLE /*      */ = "+ ++++ ++SSS +S SS SS + SSSS NN UUUUU";
const READ_ITEM /*       */ = "+ ++++ ++SSS +S ++ +S + SSSS NN UUUUU";
const READ_ENV /*        */ = "+ ++++ ++SSS +S +S ++ + SSSS NN UUUUU";
const READ_STATE /*      */ = "+ ++++ ++SSS +S +S +S + SSSS NN UUUUU";
const PROBE /*           */ = "+ ++++ ++SSS +S +S ++ + +++S NN UUUUU";
const ADD_PROJECT /*     */ = "+ +++R +S+SS SS SS SS A SSSS NN UUUUU";
const WRITE_PROJECT /*   */ = "+ +++R +S+SS +S SS SS A SSSS NN UUUUU";
const DELETE_SHARED /*   */ = "+ +++R +SS+S +S SS SS A SSSS NN UUUUU";
const DESTROY /*         */ = "+ ++RR +SS+S +S SS SS A SSSS NN UUUUU";
const WRITE_ITEM /*      */ = "+ +++R +S+SS +S SS +S A SSSS NN UUUUU";
const DELETE_ITEM /*     */ = "+ +++R +SS+S +S SS +S A SSSS NN UUUUU";
const WRITE_RULES /*     */ = "+ +++R +S+SS +S +S +S P SSSS NN UUUUU";
const WRITE_STATE /*     */ = "+ +++R +S+SS +S +S +S A SSSS NN UUUUU";
const SWITCH_OFF /*      */ = "+ +++R +S+S+ +S +S +S A SSSS NN UUUUU";
const DELETE_STATE /*    */ = "+ +++R +SS+S +S +S +S A SSSS NN UUUUU";
const PROMOTE /*         */ = "+ +++R +SSSS +S SS +S A SSSS NN UUUUU";
const CANCEL /*          */ = "+ +++R SSSSS SS SS SS + SSSS NN UUUUU";
const ANY_SDK_KEY /*     */ = "U UUUU UUUUU UU UU UU U ++++ UU UUUUU";
const OWN_SDK_KEY /*     */ = "U UUUU UUUUU UU UU UU U +++S UU UUUUU";
const IN_PROCESS_KEY /*  */ = "U UUUU UUUUU UU UU UU U SS+S UU UUUUU";
const TRACK /*           */ = "U UUUU UUUUU UU UU UU U +++N UU UUUUU";

const named = () => ({ name: `name ${nextNumber()}` });
const described = () => ({ description: `text ${nextNumber()}` });
const newFlag = () => ({ key: newKey(), type: "boolean", defaultValue: false });
const newState = () => ({ defaultValue: false, rules: newRules() });
const inWorkspace = (w) => ({ workspace_id: w.workspace.id });
const inProject = (w) => ({ project_id: w.project.id });
const conversion = (_, { experimentId }) => ({ experiment_id: experimentId, variant_key: "on" });
const projectDocument = () => ({ formatVersion: 1, environments: [], segments: [], flags: [newFlag()] });
const unleashFile = () => ({ version: 1, features: [{ name: newKey(), enabled: true, strategies: [] }] });
const context = () => ({ context: { key: "ada", targetingKey: "ada" } });

// After who may, a row says how to call the route, each part as a function of the world:
//   body, query    what to send; `body` also gets the path parameters and the secret
//   on             path parameters, beyond the world's own ids and its flag
//   usesUp         the same, made anew after each success
//   destroys       a success ends the world
//   passes         the status that counts as success, if not a 2xx
const API = {
  "GET /workspaces": [ANY_IDENTITY],
  "POST /workspaces": [ROOT, { body: named }],
  "GET /workspaces/{workspaceId}": [INSIDERS],
  "PATCH /workspaces/{workspaceId}": [ADMINS, { body: named }],
  "DELETE /workspaces/{workspaceId}": [OWNERS, { destroys: true }],
  "GET /workspaces/{workspaceId}/audit-log": [ADMINS],
  "GET /workspaces/{workspaceId}/storage": [ADMINS],

  "POST /sessions": [ANY_MEMBER, { body: (_, { secret }) => ({ token: secret ?? "" }) }],
  "DELETE /sessions": [ANY_IDENTITY],
  "GET /me": [ANY_IDENTITY],
  "GET /sessions": [ANY_MEMBER],
  "DELETE /sessions/{sessionId}": [ANY_MEMBER, { on: (w) => ({ sessionId: w.flag.id }), passes: 404 }],
  "POST /sessions/link": [ROOT],
  "POST /sessions/terminal": [COOKIE_ONLY],
  "GET /sessions/workspaces": [ANY_MEMBER],
  "POST /sessions/switch": [COOKIE_ONLY, { body: (w) => ({ workspaceId: w.workspace.id }) }],

  // This instance has no provider. tests/sign-in/ has one.
  "GET /sign-in": [ANYONE],
  "GET /sign-in/oidc": [ANYONE, { passes: 404 }],
  "GET /sign-in/oidc/callback": [ANYONE, { passes: 401 }],
  "GET /sign-in/access": [ANYONE, { passes: 404 }],

  "GET /workspaces/{workspaceId}/members": [ADMINS],
  "POST /workspaces/{workspaceId}/members": [
    ADMINS,
    { body: () => ({ email: `${newKey()}@example.com`, role: "admin" }) },
  ],
  "GET /workspaces/{workspaceId}/members/{memberId}": [ADMINS, { on: fresh.member }],
  "PATCH /workspaces/{workspaceId}/members/{memberId}": [
    ADMINS,
    { on: fresh.member, body: () => ({ role: "editor" }) },
  ],
  "DELETE /workspaces/{workspaceId}/members/{memberId}": [ADMINS, { usesUp: fresh.member }],
  "POST /workspaces/{workspaceId}/members/{memberId}/token": [ADMINS, { on: fresh.member }],
  "POST /workspaces/{workspaceId}/members/{memberId}/link": [ADMINS, { on: fresh.member }],
  "DELETE /workspaces/{workspaceId}/members/{memberId}/sessions": [ADMINS, { on: fresh.member }],
  "DELETE /workspaces/{workspaceId}/members/{memberId}/identities": [ADMINS, { on: fresh.member }],
  "GET /workspaces/{workspaceId}/identities": [ADMINS],

  "GET /workspaces/{workspaceId}/tokens": [ADMINS],
  "POST /workspaces/{workspaceId}/tokens": [ADMINS, { body: () => ({ ...named(), actions: ["read"] }) }],
  "GET /workspaces/{workspaceId}/tokens/{tokenId}": [ADMINS, { on: fresh.token }],
  "PATCH /workspaces/{workspaceId}/tokens/{tokenId}": [ADMINS, { on: fresh.token, body: named }],
  "DELETE /workspaces/{workspaceId}/tokens/{tokenId}": [ADMINS, { usesUp: fresh.token }],

  "GET /envs/{envId}/keys": [ADMINS],
  "POST /envs/{envId}/keys": [ADMINS, { body: named }],
  "GET /envs/{envId}/keys/{keyId}": [ADMINS, { on: fresh.sdkKey }],
  "PATCH /envs/{envId}/keys/{keyId}": [ADMINS, { on: fresh.sdkKey, body: named }],
  "DELETE /envs/{envId}/keys/{keyId}": [ADMINS, { usesUp: fresh.sdkKey }],

  "GET /projects": [ANY_READER],
  "POST /projects": [ADD_PROJECT, { body: (w) => ({ workspaceId: w.workspace.id, key: newKey() }) }],
  "GET /projects/{projectId}": [READ_PROJECT],
  "PATCH /projects/{projectId}": [WRITE_PROJECT, { body: named }],
  "DELETE /projects/{projectId}": [DESTROY, { destroys: true }],
  "GET /projects/{projectId}/audit-log": [READ_PROJECT],

  "GET /projects/{projectId}/environments": [READ_PROJECT],
  "POST /projects/{projectId}/environments": [WRITE_PROJECT, { body: () => ({ key: newKey() }) }],
  "GET /envs/{envId}": [READ_ENV],
  "PATCH /envs/{envId}": [WRITE_PROJECT, { body: named }],
  "DELETE /envs/{envId}": [DESTROY, { destroys: true }],
  "GET /envs/{envId}/status": [READ_ENV],
  "GET /envs/{envId}/ruleset/version": [PROBE],
  "POST /envs/{envId}/evaluate": [PROBE, { body: context }],
  "POST /envs/{envId}/preview": [READ_STATE, { body: (w) => ({ key: w.flag.key, state: newState() }) }],
  "POST /envs/{envId}/summarize": [
    READ_STATE,
    { body: (w) => ({ key: w.flag.key, before: {}, after: { enabled: false } }) },
  ],
  "GET /envs/{envId}/versions": [READ_ENV],
  "GET /envs/{envId}/versions/{version}": [READ_ENV, { on: () => ({ version: 1 }) }],
  "POST /envs/{envId}/rollback": [WRITE_STATE, { body: (w) => ({ version: 2, keys: [w.flag.key] }) }],
  "POST /envs/{envId}/promote": [PROMOTE, { body: (w) => ({ from: w.staging.id, keys: [w.flag.key] }) }],

  "GET /projects/{projectId}/flags": [READ_PROJECT],
  "POST /projects/{projectId}/flags": [WRITE_ITEM, { body: newFlag }],
  "GET /projects/{projectId}/flags/{key}": [READ_ITEM],
  "PATCH /projects/{projectId}/flags/{key}": [WRITE_ITEM, { body: described }],
  "DELETE /projects/{projectId}/flags/{key}": [DELETE_ITEM, { usesUp: fresh.flag }],
  "GET /projects/{projectId}/flags/{key}/references": [READ_ITEM],
  "GET /envs/{envId}/flags": [READ_ENV],
  "GET /envs/{envId}/flags/{key}": [READ_STATE],
  "PUT /envs/{envId}/flags/{key}/state": [WRITE_RULES, { body: newState }],
  "POST /envs/{envId}/flags/{key}/off": [SWITCH_OFF, { on: fresh.flag }],
  "POST /envs/{envId}/flags/{key}/on": [WRITE_STATE],

  "GET /projects/{projectId}/configs": [READ_PROJECT],
  "POST /projects/{projectId}/configs": [WRITE_ITEM, { body: newFlag }],
  "GET /projects/{projectId}/configs/{key}": [READ_ITEM, { on: fresh.config }],
  "PATCH /projects/{projectId}/configs/{key}": [WRITE_ITEM, { on: fresh.config, body: described }],
  "DELETE /projects/{projectId}/configs/{key}": [DELETE_ITEM, { usesUp: fresh.config }],
  "GET /projects/{projectId}/configs/{key}/references": [READ_ITEM, { on: fresh.config }],
  "GET /envs/{envId}/configs": [READ_ENV],
  "GET /envs/{envId}/configs/{key}": [READ_STATE, { on: fresh.config }],
  "PUT /envs/{envId}/configs/{key}/state": [WRITE_RULES, { on: fresh.config, body: newState }],
  "POST /envs/{envId}/configs/{key}/off": [SWITCH_OFF, { on: fresh.config }],
  "POST /envs/{envId}/configs/{key}/on": [WRITE_STATE, { on: fresh.config }],

  "GET /projects/{projectId}/segments": [READ_PROJECT],
  "POST /projects/{projectId}/segments": [WRITE_ITEM, { body: () => ({ key: newKey() }) }],
  "GET /projects/{projectId}/segments/{key}": [READ_ITEM, { on: fresh.segment }],
  "PATCH /projects/{projectId}/segments/{key}": [WRITE_ITEM, { on: fresh.segment, body: described }],
  "DELETE /projects/{projectId}/segments/{key}": [DELETE_ITEM, { usesUp: fresh.segment }],
  "GET /projects/{projectId}/segments/{key}/references": [READ_ITEM, { on: fresh.segment }],
  "GET /envs/{envId}/segments": [READ_ENV],
  "GET /envs/{envId}/segments/{key}": [READ_STATE, { on: fresh.segment }],
  "GET /envs/{envId}/segments/{key}/references": [READ_STATE, { on: fresh.segment }],
  "PUT /envs/{envId}/segments/{key}/state": [
    WRITE_RULES,
    { on: fresh.segment, body: () => ({ rules: [{ if: newRules()[0].if }] }) },
  ],

  "GET /flags": [READ_PROJECT, { query: inProject }],
  "POST /flags": [WRITE_ITEM, { body: (w) => ({ ...inProject(w), ...named(), key: newKey() }) }],
  "GET /flags/{flagId}": [READ_ITEM],
  "PATCH /flags/{flagId}": [WRITE_ITEM, { body: described }],
  "DELETE /flags/{flagId}": [WRITE_ITEM, { usesUp: (w) => fresh.flag(w, { status: "archived" }) }],
  "POST /flags/{flagId}/toggle": [WRITE_ITEM, { on: fresh.flag }],
  "GET /flags/{flagId}/audit-log": [READ_ITEM],
  "POST /flags/evaluate": [READ_ENV, { body: inProject }],
  "GET /flags/bootstrap": [READ_ENV, { query: inProject }],

  "GET /flags/{flagId}/analytics": [READ_ITEM],
  "GET /projects/{projectId}/usage": [READ_PROJECT],
  "GET /projects/{projectId}/stale-flags": [READ_PROJECT],

  "GET /projects/{projectId}/metrics": [READ_PROJECT],
  "POST /projects/{projectId}/metrics": [WRITE_PROJECT, { body: newMetric }],
  "GET /projects/{projectId}/metrics/{metricKey}": [READ_PROJECT, { on: fresh.metric }],
  "PATCH /projects/{projectId}/metrics/{metricKey}": [WRITE_PROJECT, { on: fresh.metric, body: named }],
  "DELETE /projects/{projectId}/metrics/{metricKey}": [DELETE_SHARED, { usesUp: fresh.metric }],

  "GET /projects/{projectId}/experiments": [READ_PROJECT],
  "GET /flags/{flagId}/experiments": [READ_ITEM],
  "POST /flags/{flagId}/experiments": [WRITE_STATE, { on: fresh.flag, body: newExperiment }],
  "GET /experiments/{experimentId}": [READ_STATE, { on: fresh.draft }],
  "PATCH /experiments/{experimentId}": [WRITE_STATE, { on: fresh.draft, body: named }],
  "DELETE /experiments/{experimentId}": [DELETE_STATE, { usesUp: fresh.draft }],
  "POST /experiments/{experimentId}/start": [WRITE_STATE, { usesUp: fresh.draft }],
  "POST /experiments/{experimentId}/stop": [WRITE_STATE, { usesUp: fresh.experiment }],
  "GET /experiments/{experimentId}/results": [READ_STATE, { on: fresh.experiment }],
  "GET /experiments/{experimentId}/results/history": [READ_STATE, { on: fresh.experiment }],
  "POST /experiments/{experimentId}/ship": [
    WRITE_STATE,
    { usesUp: fresh.experiment, body: () => ({ variant: "on" }) },
  ],
  "POST /flags/track": [WRITE_STATE, { on: fresh.experiment, body: conversion }],

  "GET /projects/{projectId}/rollouts": [READ_PROJECT],
  "GET /envs/{envId}/flags/{key}/rollouts": [READ_STATE],
  "POST /envs/{envId}/flags/{key}/rollouts": [WRITE_STATE, { usesUp: fresh.guardedFlag, body: newRollout }],
  "GET /envs/{envId}/configs/{key}/rollouts": [READ_STATE, { on: fresh.config }],
  "POST /envs/{envId}/configs/{key}/rollouts": [
    WRITE_STATE,
    { usesUp: fresh.guardedConfig, body: newRollout },
  ],
  "GET /rollouts/{rolloutId}": [READ_STATE, { on: fresh.rollout }],
  "POST /rollouts/{rolloutId}/pause": [WRITE_STATE, { usesUp: fresh.rollout }],
  "POST /rollouts/{rolloutId}/resume": [WRITE_STATE, { usesUp: fresh.pausedRollout }],
  "POST /rollouts/{rolloutId}/roll-back": [SWITCH_OFF, { usesUp: fresh.rollout }],

  "GET /projects/{projectId}/export": [READ_WHOLE],
  "PUT /projects/{projectId}/export": [WRITE_PROJECT, { body: projectDocument }],
  "POST /envs/{envId}/import": [WRITE_ITEM, { query: () => ({ format: "unleash" }), body: unleashFile }],

  "GET /projects/{projectId}/webhooks": [ADMINS],
  "POST /projects/{projectId}/webhooks": [ADMINS, { on: fresh.project, body: newWebhook }],
  "GET /projects/{projectId}/webhooks/{webhookId}": [ADMINS, { on: fresh.webhook }],
  "PATCH /projects/{projectId}/webhooks/{webhookId}": [ADMINS, { on: fresh.webhook, body: newWebhook }],
  "DELETE /projects/{projectId}/webhooks/{webhookId}": [ADMINS, { usesUp: fresh.webhook }],
  "POST /projects/{projectId}/webhooks/{webhookId}/secret": [ADMINS, { on: fresh.webhook }],
  "POST /projects/{projectId}/webhooks/{webhookId}/test": [ADMINS, { on: fresh.webhook }],
  "GET /projects/{projectId}/webhooks/{webhookId}/deliveries": [ADMINS, { on: fresh.webhook }],
  "POST /projects/{projectId}/webhooks/{webhookId}/deliveries/{deliveryId}/resend": [
    ADMINS,
    { on: fresh.delivery },
  ],
  "POST /projects/{projectId}/webhooks/{webhookId}/deliveries/{deliveryId}/skip": [
    ADMINS,
    { usesUp: fresh.delivery },
  ],
  "DELETE /projects/{projectId}/webhooks/{webhookId}/backlog": [ADMINS, { on: fresh.delivery }],

  "GET /feature-flags": [READ_WORKSPACE, { query: inWorkspace }],
  "POST /feature-flags": [ADMINS, { query: inWorkspace, body: () => ({ key: newKey() }) }],
  "PATCH /feature-flags/{key}": [ADMINS, { on: fresh.workspaceFlag, query: inWorkspace, body: described }],
  "DELETE /feature-flags/{key}": [ADMINS, { usesUp: fresh.workspaceFlag, query: inWorkspace }],
  "PUT /feature-flags/{key}/override": [
    ADMINS,
    { on: fresh.workspaceFlag, query: inWorkspace, body: () => ({ enabled: true }) },
  ],
  "DELETE /feature-flags/{key}/override": [ADMINS, { on: fresh.workspaceFlag, query: inWorkspace }],
  "GET /ws": [READ_WORKSPACE, { query: inWorkspace, passes: 426 }],

  "GET /proposals": [READ_ENV, { query: (w) => ({ envId: w.env.id }) }],
  "GET /proposals/{proposalId}": [READ_STATE, { on: fresh.proposal }],
  "POST /proposals/{proposalId}/approve": [REVIEWERS, { on: fresh.proposal }],
  "POST /proposals/{proposalId}/reject": [REVIEWERS, { usesUp: fresh.proposal }],
  "POST /proposals/{proposalId}/remake": [REMAKE, { on: fresh.proposal }],
  "POST /proposals/{proposalId}/apply": [EDITORS, { usesUp: fresh.proposal }],
  "POST /proposals/{proposalId}/cancel": [CANCEL, { usesUp: fresh.proposal }],
};

export const ROUTES = {
  "GET /health": [ANYONE],
  "GET /openapi.json": [ANYONE],
  "POST /v1/evaluate": [ANY_SDK_KEY, { body: (w) => ({ flag_key: w.flag.key, ...context() }) }],
  "POST /v1/evaluate/bulk": [ANY_SDK_KEY, { body: context }],
  "GET /v1/client/{envKey}/flags": [OWN_SDK_KEY],
  "GET /v1/stream/{envKey}": [OWN_SDK_KEY],
  "GET /v1/ruleset": [IN_PROCESS_KEY],
  "POST /v1/reports": [IN_PROCESS_KEY, { body: () => reportOf({}) }],
  "POST /v1/events": [ANY_SDK_KEY, { body: () => ({ events: [] }), passes: 202 }],
  "POST /v1/track": [TRACK, { on: fresh.experiment, body: conversion }],
  "POST /ofrep/v1/evaluate/flags": [ANY_SDK_KEY, { body: context }],
  "POST /ofrep/v1/evaluate/flags/{key}": [ANY_SDK_KEY, { body: context }],
  "GET /ofrep/v1/events": [ANY_SDK_KEY],
  ...Object.fromEntries(Object.entries(API).map(([route, row]) => [route.replace(" ", " /api/v1"), row])),
};
