// The limits that keep one request inside an isolate's memory. tests/soak/peaks.js measures it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  createEnvironment,
  createFlag,
  createProject,
  createSegment,
  createToken,
  invalid,
  ok,
  pagesOf,
  range,
  serving,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const large = (letter) => letter.repeat(250_000);

test("a change or a read that is too large for memory is refused, and can be done in parts", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { production, staging } = project.envs;
  const keys = range(52, (n) => `flag-${n}`);
  const apply = (part, value) =>
    api.put(`/projects/${project.id}/export`, {
      formatVersion: 1,
      environments: [{ key: "production" }],
      segments: [],
      flags: part.map((key) => ({ key, type: "string", environments: { production: serving(value) } })),
    });
  const parts = [keys.slice(0, 26), keys.slice(26)];
  assert.match(invalid(await apply(keys, large("a"))).error, /12 MiB/);
  for (const part of parts) ok(await apply(part, large("a")));
  const promote = (env, fields) => api.post(`/envs/${env.id}/promote`, { from: production.id, ...fields });
  const promoteInParts = async (env) => {
    for (const part of parts) ok(await promote(env, { keys: part }));
  };

  const version = await versionOf(burgee, staging);
  assert.match(invalid(await promote(staging)).error, /12 MiB.*in parts/);
  assert.equal(await versionOf(burgee, staging), version);
  await promoteInParts(staging);
  const exportIt = () => api.get(`/projects/${project.id}/export`);
  assert.equal(ok(await exportIt()).flags.at(-1).environments.staging.defaultValue, large("a"));

  const third = await createEnvironment(burgee, project, "qa");
  await promoteInParts(third);
  assert.match(invalid(await exportIt()).error, /32 MiB/);
  assert.equal(ok(await api.get(`/envs/${third.id}/flags`)).length, keys.length);
  ok(await api.patch(`/projects/${project.id}/flags/flag-0`, { enabled: false }));
  ok(await api.delete(`/envs/${third.id}`));
  ok(await exportIt());
});

test("a key list counts once towards an export, however many environments share it", async () => {
  const project = await createProject(burgee, { environments: ["a", "b", "c"] });
  const listOf = (name) => range(23_000, (n) => `${name}-${n}`.padEnd(500, "."));
  await createSegment(burgee, project, { key: "s", allowList: listOf("a") });
  const exportIt = () => api.get(`/projects/${project.id}/export`);
  assert.deepEqual(ok(await exportIt()).segments[0].environments.c.allowList, listOf("a"));

  for (const { id, key } of [project.envs.b, project.envs.c]) {
    ok(await api.put(`/envs/${id}/segments/s/state`, { allowList: listOf(key) }));
  }
  assert.match(invalid(await exportIt()).error, /key lists total over 32 MiB/);
});

test("a page of proposals ends at its limit or at 4 MiB, and links to the rest with the same filter", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a", type: "string", defaultValue: "" });
  const bot = v1((await createToken(burgee, project.workspace, { requireApproval: true })).client);
  // A proposal holds both values in its change and in its explanation, and one in an example: 500 KB.
  const state = serving("", { rules: ["a", "b"].map((letter) => ({ value: letter.repeat(100_000) })) });
  const ids = [];
  for (let count = 0; count < 11; count += 1) {
    ids.push(answered(await bot.put(`/envs/${project.env.id}/flags/a/state`, state), 202).id);
  }
  ok(await api.post(`/proposals/${ids.pop()}/cancel`));

  for (const [limit, lengths] of [
    [100, [8, 2]],
    [4, [4, 4, 2]],
  ]) {
    const path = `/api/v1/proposals?projectId=${project.id}&status=pending&limit=${limit}`;
    const pages = await pagesOf(burgee.root, path);
    assert.deepEqual(
      pages.map((page) => page.length),
      lengths,
    );
    assert.deepEqual(new Set(pages.flat().map(({ id }) => id)), new Set(ids));
  }
});

test("an experiment's variants must fit in a state together", async () => {
  const flag = await createFlag(burgee, await createProject(burgee), { type: "string", defaultValue: "" });
  const create = (letters) =>
    api.post(`/flags/${flag.id}/experiments`, {
      name: "Large",
      variants: letters.map((key) => ({ key, value: large(key), percentage: 100 / letters.length })),
    });
  answered(await create(["a", "b"]), 201);
  assert.match(invalid(await create(["a", "b", "c", "d"]), "variants").error, /600 KiB/);
});
