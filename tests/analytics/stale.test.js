import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  createEnvironment,
  createFlag,
  createProject,
  createToken,
  DAY,
  evaluate,
  ok,
  setState,
  startBurgee,
} from "../support/index.js";
import { analytics, onceCounted, toNextNoon } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

test("a flag is stale once it has gone unused, or served one value, for the whole period", async () => {
  await toNextNoon(burgee);
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const stale = async (query = "", client = burgee.root) => {
    const listed = ok(await client.get(`/api/v1/projects/${project.id}/stale-flags${query}`));
    return listed.map(({ key, reason, value }) => [key, reason, value].join(" ").trim());
  };
  const rules = [{ if: { field: "key", $equals: "ada" }, value: true }];
  const flags = {};
  for (const key of ["abandoned", "archived", "busy", "never", "settled", "staged"]) {
    flags[key] = await createFlag(burgee, project, { key, rules });
  }
  ok(await burgee.root.patch(`/api/v1/flags/${flags.archived.id}`, { status: "archived" }));
  await createFlag(burgee, project, { key: "gate", defaultValue: true });
  await setState(burgee, project.env, "busy", {
    rules,
    defaultValue: false,
    prerequisites: [{ key: "gate" }],
  });
  for (const key of ["limit", "old-limit"]) {
    ok(
      await burgee.root.post(`/api/v1/projects/${project.id}/configs`, {
        key,
        type: "number",
        defaultValue: 5,
      }),
    );
  }
  const visit = async (visits) => {
    const before = (await analytics(burgee, flags.settled, "?days=90")).total_evaluations;
    for (const [flag, key, env = project.env] of visits) await evaluate(burgee, env, flag, { key });
    await onceCounted(burgee, async () => {
      assert.equal((await analytics(burgee, flags.settled, "?days=90")).total_evaluations, before + 1);
    });
  };

  await visit([
    ["abandoned", "ada"],
    ["abandoned", "bo"],
    ["settled", "bo"],
  ]);
  assert.deepEqual(await stale(), [], "every flag is younger than 30 days");

  await burgee.advanceClock(31 * DAY);
  await createFlag(burgee, project, { key: "young" });
  await visit([
    ["staged", "ada", project.envs.staging],
    ["staged", "bo"],
    ["busy", "ada"],
    ["busy", "bo"],
    ["limit", "bo"],
    ["settled", "ada"],
  ]);
  const expected = [
    "abandoned not_evaluated",
    "never not_evaluated",
    "old-limit not_evaluated",
    "settled single_value true",
  ];
  assert.deepEqual(await stale(), expected);
  assert.deepEqual(await stale("?environment=production"), [...expected, "staged single_value false"]);
  assert.deepEqual(await stale("?days=31"), ["never not_evaluated", "old-limit not_evaluated"]);
  assert.deepEqual(await stale("?days=32"), []);
  await createEnvironment(burgee, project, "new");
  assert.deepEqual(await stale("?environment=new"), [], "nothing has had the time to be used there");
  assert.deepEqual(await stale("?environment="), expected);

  const { client } = await createToken(burgee, project.workspace, { actions: ["read"], keys: ["nev*"] });
  assert.deepEqual(await stale("", client), ["never not_evaluated"]);
  const tooLong = await burgee.root.get(`/api/v1/projects/${project.id}/stale-flags?days=91`);
  assert.deepEqual([tooLong.status, Object.keys(tooLong.body.fields)], [400, ["days"]]);
});
