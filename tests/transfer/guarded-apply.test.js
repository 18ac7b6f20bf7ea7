// What keeps an apply from undoing others' work: `keepSwitches` and `If-Match`.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createProject, ok, startBurgee } from "../support/index.js";
import { exported, sendApply } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

test("keepSwitches leaves both switches off, and takes no schedule that would switch one on", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "sale" });
  const document = JSON.parse(await exported(root, project));
  ok(await root.post(`/api/v1/envs/${project.env.id}/flags/sale/off`));
  ok(await root.patch(`/api/v1/projects/${project.id}/flags/sale`, { enabled: false }));
  Object.assign(document.flags[0], { description: "Ends in 2099", scheduledAt: "2099-01-01T00:00:00Z" });

  const { keptOff } = ok(await sendApply(root, project, document, "keepSwitches=true"));
  assert.deepEqual(keptOff, [
    { key: "sale", environment: null },
    { key: "sale", environment: "production" },
  ]);
  const read = async () => ok(await root.get(`/api/v1/envs/${project.env.id}/flags/sale`));
  assert.partialDeepStrictEqual(await read(), {
    description: "Ends in 2099",
    enabled: false,
    masterEnabled: false,
    scheduledAt: null,
  });
  ok(await sendApply(root, project, document));
  assert.partialDeepStrictEqual(await read(), { enabled: true, masterEnabled: true });
});

test("of several applies with one ETag only one is saved, and its answer has the next", async () => {
  const project = await createProject(burgee);
  const path = `/api/v1/projects/${project.id}/export`;
  const currentEtag = async () => (await root.get(path)).headers.get("etag");
  const documentWith = (key) => ({
    formatVersion: 1,
    environments: [{ key }],
    segments: [],
    flags: [{ key, type: "boolean" }],
  });
  const etag = await currentEtag();
  assert.equal((await sendApply(root, project, documentWith("a"), "dryRun=true")).headers.get("etag"), etag);

  const apply = (key) => root.put(`${path}?prune=true`, documentWith(key), { headers: { "If-Match": etag } });
  const answers = await Promise.all(["a", "b", "c", "d"].map(apply));
  assert.deepEqual(answers.map(({ status }) => status).toSorted(), [200, 412, 412, 412]);
  const saved = answers.find(({ status }) => status === 200);
  assert.equal(saved.headers.get("etag"), await currentEtag());
  assert.equal(saved.body.revision, ok(await root.get(`/api/v1/projects/${project.id}`)).revision);
});
