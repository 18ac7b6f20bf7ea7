// The wasm memory that the heaviest requests take, alone and together, each time in a new isolate. Fails if that
// leaves JavaScript less than a quarter of an isolate's 128 MB, which workerd does not enforce.

import assert from "node:assert/strict";
import { createFlag, createProject, eventually, ok, range, startBurgee, v1 } from "../api/support.js";
import { environmentsOf, exported, file } from "../transfer/support.js";

const MOST_MB = 96;
const [FLAGS, BODY_VALUES] = [5_000, 519_000];

const burgee = await startBurgee({ faults: true });
const api = v1(burgee.root);
const peaks = [];

function record(name, { bytes }) {
  console.log(`${(bytes / 1e6).toFixed(0).padStart(4)} MB  ${name}`);
  peaks.push({ name, megabytes: bytes / 1e6 });
}

async function measure(name, request, status = 200) {
  await burgee.restart();
  const answer = await request();
  assert.equal(answer.status, status, `${name}: ${answer.text.slice(0, 300)}`);
  record(name, (await burgee.memory())[0]);
}

/** Some must succeed, and the rest be told to come back. Meanwhile `env` is evaluated, and never refused. */
async function measureTogether(name, env, requests) {
  await burgee.restart();
  const evaluate = async () =>
    ok(await burgee.as(env.serverKey).post("/v1/evaluate/bulk", { context: { key: "a" } }));
  await evaluate();
  const crowd = { isDone: false };
  const answering = Promise.all(requests.map((request) => request())).finally(() => (crowd.isDone = true));
  let slowestMs = 0;
  while (!crowd.isDone) {
    const started = performance.now();
    await evaluate();
    slowestMs = Math.max(slowestMs, performance.now() - started);
  }
  const answers = await answering;
  const refusals = answers.filter(({ status }) => status !== 200);
  assert.ok(refusals.length < answers.length, name);
  for (const { status, headers } of refusals)
    assert.ok(status === 503 && headers.has("retry-after"), `${name}: ${status}`);
  const outcome = `${refusals.length} refused; the slowest evaluation took ${slowestMs.toFixed(0)} ms`;
  record(`${name} (${outcome})`, (await burgee.memory())[0]);
  await Promise.all(answers.map(({ body }) => body?.cancel?.()));
}

const state = (share) => ({
  defaultValue: false,
  rules: [
    { if: { $segment: "many" }, value: true },
    { if: { field: "plan", $in: ["pro", "team"] }, value: true, rolloutPercent: share % 100 },
  ],
});

const document = (keys, seed, keyOf = (n) => `user-${n}`) => ({
  formatVersion: 1,
  environments: keys.map((key) => ({ key })),
  segments: [{ key: "many", environments: { [keys[0]]: { allowList: range(100_000, keyOf) } } }],
  flags: range(FLAGS, (n) => ({
    key: `flag-${n}`,
    type: "boolean",
    environments: Object.fromEntries(keys.map((key, index) => [key, state(seed + n + index)])),
  })),
});

async function largeProject() {
  const project = await createProject(burgee, { environments: [] });
  const base = `/projects/${project.id}`;
  const apply = (body) => () => api.put(`${base}/export`, body);
  const keys = ["production", "qa", "staging"];
  await measure("Apply 5,000 new flags in 3 environments, and 100,000 keys", apply(document(keys, 0)));
  await measure("Apply a change to all 15,000 states", apply(document(keys, 7)));
  await measure("Apply an export, which changes nothing", apply(await exported(burgee.root, project)));
  await measure("Export it", () => api.get(`${base}/export`));

  const { production, qa } = await environmentsOf(burgee.root, project);
  const env = `/envs/${production.id}`;
  await measure("List its states", () => api.get(`${env}/flags`));
  await measure("Show a version of 5,000 changes", () => api.get(`${env}/versions/1`));
  await measure("Preview a segment that all use", () =>
    api.post(`${env}/preview`, { type: "segment", key: "many", state: { allowList: [] }, contexts: [{}] }),
  );
  await measure("Roll it back", () => api.post(`${env}/rollback`, { version: 1 }));
  await measure("Promote it", () => api.post(`/envs/${qa.id}/promote`, { from: production.id }));

  // As many more as still fit in the 32 MiB that one request may read.
  const copies = [];
  for (let index = 0; index < 8; index += 1) {
    copies.push(ok(await api.post(`${base}/environments`, { key: `copy-${index}` })));
    ok(await api.post(`/envs/${copies.at(-1).id}/promote`, { from: production.id }));
  }
  await measure("Export it with 11 environments", () => api.get(`${base}/export`));
}

async function crowds() {
  const { env } = await createProject(burgee);
  const projects = await Promise.all(range(5, () => createProject(burgee, { environments: [] })));
  const body = JSON.stringify(document(["production", "qa", "staging"], 0));
  const apply = ({ id }) => api.put(`/projects/${id}/export`, body);
  await measureTogether(
    "Five of the first apply at once",
    env,
    projects.map((project) => () => apply(project)),
  );
  ok(await apply(projects[0]));
  const headers = { Authorization: `Bearer ${burgee.root.token}`, "X-Harness-Read-Pause": "600000" };
  const stalledExport = () => fetch(`${burgee.url}/api/v1/projects/${projects[0].id}/export`, { headers });
  await measureTogether(
    "Ten stalled exports",
    env,
    range(10, () => stalledExport),
  );
}

/** One change then has all their hubs build and publish at once. */
async function largeHubs() {
  const project = await createProject(burgee, { environments: [] });
  const base = `/projects/${project.id}`;
  ok(
    await api.put(
      `${base}/export`,
      document(["production"], 0, (n) => `user-${n}@`.padEnd(60, "x")),
    ),
  );
  const environments = [(await environmentsOf(burgee.root, project)).production];
  for (let index = 0; index < 6; index += 1) {
    environments.push(ok(await api.post(`${base}/environments`, { key: `copy-${index}` })));
    ok(await api.post(`/envs/${environments.at(-1).id}/promote`, { from: environments[0].id }));
  }
  await burgee.restart();
  const started = performance.now();
  ok(await api.patch(`${base}/flags/flag-0`, { enabled: false }));
  for (const { id } of environments) {
    await eventually(async () => ok(await api.get(`/envs/${id}/status`)).isPublished, {
      timeout: 120_000,
      interval: 250,
    });
  }
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  record(
    `Seven hubs of 5,000 flags and 100,000 long keys (all in KV after ${seconds} s)`,
    (await burgee.memory()).at(-1),
  );
}

async function largeFiles() {
  const { env } = await createProject(burgee);
  const send = (body) => () => api.post(`/envs/${env.id}/import?format=launchdarkly`, body);
  const { flags, segments } = file("launchdarkly");
  const copies = Object.fromEntries(
    range(FLAGS, (n) => [`flag-${n}`, { ...flags["new-api"], key: `f${n}` }]),
  );
  await measure("Import 5,000 flags", send({ flags: copies, segments }));
  const objects = range(199_000, () => ({ "": 0 }));
  await measure("Import a flag of 199,000 objects", send({ flags: { a: { variations: objects } } }));
}

async function largeBodies() {
  const project = await createProject(burgee);
  const flag = await createFlag(burgee, project, { type: "json" });
  const zeros = range(BODY_VALUES, () => 0);
  const [allowList, denyList] = ["a", "d"].map((list) => range(250_000, (n) => `${list}-customer-${n}`));
  await measure(
    "Save two full key lists",
    () => api.post(`/projects/${project.id}/segments`, { key: "full", allowList, denyList }),
    201,
  );
  await measure(
    "Refuse a rule of 519,000 values",
    () => api.put(`/envs/${project.env.id}/flags/${flag.key}/state`, { defaultValue: 0, rules: [zeros] }),
    400,
  );
  await measure("Evaluate a context of 519,000 values", () =>
    burgee.as(project.env.clientKey).post("/ofrep/v1/evaluate/flags", { context: { zeros } }),
  );
}

try {
  await largeProject();
  await crowds();
  await largeHubs();
  await largeFiles();
  await largeBodies();
  assert.deepEqual(
    peaks.filter(({ megabytes }) => megabytes > MOST_MB),
    [],
  );
} finally {
  await burgee.dispose();
}
