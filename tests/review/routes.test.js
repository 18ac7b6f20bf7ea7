// No route goes round review: each that writes, with each kind of credential, against a protected environment.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { attempt } from "../access/attempt.js";
import { ROUTES } from "../access/routes.js";
import { createWorld, CREDENTIALS, fresh, newKey, newRules } from "../access/world.js";
import {
  createFlag,
  createSegment,
  ok,
  protect,
  serving,
  setState,
  startBurgee,
  versionOf,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const world = await createWorld(burgee);
const NAMES = Object.keys(CREDENTIALS);
const secrets = {};
for (const name of NAMES) secrets[name] = await CREDENTIALS[name](world);

const onForAll = () => ({ key: newKey(), type: "boolean", defaultValue: true });
const switchedOff = (kind, make) => async (w) => {
  const parameters = await make(w);
  ok(await w.api.post(`/envs/${w.env.id}/${kind}/${parameters.key}/off`));
  return parameters;
};
async function changedIn(w, env) {
  const { key } = await createFlag(burgee, w.project, { key: newKey() });
  const version = await versionOf(burgee, w.env);
  await setState(burgee, env, key, serving(false, { rules: newRules() }));
  return { key, version };
}

/** These could alter what production serves. Each has what to send, where the access table's request would not. */
const REVIEWED = {
  "POST /envs/{envId}/rollback": {
    on: (w) => changedIn(w, w.env),
    body: (_, { version, key }) => ({ version, keys: [key] }),
  },
  "POST /envs/{envId}/promote": {
    on: (w) => changedIn(w, w.staging),
    body: (w, { key }) => ({ from: w.staging.id, keys: [key] }),
  },
  "POST /envs/{envId}/import": {},
  "PUT /projects/{projectId}/export": {
    body: (w) => ({
      formatVersion: 1,
      environments: [],
      segments: [],
      flags: [{ key: w.flag.key, type: "boolean", status: "archived" }],
    }),
  },
  ...Object.fromEntries(
    Object.entries({ flags: fresh.flag, configs: fresh.config }).flatMap(([kind, make]) => [
      [`POST /projects/{projectId}/${kind}`, { body: onForAll }],
      [`PATCH /projects/{projectId}/${kind}/{key}`, { body: () => ({ fallbackValue: true }) }],
      [`DELETE /projects/{projectId}/${kind}/{key}`, {}],
      [`PUT /envs/{envId}/${kind}/{key}/state`, {}],
      [`POST /envs/{envId}/${kind}/{key}/on`, { on: switchedOff(kind, make) }],
      [`POST /envs/{envId}/${kind}/{key}/rollouts`, {}],
    ]),
  ),
  "POST /projects/{projectId}/segments": { body: () => ({ key: newKey(), allowList: ["ada"] }) },
  "DELETE /projects/{projectId}/segments/{key}": {
    on: (w) => createSegment(burgee, w.project, { key: newKey(), allowList: ["ada"] }),
  },
  "PUT /envs/{envId}/segments/{key}/state": {},
  "POST /flags": {
    body: (w) => ({
      project_id: w.project.id,
      key: newKey(),
      name: "On",
      default_value: true,
      enabled: true,
    }),
  },
  "PATCH /flags/{flagId}": { body: () => ({ scheduled_at: "2099-01-01T00:00:00Z" }) },
  "DELETE /flags/{flagId}": {},
  "POST /flags/{flagId}/toggle": {},
  "POST /experiments/{experimentId}/start": {},
  "POST /experiments/{experimentId}/stop": {},
  "POST /experiments/{experimentId}/ship": {},
  "POST /proposals/{proposalId}/remake": {},
};

/** These are refused with a 409. */
const REFUSED = {
  "DELETE /envs/{envId}": "environment_protected",
  "DELETE /projects/{projectId}": "environment_protected",
  "DELETE /workspaces/{workspaceId}": "environment_protected",
  "POST /proposals/{proposalId}/apply": "approvals_missing",
};

const SWITCH_OFF = ["POST /envs/{envId}/flags/{key}/off", "POST /envs/{envId}/configs/{key}/off"];

const ROLL_BACK = "POST /rollouts/{rolloutId}/roll-back";

/** These steer a rollout whose plan has been reviewed. They can be tried, but never wait. */
const STEERING = [ROLL_BACK, "POST /rollouts/{rolloutId}/pause", "POST /rollouts/{rolloutId}/resume"];

/** These cannot alter what an environment serves, and go through as ever. */
const HARMLESS = `
  POST /workspaces, PATCH /workspaces/{workspaceId}, POST /sessions, DELETE /sessions,
  POST /workspaces/{workspaceId}/members, PATCH /workspaces/{workspaceId}/members/{memberId},
  DELETE /workspaces/{workspaceId}/members/{memberId}, POST /workspaces/{workspaceId}/members/{memberId}/token,
  POST /workspaces/{workspaceId}/tokens, PATCH /workspaces/{workspaceId}/tokens/{tokenId},
  DELETE /workspaces/{workspaceId}/tokens/{tokenId},
  POST /envs/{envId}/keys, PATCH /envs/{envId}/keys/{keyId}, DELETE /envs/{envId}/keys/{keyId},
  POST /projects, PATCH /projects/{projectId}, POST /projects/{projectId}/environments, PATCH /envs/{envId},
  PATCH /projects/{projectId}/segments/{key},
  POST /flags/{flagId}/experiments, PATCH /experiments/{experimentId}, DELETE /experiments/{experimentId},
  POST /flags/track, POST /v1/track, POST /v1/reports, POST /v1/events,
  POST /projects/{projectId}/metrics, PATCH /projects/{projectId}/metrics/{metricKey},
  DELETE /projects/{projectId}/metrics/{metricKey},
  POST /projects/{projectId}/webhooks, PATCH /projects/{projectId}/webhooks/{webhookId},
  DELETE /projects/{projectId}/webhooks/{webhookId}, DELETE /projects/{projectId}/webhooks/{webhookId}/backlog,
  POST /projects/{projectId}/webhooks/{webhookId}/secret, POST /projects/{projectId}/webhooks/{webhookId}/test,
  POST /projects/{projectId}/webhooks/{webhookId}/deliveries/{deliveryId}/resend,
  POST /projects/{projectId}/webhooks/{webhookId}/deliveries/{deliveryId}/skip,
  POST /sessions/link, POST /sessions/switch, POST /sessions/terminal, DELETE /sessions/{sessionId},
  POST /workspaces/{workspaceId}/members/{memberId}/link,
  DELETE /workspaces/{workspaceId}/members/{memberId}/identities,
  DELETE /workspaces/{workspaceId}/members/{memberId}/sessions,
  POST /feature-flags, PATCH /feature-flags/{key}, DELETE /feature-flags/{key},
  PUT /feature-flags/{key}/override, DELETE /feature-flags/{key}/override,
  POST /proposals/{proposalId}/approve, POST /proposals/{proposalId}/reject, POST /proposals/{proposalId}/cancel`
  .trim()
  .split(/,\s+/);

/** These only read, although they are POSTs. */
const READS = /\/(evaluate|preview|summarize)(\/|$)/;

const { paths } = ok(await burgee.as().get("/openapi.json"));
const WRITES = Object.entries(paths)
  .flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
  )
  .filter(({ method, path }) => method !== "get" && !READS.test(path))
  .map(({ method, path, operation }) => ({ route: `${method.toUpperCase()} ${path}`, operation }));
const short = (route) => route.replace(" /api/v1", " ");

const one = (query, ...values) =>
  burgee.db
    .prepare(query)
    .bind(...values)
    .first();
const production = () =>
  one(
    `SELECT version, protection, (SELECT count(due_ms) FROM items) AS schedules,
            (SELECT total(revision) FROM states WHERE env_id = ?1) AS states
     FROM environments WHERE id = ?1`,
    world.env.id,
  );
const newestEntry = () => one("SELECT max(seq) FROM audit");

async function unprotected(make) {
  await protect(burgee, world.env, 0);
  const parameters = await make?.(world);
  await protect(burgee, world.env);
  return parameters;
}

test("every route that writes is known here", () => {
  const known = [...Object.keys({ ...REVIEWED, ...REFUSED }), ...SWITCH_OFF, ...STEERING, ...HARMLESS];
  assert.deepEqual(WRITES.map(({ route }) => short(route)).toSorted(), known.toSorted());
});

for (const { route, operation } of WRITES) {
  const [name, [row, usual = {}]] = [short(route), ROUTES[route]];
  const call = { ...usual, ...REVIEWED[name] };
  const signs = row.replaceAll(" ", "");

  test(`${name} leaves a protected environment as it is`, async () => {
    const outcome = name in REVIEWED ? "P" : name in REFUSED ? `409 ${REFUSED[name]}` : "+";
    const expected = Object.fromEntries(
      NAMES.map((who, column) => [who, signs[column] === "+" ? outcome : signs[column]]),
    );
    const actual = {};
    let parameters = await unprotected(call.on ?? call.usesUp);
    const tryAs = async (who) => (actual[who] = await attempt(route, call, world, parameters, secrets[who]));

    const before = await production();
    await Promise.all(NAMES.filter((who) => expected[who] !== "+").map(tryAs));
    assert.deepEqual(await production(), before);
    for (const who of NAMES.filter((who) => expected[who] === "+")) {
      if (call.usesUp) parameters = await unprotected(call.usesUp);
      const { version, ...rest } = await production();
      await tryAs(who);
      if (SWITCH_OFF.includes(name)) assert.equal((await production()).version, before.version + 1);
      else if (name === ROLL_BACK) assert.equal((await production()).version, version + 1);
      else assert.deepEqual(await production(), { version, ...rest });
    }
    assert.deepEqual(actual, expected);
  });

  test(`${name} honours dryRun, propose and applyAt, or refuses them`, async () => {
    const honours = operation.parameters.some((parameter) => parameter.name === "dryRun");
    assert.ok(honours || !(name in REVIEWED || SWITCH_OFF.includes(name)));
    const parameters = await unprotected(call.on ?? call.usesUp);
    // A route that takes only a cookie admits none of these, but checks its query first.
    const secret = secrets[NAMES[signs.search(/[+P]/)] ?? "root"];
    const sendWith = (extra) =>
      attempt(
        route,
        { ...call, query: (w) => ({ ...call.query?.(w), ...extra }) },
        world,
        parameters,
        secret,
      );
    const [entry, before] = [await newestEntry(), await production()];
    assert.equal(await sendWith({ dryRun: true }), honours ? "+" : "400 invalid_request");
    assert.deepEqual(await newestEntry(), entry);
    for (const extra of [{ propose: true }, { applyAt: "2099-01-01T00:00:00Z" }]) {
      assert.equal(await sendWith(extra), honours && !STEERING.includes(name) ? "P" : "400 invalid_request");
    }
    assert.deepEqual(await production(), before);
  });
}
