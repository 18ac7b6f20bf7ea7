import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createFlag,
  createMember,
  createProject,
  createSegment,
  includes,
  ok,
  onPlan,
  pagesOf,
  range,
  refused,
  serving,
  setState,
  startBurgee,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const COUNTER = { key: "a", type: "number", defaultValue: 0 };

test("a version rises only in the environments whose results can differ", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  const { id } = await createFlag(burgee, project, COUNTER);
  const [flag, segments] = [`/flags/${id}`, `/projects/${project.id}/segments`];
  const state = `/envs/${staging.id}/flags/a/state`;
  const versions = () => Promise.all([production, staging].map((env) => versionOf(burgee, env)));
  const [none, both, one] = [
    [0, 0],
    [1, 1],
    [0, 1],
  ];

  let before = await versions();
  for (const [rise, method, path, body] of [
    [none, "patch", flag, { name: "N", description: "D", tags: ["t"] }],
    [none, "patch", flag, { scheduled_at: "2099-01-01T00:00:00Z" }],
    [none, "patch", `/envs/${staging.id}`, { name: "Stage" }],
    [none, "post", `/envs/${staging.id}/keys`, { name: "web" }],
    [none, "post", `/projects/${project.id}/environments`, { key: "qa" }],
    [one, "put", state, serving(1)],
    [none, "put", state, serving(1)],
    [both, "post", segments, { key: "s" }],
    [none, "patch", `${segments}/s`, { description: "D" }],
    [one, "put", `/envs/${staging.id}/segments/s/state`, { allowList: ["ada"] }],
    [both, "post", `${flag}/toggle`],
    [both, "patch", flag, { default_value: 5 }],
    [both, "patch", flag, { client_visible: true }],
    [both, "patch", flag, { key: "b" }],
    [both, "patch", flag, { status: "archived" }],
    [both, "delete", flag],
  ]) {
    ok(await api[method](path, body));
    const now = await versions();
    assert.deepEqual(
      [now[0] - before[0], now[1] - before[1]],
      rise,
      `${method} ${path} ${JSON.stringify(body)}`,
    );
    before = now;
  }
});

test("versions say what changed and by whom, newest first and in pages", async () => {
  const project = await createProject(burgee);
  const editor = await createMember(burgee, project.workspace, "editor");
  await createFlag(burgee, project, COUNTER);
  await setState({ root: editor.client }, project.env, "a", { defaultValue: 1, rules: [onPlan("pro", 2)] });
  ok(await api.delete(`/projects/${project.id}/flags/a`));

  const path = `/envs/${project.env.id}/versions`;
  const versions = ok(await api.get(path));
  assert.deepEqual(
    versions.map(({ version, changes }) => [
      version,
      ...changes.map(({ key, action }) => `${key} ${action}`),
    ]),
    [[4, "a deleted"], [3, "a updated"], [2, "a created"], [1]],
  );
  includes(versions[1].actor, { id: editor.id, name: editor.email });
  assert.deepEqual(versions[1].changes[0].diff, {
    defaultValue: { from: 0, to: 1 },
    rules: { from: [], to: [onPlan("pro", 2)] },
  });
  assert.deepEqual(ok(await api.get(`${path}/3`)), versions[1]);
  assert.deepEqual(await pagesOf(burgee.root, `/api/v1${path}?limit=3`), [
    versions.slice(0, 3),
    versions.slice(3),
  ]);
  for (const missing of [0, 5, "x"]) refused(await api.get(`${path}/${missing}`), 404, "not_found");
});

test("evaluation as of a past version sees the flags and segments of that time", async () => {
  const project = await createProject(burgee);
  const { env } = project;
  const past = new Map();
  const ask = async (fields) =>
    ok(await api.post(`/envs/${env.id}/evaluate`, { context: { key: "ada" }, ...fields }));
  let flag;
  for (const change of [
    () => createSegment(burgee, project, { key: "s", allowList: [...range(500, String), "ada"] }),
    async () =>
      (flag = await createFlag(burgee, project, {
        ...COUNTER,
        rules: [{ if: { $segment: "s" }, value: 1 }],
      })),
    () => api.put(`/envs/${env.id}/segments/s/state`, { allowList: range(500, String) }),
    () => setState(burgee, env, "a", serving(2)),
    () => api.post(`/flags/${flag.id}/toggle`),
    () => api.patch(`/flags/${flag.id}`, { key: "b" }),
    () => api.delete(`/projects/${project.id}/flags/b`),
  ]) {
    await change();
    const live = await ask();
    past.set(live.version, live);
  }
  assert.deepEqual(
    [...past.values()].map(({ evaluations }) => evaluations.a?.value),
    [undefined, 1, 0, 2, 0, undefined, undefined],
  );
  for (const [version, live] of past) assert.deepEqual(await ask({ version }), live);
  for (const version of [0, 99])
    refused(await api.post(`/envs/${env.id}/evaluate`, { version }), 404, "not_found");
});

test("history grows with the size of a change, not of the project or of a key list", async () => {
  const storedBytes = async () => (await burgee.db.prepare("SELECT 1").run()).meta.size_after;
  const project = await createProject(burgee);
  const allowList = range(20_000, (n) => `customer-${n}`);
  await createSegment(burgee, project, { key: "s", allowList });
  await Promise.all(
    range(10, () => createFlag(burgee, project, { type: "string", defaultValue: "x".repeat(30_000) })),
  );
  await createFlag(burgee, project, COUNTER);

  const before = await storedBytes();
  for (let n = 1; n <= 10; n += 1) await setState(burgee, project.env, "a", serving(n));
  for (let n = 1; n <= 3; n += 1) {
    allowList.splice(n * 5_000, 0, `newcomer-${n}`);
    ok(await api.put(`/envs/${project.env.id}/segments/s/state`, { allowList }));
  }
  // One copy of the flags, or of the list, would take 300 KB.
  const growth = (await storedBytes()) - before;
  assert.ok(before > 600_000 && growth < 200_000, `13 small changes added ${growth} bytes to ${before}`);
});

test("a viewer can have two states summarized, within the limits of a saved one", async () => {
  const project = await createProject(burgee);
  const viewer = v1(burgee.as((await createMember(burgee, project.workspace, "viewer")).token));
  const summarize = (body) => viewer.post(`/envs/${project.env.id}/summarize`, { key: "a", ...body });
  const sentences = async (body) => ok(await summarize(body)).summary;

  assert.deepEqual(
    await sentences({ before: { defaultValue: 1 }, after: { defaultValue: 2, enabled: false } }),
    ["Switched a off.", "The default value is now 2 instead of 1."],
  );
  const allowList = Array.from({ length: 5000 }, (_, index) => `user-${index}`);
  assert.deepEqual(await sentences({ type: "segment", before: {}, after: { allowList } }), [
    "Added 5,000 keys to a.",
  ]);
  assert.deepEqual(await sentences({ before: {}, after: { rules: [] } }), []);

  const rules = Array.from({ length: 501 }, () => ({ value: 1 }));
  for (const [after, cause] of [
    [{ rules }, /^after: rules.*500/],
    [{ allowList }, /^after: .*allowList/],
  ]) {
    const answer = await summarize({ before: {}, after });
    assert.equal(answer.status, 400);
    assert.match(answer.body.error, cause);
  }
});
