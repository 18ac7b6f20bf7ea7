// The wasm memory that the heaviest requests take, each in a new isolate. Fails if one leaves JavaScript
// less than a quarter of an isolate's 128 MB, which workerd does not enforce.

import assert from "node:assert/strict";
import { createFlag, createProject, ok, range, startBurgee, v1 } from "../api/support.js";
import { environmentsOf, exported, file } from "../transfer/support.js";

const MOST_MB = 96;
const [FLAGS, BODY_VALUES] = [5_000, 519_000];

const burgee = await startBurgee();
const api = v1(burgee.root);
const peaks = [];

async function measure(name, request, status = 200) {
  await burgee.restart();
  const answer = await request();
  assert.equal(answer.status, status, `${name}: ${answer.text.slice(0, 300)}`);
  const megabytes = (await burgee.memory())[0].bytes / 1e6;
  console.log(`${megabytes.toFixed(0).padStart(4)} MB  ${name}`);
  peaks.push({ name, megabytes });
}

const state = (share) => ({
  defaultValue: false,
  rules: [
    { if: { $segment: "many" }, value: true },
    { if: { field: "plan", $in: ["pro", "team"] }, value: true, rolloutPercent: share % 100 },
  ],
});

const document = (keys, seed) => ({
  formatVersion: 1,
  environments: keys.map((key) => ({ key })),
  segments: [{ key: "many", environments: { [keys[0]]: { allowList: range(100_000, (n) => `user-${n}`) } } }],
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
  await largeFiles();
  await largeBodies();
  assert.deepEqual(
    peaks.filter(({ megabytes }) => megabytes > MOST_MB),
    [],
  );
} finally {
  await burgee.dispose();
}
