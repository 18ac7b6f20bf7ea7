import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createMember, createProject, createToken, ok, startBurgee } from "../support/index.js";
import { BUYERS, ERRORS, refusal, REVENUE, startTrial, VARIANTS } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

async function setUp() {
  const project = await createProject(burgee);
  const base = `/api/v1/projects/${project.id}`;
  return { project, base, url: `${base}/metrics` };
}

test("a metric is created with its defaults, edited and deleted, and the audit trail says so", async () => {
  const { project, base, url } = await setUp();
  const created = await root.post(url, ERRORS);
  assert.equal(created.status, 201);
  assert.partialDeepStrictEqual(created.body, {
    ...ERRORS,
    name: "errors",
    event: "errors",
    cap: null,
    clientWritable: false,
  });
  assert.deepEqual(ok(await root.get(url)), [created.body]);
  assert.deepEqual(refusal(await root.post(url, ERRORS)), [409, "key_collision"]);

  assert.equal(ok(await root.patch(`${url}/errors`, { ...created.body, cap: 5 })).cap, 5);
  assert.equal(ok(await root.patch(`${url}/errors`, { clientWritable: true })).cap, 5);
  assert.equal(ok(await root.patch(`${url}/errors`, { cap: null })).cap, null);
  assert.equal((await root.delete(`${url}/errors`)).status, 204);
  assert.deepEqual(refusal(await root.get(`${url}/errors`)), [404, "not_found"]);

  const log = ok(await root.get(`${base}/audit-log`));
  assert.deepEqual(
    log.filter(({ action }) => action.startsWith("metric.")).flatMap(({ summary }) => summary),
    [
      "Deleted the metric errors.",
      "Cleared the cap of the metric errors, which was 5.",
      "Client keys may now send the metric errors.",
      "Set the cap of the metric errors to 5.",
      'Created the metric errors: how often a person has the event "errors"; lower is better.',
    ],
  );
  assert.equal(ok(await root.get(`/api/v1/envs/${project.env.id}`)).version, project.env.version);
});

test("a bad definition is refused by its field", async () => {
  const { url } = await setUp();
  for (const [metric, field] of [
    [{ ...REVENUE, kind: "mean" }, "kind"],
    [{ ...REVENUE, better: undefined }, "better"],
    [{ ...REVENUE, cap: 0 }, "cap"],
    [{ ...REVENUE, cap: 1e13 }, "cap"],
    [{ ...BUYERS, cap: 2 }, "cap"],
    [{ ...REVENUE, event: " " }, "event"],
    [{ ...REVENUE, key: "a b" }, "key"],
  ]) {
    assert.deepEqual(refusal(await root.post(url, metric)), [400, "invalid_request", field]);
  }
  ok(await root.post(url, REVENUE));
  assert.deepEqual(refusal(await root.patch(`${url}/revenue`, { key: "other" })), [
    400,
    "invalid_request",
    "key",
  ]);
});

test("metrics travel in the project's document, and one without the list leaves them alone", async () => {
  const [source, target] = [await setUp(), await setUp()];
  const bare = ok(await root.get(`${source.base}/export`));
  for (const metric of [{ ...REVENUE, cap: 250 }, ERRORS]) ok(await root.post(source.url, metric));
  const document = ok(await root.get(`${source.base}/export`));
  const apply = async (body, query = "") => root.put(`${target.base}/export${query}`, body);

  const applied = await apply(document);
  assert.deepEqual(
    ok(applied).created,
    ["errors", "revenue"].map((key) => ({ type: "metric", key })),
  );
  const exported = await root.get(`${target.base}/export`);
  assert.deepEqual([exported.body, exported.headers.get("etag")], [document, applied.headers.get("etag")]);
  assert.partialDeepStrictEqual(ok(await apply(document)), { created: [], updated: [], deleted: [] });
  assert.deepEqual(ok(await apply(bare, "?prune=true")).deleted, []);
  assert.deepEqual(ok(await apply({ ...bare, metrics: [ERRORS] }, "?prune=true")).deleted, [
    { type: "metric", key: "revenue" },
  ]);

  const many = Array.from({ length: 101 }, (_, n) => ({ ...ERRORS, key: `m${n}` }));
  assert.match((await apply({ ...bare, metrics: many })).body.error, /at most 100 metrics/);
  assert.match(
    (await apply({ ...bare, metrics: [{ ...BUYERS, cap: 1 }] })).body.error,
    /metrics\[0\] \(buyers\)/,
  );
});

test("a change to a metric can be tried and proposed, and a proposal notices when the metric has moved", async () => {
  const { project, url } = await setUp();
  const { client: editor } = await createMember(burgee, project.workspace, "editor");
  const { client: gated } = await createToken(burgee, project.workspace, { requireApproval: true });
  assert.match(ok(await root.post(`${url}?dryRun=true`, ERRORS)).summary[0], /^Created the metric errors/);
  const proposal = ok(await gated.post(`${url}?propose=true`, ERRORS));
  assert.deepEqual(ok(await root.get(url)), []);
  ok(await editor.post(`/api/v1/proposals/${proposal.id}/apply`));

  const edit = ok(await gated.patch(`${url}/errors?propose=true`, { cap: 3 }));
  ok(await root.patch(`${url}/errors`, { cap: 9 }));
  assert.deepEqual(refusal(await editor.post(`/api/v1/proposals/${edit.id}/apply`)), [409, "proposal_drift"]);
});

test("what a running experiment measures cannot change, and its results outlast the metric", async () => {
  const { url, metricsUrl, flag, results } = await startTrial(burgee, [REVENUE, ERRORS], { start: false });
  const create = (metrics) =>
    root.post(`/api/v1/flags/${flag.id}/experiments`, { name: "x", variants: VARIANTS, metrics });
  assert.deepEqual(refusal(await create(["errors", "nope"])), [400, "invalid_request", "metrics[1]"]);
  assert.deepEqual(refusal(await create(["errors", "errors"])), [400, "invalid_request", "metrics[1]"]);

  ok(await root.delete(`${metricsUrl}/errors`));
  assert.deepEqual(refusal(await root.post(`${url}/start`)), [400, "invalid_request", "metrics[1]"]);
  assert.deepEqual(ok(await root.patch(url, { metrics: ["revenue"] })).data.metrics, ["revenue"]);
  assert.deepEqual(
    (await results()).metrics.map(({ key }) => key),
    ["revenue"],
  );
  const proposal = ok(await root.post(`${url}/start?propose=true`));
  const project = ok(await root.get(`/api/v1/projects/${flag.projectId}`));
  const { client: editor } = await createMember(burgee, { id: project.workspaceId }, "editor");
  ok(await editor.post(`/api/v1/proposals/${proposal.id}/apply`));

  assert.deepEqual(refusal(await root.patch(url, { metrics: [] })), [409, "wrong_status"]);
  for (const edit of [{ cap: 1 }, { kind: "count" }, { event: "other" }, { better: "lower" }]) {
    assert.deepEqual(refusal(await root.patch(`${metricsUrl}/revenue`, edit)), [409, "in_use"]);
  }
  ok(await root.patch(`${metricsUrl}/revenue`, { name: "Revenue", clientWritable: true }));
  assert.match((await root.delete(`${metricsUrl}/revenue`)).body.error, /experiment on "hero" in production/);
  ok(await root.post(`${url}/stop`));
  ok(await root.delete(`${metricsUrl}/revenue`));
  assert.partialDeepStrictEqual((await results()).metrics, [{ key: "revenue", kind: "sum" }]);
});

test("of a metric's deletion and an experiment's start at once, only one succeeds", async () => {
  for (let round = 0; round < 3; round += 1) {
    const { url, metricsUrl } = await startTrial(burgee, [ERRORS], { start: false });
    const answers = await Promise.all([root.post(`${url}/start`), root.delete(`${metricsUrl}/errors`)]);
    assert.equal(answers.filter(({ status }) => status < 300).length, 1);
  }
});
