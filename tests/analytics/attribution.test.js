// Which conversions an experiment credits.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { createExperiment, createFlag, createProject, evaluate, ok, startBurgee } from "../support/index.js";
import { fewAtATime, onceCounted } from "./support.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [near, far] = burgee.isolates;
after(() => burgee.dispose());
afterEach(() => burgee.faults.heal());

async function setUp() {
  const project = await createProject(burgee);
  const { env } = project;
  const flag = await createFlag(burgee, project, {
    type: "string",
    defaultValue: "off",
    clientVisible: true,
  });
  const { id } = await createExperiment(burgee, flag, ["control", "new"]);
  ok(await burgee.root.post(`/api/v1/experiments/${id}/start`));
  const { version } = ok(await burgee.root.get(`/api/v1/envs/${env.id}`));
  ok(await far.root.get(`/api/v1/envs/${env.id}/ruleset/version?min_version=${version}`));

  const results = async () => ok(await burgee.root.get(`/api/v1/experiments/${id}/results`)).data;
  return {
    env,
    results,
    serve: (key, isolate = near) => evaluate(isolate, env, flag.key, { key }),
    track: async (fields, key = env.serverKey) =>
      ok(await near.as(key).post("/v1/track", { experiment_id: id, ...fields })),
    expectTotals: (expected) =>
      onceCounted(burgee, async () => {
        const { variants, unexposed_conversions: uncredited } = await results();
        const sum = (field) => variants[0][field] + variants[1][field];
        assert.deepEqual({ exposed: sum("exposures"), credited: sum("conversions"), uncredited }, expected);
      }),
  };
}

test("a client key's conversions count only when they name a person", async () => {
  const { env, serve, track, results, expectTotals } = await setUp();
  await fewAtATime(260, (n) => serve(`person-${n}`));
  await fewAtATime(60, () => track({ variant_key: "new" }, env.clientKey));
  await track({ user_id: "person-1" }, env.clientKey);

  await expectTotals({ exposed: 260, credited: 1, uncredited: 0 });
  assert.partialDeepStrictEqual(await results(), {
    verdict: "not_enough_data",
    winner: null,
    includes_anonymous_conversions: false,
    unverified_conversions: 60,
  });
});

test("a conversion before the person's exposure is not credited, and a later one is", async () => {
  const { serve, track, expectTotals } = await setUp();
  // In the same report as Ada's exposure, and from before her conversion.
  await serve("bob");
  await serve("cy");
  await track({ user_id: "ada" });
  await burgee.advanceClock(50);
  await serve("ada");
  await expectTotals({ exposed: 3, credited: 0, uncredited: 1 });

  await track({ user_id: "ada" });
  await expectTotals({ exposed: 3, credited: 1, uncredited: 0 });
});

test("a conversion is credited however late its exposure is reported, even after a later exposure", async () => {
  const { serve, track, expectTotals } = await setUp();
  await far.faults.fail("PEOPLE");
  await serve("ada", far);
  await track({ user_id: "ada" });
  await burgee.advanceClock(600_000);
  await serve("ada");
  await expectTotals({ exposed: 1, credited: 0, uncredited: 1 });

  await far.faults.heal();
  await serve("ada", far);
  await expectTotals({ exposed: 1, credited: 1, uncredited: 0 });
});
