// Heavy requests share an isolate's memory. tests/soak/peaks.js measures what they take together.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createFlag,
  createProject,
  evaluate,
  eventually,
  ok,
  range,
  refused,
  serving,
  setState,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const PAUSE_MS = 3_600_000;
const large = (letter) => letter.repeat(250_000);
const documentOf = (count, letter) => ({
  formatVersion: 1,
  environments: [{ key: "production" }],
  segments: [],
  flags: range(count, (n) => ({
    key: `flag-${n}`,
    type: "string",
    environments: { production: serving(large(letter)) },
  })),
});

/** About 10 MB, so that two exports of it do not fit together. */
async function createLargeProject() {
  const project = await createProject(burgee);
  ok(await api.put(`/projects/${project.id}/export`, documentOf(40, "a")));
  return project;
}

/** Its client takes the first chunk, and then waits. */
async function stallExport({ id }) {
  const headers = { Authorization: `Bearer ${burgee.root.token}`, "X-Harness-Read-Pause": PAUSE_MS };
  const response = await fetch(`${burgee.url}/api/v1/projects/${id}/export`, { headers });
  assert.equal(response.status, 200);
  return response;
}

function assertBusy(answer) {
  assert.match(refused(answer, 503, "unavailable").error, /busy.*Nothing was changed/);
  assert.equal(answer.headers.get("retry-after"), "1");
}

test("beside a stalled export, heavy work is refused and all else goes on, until the export gives way", async () => {
  const [project, small] = [await createLargeProject(), await createProject(burgee)];
  const { env } = project;
  const [exportIt, version] = [() => api.get(`/projects/${project.id}/export`), await versionOf(burgee, env)];
  const stalled = await burgee.withClockStopped(async () => {
    const response = await stallExport(project);
    assertBusy(await exportIt());
    assertBusy(await api.put(`/projects/${small.id}/export`, documentOf(30, "b")));
    assertBusy(await api.post(`/envs/${env.id}/evaluate`, { version }));
    assert.deepEqual(ok(await api.get(`/projects/${small.id}/flags`)), []);

    assert.equal((await evaluate(burgee, env, "flag-0")).value, large("a"));
    const context = { key: "ada", attributes: { numbers: range(300_000, () => 0) } };
    assert.equal((await evaluate(burgee, env, "flag-1", context)).value, large("a"));
    await createFlag(burgee, small, { key: "light" });
    const alertsOwnBody = { lines: range(300_000, () => 0) };
    assert.equal(ok(await api.post(`/envs/${env.id}/flags/flag-0/off`, alertsOwnBody)).enabled, false);
    return response;
  });

  await burgee.advanceClock(30_000);
  assert.equal(ok(await exportIt()).flags.length, 40);
  // Its client must not take what it has for the whole document.
  const ending = stalled.json().then(
    () => "whole",
    () => "broken off",
  );
  let outcome;
  void ending.then((ended) => (outcome = ended));
  await eventually(async () => {
    await burgee.advanceClock(PAUSE_MS);
    assert.equal(outcome, "broken off");
  });
});

test("of heavy requests that come at once, some succeed, and a refused one changes nothing", async () => {
  const projects = await Promise.all(range(3, () => createProject(burgee)));
  const answers = await Promise.all(
    projects.map(({ id }) => api.put(`/projects/${id}/export`, documentOf(40, "c"))),
  );
  assert.ok(answers.some(({ status }) => status === 200));
  for (const [index, answer] of answers.entries()) {
    if (answer.status !== 200) assertBusy(answer);
    const flags = ok(await api.get(`/projects/${projects[index].id}/flags`));
    assert.equal(flags.length, answer.status === 200 ? 40 : 0);
  }
});

test("hubs whose publications do not fit in memory together each publish and serve their own", async () => {
  await burgee.restart();
  const projects = [await createLargeProject(), await createLargeProject()];
  await Promise.all(projects.map(({ env }) => setState(burgee, env, "flag-0", serving(env.id))));
  for (const { env } of projects) {
    await eventually(async () => ok(await api.get(`/envs/${env.id}/status`)).isPublished, {
      timeout: 60_000,
    });
    assert.ok((await burgee.kv.get(`environment:${env.id}`)).includes(`"defaultValue":"${env.id}"`));
  }
  await burgee.faults.fail("DB", { match: /JOIN history/ });
  await burgee.faults.fail("RULESETS");
  for (const { env } of projects) assert.equal((await evaluate(burgee, env, "flag-0")).value, env.id);
});
