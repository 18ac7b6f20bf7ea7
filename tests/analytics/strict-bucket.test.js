import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createExperiment,
  createFlag,
  createProject,
  createToken,
  createWorkspace,
  ok,
  startBurgee,
} from "../support/index.js";
import { times } from "../support/live.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());

async function setUp(fields) {
  const project = await createProject(burgee, { workspace: await createWorkspace(burgee, fields) });
  const flag = await createFlag(burgee, project, { key: "f" });
  const { id } = await createExperiment(burgee, flag, [true, false]);
  ok(await burgee.root.post(`/api/v1/experiments/${id}/start`));
  const { token } = await createToken(burgee, project.workspace, { actions: ["flags:read", "flags:write"] });
  const conversion = { experiment_id: id, variant_key: "true" };
  const routes = [
    (client) => client.post("/api/v1/flags/evaluate", { project_id: project.id }),
    (client) => client.get(`/api/v1/flags/bootstrap?project_id=${project.id}`),
    (client) => client.post("/api/v1/flags/track", conversion),
  ];
  const strict = (n, isolate = burgee.isolates[n % 2]) => routes[n % 3](isolate.as(token));
  return { project, strict, conversion };
}

test("evaluate, bootstrap and track share 30 requests a minute across isolates", async () => {
  const { project, strict, conversion } = await setUp();
  // Or on a slow machine some would give up on the limiter, and go through.
  const answers = await burgee.withClockStopped(() => times(40, (n) => strict(n)));
  const allowed = answers.filter(({ status }) => status === 200);
  const remaining = allowed.map(({ headers }) => Number(headers.get("x-ratelimit-remaining")));
  assert.deepEqual(
    remaining.toSorted((a, b) => a - b),
    [...Array(30).keys()],
  );
  for (const { status, body, headers } of answers.filter((answer) => !allowed.includes(answer))) {
    assert.deepEqual([status, body.code, headers.get("x-ratelimit-limit")], [429, "rate_limited", "30"]);
    const [retryAfter, reset] = ["retry-after", "x-ratelimit-reset"].map((name) => Number(headers.get(name)));
    assert.ok(
      retryAfter >= 1 && retryAfter <= 60 && reset > burgee.now() / 1000 && reset <= burgee.now() / 1000 + 61,
    );
  }

  const sdk = burgee.as(project.env.serverKey);
  for (const answer of [
    await sdk.post("/v1/evaluate", { flag_key: "f", context: { key: "ada" } }),
    await sdk.post("/ofrep/v1/evaluate/flags", { context: { targetingKey: "ada" } }),
    await sdk.post("/v1/track", conversion),
    await burgee.root.post(`/api/v1/envs/${project.env.id}/evaluate`, {}),
    await burgee.root.get(`/api/v1/flags?project_id=${project.id}`),
  ]) {
    assert.deepEqual([answer.status, answer.headers.get("x-ratelimit-limit")], [200, null]);
  }
  assert.equal((await (await setUp()).strict(0)).status, 200, "another workspace has its own bucket");

  await burgee.objects.restart("LIMITER");
  assert.equal((await strict(0)).status, 429);
  await burgee.advanceClock(60_000);
  assert.equal((await strict(0)).headers.get("x-ratelimit-remaining"), "29");
});

test("the limit can be changed, and 0 lifts it", async () => {
  const { project, strict } = await setUp({ strictRateLimit: 1 });
  const statusWith = async (strictRateLimit) => {
    ok(await burgee.root.patch(`/api/v1/workspaces/${project.workspace.id}`, { strictRateLimit }));
    const { status, headers } = await strict(0);
    return [status, headers.get("x-ratelimit-limit")];
  };
  assert.deepEqual(await statusWith(1), [200, "1"]);
  assert.deepEqual(await statusWith(1), [429, "1"]);
  assert.deepEqual(await statusWith(2), [200, "2"]);
  assert.deepEqual(await statusWith(0), [200, null]);
});

test("a caller who is refused uses none of the bucket", async () => {
  const [{ project, strict }, other] = [await setUp({ strictRateLimit: 1 }), await createWorkspace(burgee)];
  const { client } = await createToken(burgee, other, { actions: ["read"] });
  assert.equal((await client.get(`/api/v1/flags/bootstrap?project_id=${project.id}`)).status, 404);
  assert.equal((await strict(0)).status, 200);
});

test("a request goes through when the limiter fails or hangs", async () => {
  const { strict } = await setUp({ strictRateLimit: 1 });
  ok(await strict(0));
  for (const fault of ["fail", "hang"]) {
    await burgee.faults[fault]("LIMITER");
    assert.equal((await strict(0)).status, 200);
    await burgee.faults.heal();
  }
});
