import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, test } from "node:test";
import { refusal, VARIANTS } from "../metrics/support.js";
import {
  createFlag,
  createProject,
  createWorkspace,
  evaluate,
  eventually,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";
import { published } from "../support/live.js";
import { fewAtATime, onceCounted } from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
after(() => burgee.dispose());
const { root } = burgee;
const workspace = await createWorkspace(burgee, { strictRateLimit: 0 });

async function setUp({ start = true, rules = [] } = {}) {
  const project = await createProject(burgee, { workspace, environments: ["production", "staging"] });
  const flag = await createFlag(burgee, project, { key: "hero", type: "string", defaultValue: "off", rules });
  const create = (fields) =>
    root.post(`/api/v1/flags/${flag.id}/experiments`, {
      name: "Hero",
      environment: "production",
      variants: VARIANTS,
      ...fields,
    });
  const created = await create();
  assert.deepEqual([created.status, created.body.data.status], [201, "draft"]);
  const { id } = created.body.data;
  const url = `/api/v1/experiments/${id}`;
  if (start) {
    const version = (await root.post(`${url}/start`)).headers.get("x-ruleset-version");
    ok(
      await burgee.isolates[1].root.get(
        `/api/v1/envs/${project.env.id}/ruleset/version?min_version=${version}`,
      ),
    );
  }
  return {
    project,
    flag,
    create,
    id,
    url,
    serve: (key, isolate = burgee) => evaluate(isolate, project.env, "hero", { key }),
    track: (fields, isolate = burgee) =>
      isolate.as(project.env.serverKey).post("/v1/track", { experiment_id: id, ...fields }),
    results: async () => ok(await root.get(`${url}/results`)).data,
  };
}

const sum = (results, field) => results.variants.reduce((total, variant) => total + variant[field], 0);

test("a draft does nothing, a running experiment assigns everyone that no rule takes, and a stopped one is over", async () => {
  const staff = [{ if: { field: "key", $equals: "staff" }, value: "staff" }];
  const { project, flag, id, url, serve, create } = await setUp({ start: false, rules: staff });
  assert.equal((await serve("ada")).reason, "FALLTHROUGH");
  assert.deepEqual(refusal(await root.post(`${url}/stop`)), [409, "wrong_status"]);
  assert.equal(ok(await root.post(`${url}/start`)).data.status, "running");

  const first = await serve("ada");
  assert.deepEqual([first.reason, first.experiment_id], ["VARIANT", id]);
  assert.equal(first.value, VARIANTS.find(({ key }) => key === first.variant_key).value);
  assert.equal((await serve("staff")).reason, "TARGETED");
  assert.equal((await evaluate(burgee, project.envs.staging, "hero", { key: "ada" })).reason, "FALLTHROUGH");
  const ofrep = await burgee
    .as(project.env.serverKey)
    .post("/ofrep/v1/evaluate/flags/hero", { context: { targetingKey: "ada" } });
  assert.deepEqual([ofrep.body.reason, ofrep.body.variant], ["SPLIT", first.variant_key]);

  await setState(burgee, project.env, "hero", { rules: [], defaultValue: "other" });
  ok(await root.post(`/api/v1/envs/${project.env.id}/rollback`, { version: 2 }));
  assert.deepEqual(await serve("ada"), first, "editing or restoring the state leaves the assignment alone");

  const second = ok(await create()).data;
  assert.deepEqual(refusal(await root.post(`/api/v1/experiments/${second.id}/start`)), [409, "in_use"]);
  assert.deepEqual(refusal(await root.delete(url)), [409, "wrong_status"]);
  assert.equal(ok(await root.post(`${url}/stop`)).data.status, "stopped");
  assert.equal((await serve("ada")).reason, "FALLTHROUGH");
  assert.deepEqual(refusal(await root.post(`${url}/start`)), [409, "wrong_status"]);

  const actions = ok(await root.get(`/api/v1/flags/${flag.id}/audit-log`)).data.map(({ action }) => action);
  assert.deepEqual(
    actions.filter((action) => action.startsWith("experiment")),
    ["experiment.stopped", "experiment.started"],
  );
  assert.equal((await root.delete(url)).status, 204);
  for (const list of [`/api/v1/flags/${flag.id}/experiments`, `/api/v1/projects/${project.id}/experiments`]) {
    assert.deepEqual(ok(await root.get(list)).data, [second]);
  }
});

test("variants are validated, and can be edited only in a draft", async () => {
  const { flag, url, create } = await setUp({ start: false });
  const [control, other] = VARIANTS;
  for (const [variants, path] of [
    [[control], "variants"],
    [[control, { ...other, percentage: 40 }], "variants"],
    [[control, { ...other, key: "control" }], "variants[1].key"],
    [[control, { ...other, value: 7 }], "variants[1].value"],
  ]) {
    assert.deepEqual(refusal(await create({ variants })), [400, "invalid_request", path]);
  }
  assert.deepEqual(refusal(await create({ environment: "nowhere" })), [404, "not_found"]);
  assert.equal((await root.patch(`/api/v1/flags/${flag.id}`, { flag_type: "json" })).status, 400);

  const uneven = [
    { ...control, percentage: 90.5 },
    { ...other, percentage: 9.5 },
  ];
  assert.deepEqual(ok(await root.patch(url, { variants: uneven })).data.variants, uneven);
  const running = ok(await root.post(`${url}/start`)).data;
  assert.deepEqual(refusal(await root.patch(url, { variants: VARIANTS })), [409, "wrong_status"]);
  assert.equal(ok(await root.patch(url, { ...running, name: "Renamed" })).data.name, "Renamed");
});

test("of several drafts started at once, one runs", async () => {
  const { create } = await setUp({ start: false });
  const drafts = await Promise.all([create(), create(), create()]);
  const answers = await Promise.all(
    drafts.map(({ body }) => root.post(`/api/v1/experiments/${body.data.id}/start`)),
  );
  assert.deepEqual(answers.map(({ status }) => status).toSorted(), [200, 409, 409]);
});

test("each person is exposed once and converts once, for the variant that they were served", async () => {
  const { id, serve, track, results } = await setUp();
  assert.deepEqual(
    [(await results()).verdict, (await results()).variants[1].rate],
    ["not_enough_data", null],
  );
  const expected = { control: [0, 0], new: [0, 0] };
  await fewAtATime(700, async (n) => {
    const { variant_key: variant } = await serve(`${n}`, burgee.isolates[n % 2]);
    assert.equal((await serve(`${n}`, burgee.isolates[(n + 1) % 2])).variant_key, variant);
    expected[variant][0] += 1;
    if (n % 10 >= (variant === "new" ? 5 : 2)) return;
    expected[variant][1] += 1;
    ok(await track({ user_id: n, variant_key: "control" }));
    const again = await root.post("/api/v1/flags/track", { experiment_id: id, context: { userId: `${n}` } });
    assert.deepEqual(again.body, { ok: true });
  });
  ok(await track({ user_id: "never-served" }));

  const data = await onceCounted(burgee, async () => {
    const counted = await results();
    assert.deepEqual(
      Object.fromEntries(counted.variants.map((v) => [v.key, [v.exposures, v.conversions]])),
      expected,
    );
    return counted;
  });
  const [control, treatment] = data.variants;
  assert.deepEqual(
    [control.is_control, control.lift, control.rate],
    [true, null, expected.control[1] / expected.control[0]],
  );
  assert.ok(Math.abs(treatment.lift - (treatment.rate / control.rate - 1)) < 1e-12);
  assert.ok(
    treatment.interval.lower > 0 &&
      treatment.interval.lower < treatment.lift &&
      treatment.lift < treatment.interval.upper,
  );
  assert.deepEqual(
    [
      data.verdict,
      data.winner,
      data.sample_ratio_mismatch,
      data.includes_anonymous_conversions,
      data.unexposed_conversions,
    ],
    ["winner", "new", false, false, 1],
  );
  assert.match(data.summary, /^"new" beats the control by \d/);
});

test("a conversion without a user counts as sent, and the results say so", async () => {
  const { id, track, results } = await setUp();
  ok(await track({ variant_key: "new" }));
  ok(await root.post("/api/v1/flags/track", { experiment_id: id, variant_key: "new" }));
  const data = await results();
  assert.deepEqual(
    data.variants.map((v) => [v.conversions, v.anonymous_conversions]),
    [
      [0, 0],
      [2, 2],
    ],
  );
  assert.equal(data.includes_anonymous_conversions, true);
});

test("people missing from one arm raise the mismatch warning", async () => {
  const { project, serve, results } = await setUp();
  await fewAtATime(300, async (n) => {
    const body = { context: { key: `u${n}` }, explain: true };
    const { evaluations } = ok(await root.post(`/api/v1/envs/${project.env.id}/evaluate`, body));
    if (evaluations.hero.variant === "control" || n % 10 === 0) await serve(`u${n}`);
  });
  await onceCounted(burgee, async () => {
    const data = await results();
    assert.deepEqual([data.verdict, data.sample_ratio_mismatch], ["sample_ratio_mismatch", true]);
  });
});

test("a conversion that cannot count is refused with its cause", async () => {
  const { project, id, url, track, results } = await setUp({ start: false });
  const byToken = (fields) => root.post("/api/v1/flags/track", { experiment_id: id, ...fields });
  for (const send of [track, byToken])
    assert.deepEqual(refusal(await send({ variant_key: "new" })), [409, "wrong_status"]);
  ok(await root.post(`${url}/start`));
  ok(await track({ variant_key: "new" }, burgee.isolates[1]));
  for (const send of [track, byToken]) {
    assert.deepEqual(refusal(await send({ experiment_id: randomUUID(), variant_key: "new" })), [
      404,
      "not_found",
    ]);
    assert.deepEqual(refusal(await send({ experiment_id: undefined })), [
      400,
      "invalid_request",
      "experiment_id",
    ]);
    assert.deepEqual(refusal(await send({})), [400, "invalid_request", "variant_key"]);
    assert.deepEqual(refusal(await send({ user_id: "" })), [400, "invalid_request", "user_id"]);
    assert.deepEqual(refusal(await send({ context: { plan: "pro" } })), [400, "invalid_request", "context"]);
    assert.match(
      (await send({ variant_key: "third", user_id: "ada" })).body.error,
      /variants are control, new/,
    );
  }
  for (const key of [project.env.clientKey, project.envs.staging.serverKey]) {
    assert.equal(
      (await burgee.as(key).post("/v1/track", { experiment_id: id, variant_key: "new" })).status,
      404,
    );
  }
  await burgee.faults.fail("PEOPLE");
  assert.deepEqual(refusal(await track({ variant_key: "new" })), [503, "unavailable"]);
  await burgee.faults.heal();
  ok(await root.post(`${url}/stop`));
  for (const send of [track, byToken])
    assert.match((await send({ variant_key: "new" })).body.error, /not running.*stopped/);
  await published(burgee, project.env);
  const onStaleIsolate = await track({ variant_key: "new" }, burgee.isolates[1]);
  assert.deepEqual(refusal(onStaleIsolate), [409, "wrong_status"]);
  await eventually(async () => assert.equal(sum(await results(), "conversions"), 1));
});
