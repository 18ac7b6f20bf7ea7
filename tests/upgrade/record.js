// Adds a fixture for the present release: `npx node tests/upgrade/record.js <name>`.
// Do so when a stored format changes. A fixture that has been released is never edited or removed.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import {
  createFlag,
  createMember,
  createProject,
  createToken,
  eventually,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";
import { answers } from "./answers.js";
import { dumpDatabases } from "./stored.js";

const name = process.argv[2];
if (!name) throw new Error("Name the fixture, as in: npx node tests/upgrade/record.js format-2");
const stateDir = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-fixture-"));
const burgee = await startBurgee({ stateDir, faults: true });
const { root } = burgee;
const post = async (route, body) => ok(await root.post(`/api/v1${route}`, body));
const get = async (route) => ok(await root.get(`/api/v1${route}`));

const project = await createProject(burgee, { key: "shop" });
const { env, workspace } = project;
await post(`/projects/${project.id}/segments`, {
  key: "beta",
  rules: [{ if: { field: "email", $endsWith: "@example.com" } }],
  allowList: Array.from({ length: 120 }, (_, n) => `user-${n * 3}`),
  denyList: ["user-12"],
});
const flag = (key, fields) => createFlag(burgee, project, { key, ...fields });
const arms = ["a", "b"].map((variant) => ({ variant, value: variant, weight: 50 }));
const renamed = await flag("old-name", {
  rules: [
    { if: { $segment: "beta" }, value: true },
    { value: true, rolloutPercent: 30 },
  ],
});
await flag("dependent", { defaultValue: true, prerequisites: [{ key: "old-name" }], clientVisible: true });
await flag("split", { type: "string", defaultValue: "", rules: [{ split: arms, bucketBy: "company.id" }] });
await flag("versions", {
  rules: [
    {
      if: {
        $and: [
          { field: "app", $semverGte: "1.2" },
          { field: "email", $matches: "user-.[05]@.*" },
        ],
      },
      value: true,
    },
  ],
});
for (const key of ["left", "right"]) await flag(key, { defaultValue: true, mutexGroup: "layout" });
await post(`/projects/${project.id}/configs`, {
  key: "limits",
  type: "json",
  defaultValue: { items: 5 },
  jsonSchema: { required: ["items"] },
});
await post("/flags", {
  project_id: project.id,
  key: "later",
  name: "Later",
  scheduled_at: "2180-01-01T00:00:00Z",
});
for (const format of ["unleash", "launchdarkly"]) {
  const file = fs.readFileSync(new URL(`../../fuzz/seeds/imports/${format}.json`, import.meta.url));
  await post(`/envs/${env.id}/import?format=${format}`, file);
}
ok(await root.patch(`/api/v1/flags/${renamed.id}`, { key: "größe" }));
await flag("old-name", { rules: [{ value: true, rolloutPercent: 30 }] });
await post("/flags", {
  project_id: project.id,
  key: "true-when-on",
  name: "True when on",
  default_value: true,
});
const revenue = { key: "revenue", event: "purchase", kind: "sum", better: "higher", cap: 50 };
await post(`/projects/${project.id}/metrics`, revenue);
const exported = {
  document: await get(`/projects/${project.id}/export`),
  answers: await answers(burgee, env.serverKey),
};

const tested = await flag("tested", { type: "string", defaultValue: "" });
const variants = arms.map(({ variant, value }) => ({ key: variant, value, percentage: 50 }));
const experiment = (await post(`/flags/${tested.id}/experiments`, { name: "Test", variants })).data;
await post(`/experiments/${experiment.id}/start`);
const priced = await flag("priced", { type: "string", defaultValue: "" });
const measured = (
  await post(`/flags/${priced.id}/experiments`, { name: "Price", variants, metrics: ["revenue"] })
).data;
await post(`/experiments/${measured.id}/start`);
await setState(burgee, env, "left", { rules: [], defaultValue: true, offValue: false });
await post(`/feature-flags?workspace_id=${workspace.id}`, { key: "new-ui" });
ok(await root.put(`/api/v1/feature-flags/new-ui/override?workspace_id=${workspace.id}`, { enabled: true }));
const member = await createMember(burgee, workspace, "owner");
const gated = await createToken(burgee, workspace, { requireApproval: true, keys: ["sp*"] });
ok(await gated.client.put(`/api/v1/envs/${env.id}/flags/split/state`, { rules: [], defaultValue: "" }));
await post(`/feature-flags?workspace_id=${workspace.id}`, { key: "nobody", enabled: true, percentage: 50 });
ok(await root.patch(`/api/v1/feature-flags/nobody?workspace_id=${workspace.id}`, { percentage: 0 }));
await createToken(burgee, workspace, { actions: ["off"] });

// A sign-in, and a link that is still to be used.
const memberLink = () => post(`/workspaces/${workspace.id}/members/${member.id}/link`);
const secretOf = ({ url }) => new URL(url).hash.slice(1);
const signedIn = await burgee.as().post("/api/v1/sessions", { token: secretOf(await memberLink()) });
const signIn = {
  cookie: signedIn.headers.get("set-cookie").split(";")[0],
  link: secretOf(await memberLink()),
};

// A guarded rollout that is paused, and one that waits as a proposal.
await post(`/projects/${project.id}/metrics`, { key: "crashes", kind: "conversion", better: "lower" });
const plan = {
  value: true,
  if: { field: "plan", $in: ["free", "pro"] },
  steps: [{ percent: 40, holdSeconds: 86_400 }],
  guards: ["crashes"],
};
for (const key of ["guarded", "to-be-guarded"]) await flag(key);
const rollout = await post(`/envs/${env.id}/flags/guarded/rollouts`, plan);
await post(`/rollouts/${rollout.id}/pause`);
await post(`/envs/${env.id}/flags/to-be-guarded/rollouts?propose=true`, plan);

// A scheduled promotion, approved by a viewer with a grant.
const canary = await post(`/projects/${project.id}/environments`, { key: "canary" });
ok(await root.patch(`/api/v1/envs/${canary.id}?comment=Careful`, { protection: { approvals: 1 } }));
const reviewer = await createMember(burgee, workspace, "viewer");
const grants = [{ projectId: project.id, envId: canary.id, role: "editor" }];
ok(await root.patch(`/api/v1/workspaces/${workspace.id}/members/${reviewer.id}`, { grants }));
const promotion = await post(`/envs/${canary.id}/promote?applyAt=2180-01-01T00:00:00Z&comment=Launch`, {
  from: env.id,
  keys: ["größe", "dependent"],
});
ok(await reviewer.client.post(`/api/v1/proposals/${promotion.id}/approve`, { comment: "Fine" }));

// A paused webhook with a failed delivery, two secrets and an event that waits. Burgee's own port refuses the test.
const webhooks = `/projects/${project.id}/webhooks`;
const webhook = `${webhooks}/${(await post(webhooks, { url: `${burgee.url}/health`, events: ["project"] })).id}`;
ok(await root.patch(`/api/v1${webhook}`, { enabled: false }));
await post(`${webhook}/secret`);
await post(`${webhook}/test`);
ok(await root.patch(`/api/v1/projects/${project.id}`, { name: "The shop" }));

// Counts on both sides of an hour, so that some are folded and some are not.
const settle = async () => {
  for (let second = 0; second < 15; second += 1) await burgee.advanceClock(1000);
};
await settle();
await burgee.advanceClock(60 * 60 * 1000);
const live = await answers(burgee, env.serverKey);
await settle();
await burgee.advanceClock(60 * 60 * 1000);
await answers(burgee, env.serverKey);
await post("/flags/track", { experiment_id: experiment.id, user_id: "user-1" });
// Some of these people were never served, and one has more ids than their own row holds.
const purchases = Array.from({ length: 200 }, (_, id) => ({
  event: "purchase",
  key: `user-${id < 40 ? 1 : id}`,
  value: 2.5,
  id,
}));
ok(
  await burgee
    .as(env.serverKey)
    .post("/v1/events", { events: purchases }, { headers: { "Idempotency-Key": "a" } }),
);
await settle();
await eventually(async () => (await get(`/flags/${renamed.id}/analytics`)).data.total_evaluations === 120);
await eventually(async () => (await get(`/envs/${env.id}/status`)).isPublished);

// Sentences about past changes are made when they are read, so a later release may word them better.
const withoutSentences = (body) =>
  JSON.parse(
    JSON.stringify(body, (member, value) => (/^(markedS|s)ummary$/.test(member) ? undefined : value)),
  );
const read = async (routes) =>
  Object.fromEntries(
    await Promise.all(routes.map(async (route) => [route, withoutSentences(await get(route))])),
  );
const inProcessKey = await post(`/envs/${env.id}/keys`, { name: "In process", kind: "in-process" });
await eventually(async () => (await get(`/envs/${env.id}/status`)).isPublished);
const fixture = {
  recordedAt: burgee.now(),
  projectId: project.id,
  envId: env.id,
  credentials: {
    sdkKey: env.serverKey,
    member: member.token,
    token: gated.token,
    signIn,
    inProcessKey: inProcessKey.key,
  },
  answers: live,
  exported,
  management: await read([
    `/envs/${env.id}/flags`,
    `/envs/${env.id}/configs`,
    `/envs/${env.id}/segments`,
    `/envs/${env.id}/versions?limit=4`,
    `/flags/${renamed.id}/audit-log`,
    `/flags/${tested.id}/experiments`,
    `/projects/${project.id}/rollouts`,
    `/proposals?envId=${env.id}`,
    `/proposals?envId=${canary.id}`,
    `/projects/${project.id}/environments`,
    `/projects/${project.id}/metrics`,
    `/feature-flags?workspace_id=${workspace.id}`,
    `/workspaces/${workspace.id}/members`,
    `/workspaces/${workspace.id}/tokens`,
    webhook,
    `${webhook}/deliveries`,
  ]),
  counts: await read([
    `/flags/${renamed.id}/analytics`,
    `/experiments/${experiment.id}/results`,
    `/experiments/${measured.id}/results`,
    `/rollouts/${rollout.id}`,
  ]),
  kv: {},
};
for (const { name: key } of (await burgee.kv.list()).keys) fixture.kv[key] = await burgee.kv.get(key);
await burgee.dispose();
Object.assign(fixture, { d1: dumpDatabases(stateDir, "v3/d1"), objects: dumpDatabases(stateDir, "v3/do") });
fs.rmSync(stateDir, { recursive: true });

const lines = Object.entries(fixture).map(
  ([part, value]) => `${JSON.stringify(part)}:${JSON.stringify(value)}`,
);
fs.writeFileSync(new URL(`fixtures/${name}.json`, import.meta.url), `{\n${lines.join(",\n")}\n}\n`, {
  flag: "wx",
});
