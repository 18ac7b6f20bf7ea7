import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  createFlag,
  createFlagById,
  createProject,
  evaluate,
  includes,
  invalid,
  keysOf,
  ok,
  onPlan,
  refused,
  setState,
  startBurgee,
  stateOf,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const PLAIN = { rules: [], defaultValue: true };

test("switched off, a boolean flag is false and any other flag has its first value", async () => {
  const project = await createProject(burgee);
  for (const [type, value, off] of [
    ["boolean", true, false],
    ["string", "a", "a"],
    ["number", 2.5, 2.5],
    ["json", [1], [1]],
  ]) {
    const flag = await createFlag(burgee, project, { key: type, type, defaultValue: value });
    includes(flag, { type, kind: "flag", enabled: true, status: "active", salt: type, clientVisible: false });
    assert.deepEqual((await evaluate(burgee, project.env, type)).value, value);
    await setState(burgee, project.env, type, { rules: [], defaultValue: value, enabled: false });
    includes(await evaluate(burgee, project.env, type), { value: off, reason: "DISABLED" });
  }
});

test("a state's optional members keep their values when left out", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "parent" });
  await createFlag(burgee, project, { key: "a" });
  const optional = { enabled: false, offValue: true, prerequisites: [{ key: "parent" }], mutexGroup: "g" };
  await setState(burgee, project.env, "a", { ...PLAIN, ...optional });
  includes(
    await setState(burgee, project.env, "a", { rules: [onPlan("pro")], defaultValue: false }),
    optional,
  );
  const cleared = { prerequisites: [], mutexGroup: null };
  includes(await setState(burgee, project.env, "a", { ...PLAIN, ...cleared }), cleared);
});

test("a fetched state that is sent back goes on following the flag's own default", async () => {
  const project = await createProject(burgee);
  const { id } = await createFlagById(burgee, project, { key: "a", enabled: true });
  await setState(burgee, project.env, "a", await stateOf(burgee, project.env, "a"));
  ok(await api.patch(`/flags/${id}`, { default_value: true }));
  includes(await evaluate(burgee, project.env, "a"), { value: true, reason: "DEFAULT" });
});

test("rules read back exactly as they were sent", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a" });
  const rules = JSON.stringify([
    { value: true, rolloutPercent: 12.345, if: { $in: ["b", "a", "b"], field: "plan" }, description: "é" },
    {
      ramp: { to: 100, from: 0, start: "2027-01-04T09:00:00+02:00", end: "2027-01-11T09:00:00Z" },
      value: true,
    },
    { enabled: false, id: "r", bucketBy: "org.id", split: [{ weight: 100, variant: "v", value: false }] },
  ]);
  await setState(burgee, project.env, "a", { defaultValue: false, rules: JSON.parse(rules) });
  assert.equal(JSON.stringify((await stateOf(burgee, project.env, "a")).rules), rules);
});

test("a bad rule is refused with its path, and changes nothing", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "a" });
  const before = await stateOf(burgee, project.env, "a");
  for (const [rule, message] of [
    [{ if: { field: "plan", $eq: "pro" }, value: true }, /^rules\[1]\.if.*\$eq.*\$equals/],
    [{ if: { field: "v", $semverGt: "soon" }, value: true }, /^rules\[1]\.if/],
    [{ if: { field: "v", $matches: "(" }, value: true }, /^rules\[1]\.if/],
    [{ if: { $segment: "nobody" }, value: true }, /rules\[1]\.if.*nobody/],
    [{ value: true, rolloutPercent: 101 }, /^rules\[1]\.rolloutPercent/],
    [{ split: [{ variant: "a", value: true, weight: 60 }] }, /^rules\[1]\.split.*100/],
    [{ value: true, colour: "red" }, /^rules\[1].*colour/],
    [{}, /^rules\[1]/],
  ]) {
    const state = { defaultValue: true, rules: [onPlan("pro"), rule] };
    assert.match(invalid(await api.put(`/envs/${project.env.id}/flags/a/state`, state)).error, message);
  }
  assert.deepEqual(await stateOf(burgee, project.env, "a"), before);
});

test("prerequisites may form a diamond, but no cycle, and must exist", async () => {
  const project = await createProject(burgee);
  const needing = (...keys) => ({ ...PLAIN, prerequisites: keys.map((key) => ({ key })) });
  for (const [key, ...needs] of [["a"], ["b", "a"], ["c", "a"], ["d", "b", "c"]]) {
    await createFlag(burgee, project, { key, ...needing(...needs) });
  }
  assert.equal((await evaluate(burgee, project.env, "d")).value, true);
  const path = `/envs/${project.env.id}/flags/a/state`;
  assert.match(invalid(await api.put(path, needing("d"))).error, /cycle/);
  invalid(await api.put(path, needing("a")));
  invalid(await api.put(path, needing("missing")), "prerequisites[0].key");
});

test("a prerequisite in use cannot be deleted by any route", async () => {
  const project = await createProject(burgee);
  const parent = await createFlag(burgee, project, { key: "parent" });
  await createFlag(burgee, project, { key: "child", prerequisites: [{ key: "parent" }] });
  const path = `/projects/${project.id}/flags/parent`;
  assert.deepEqual(keysOf(ok(await api.get(`${path}/references`))), ["child"]);
  assert.match(refused(await api.delete(path), 409, "in_use").error, /child/);
  ok(await api.patch(path, { status: "archived" }));
  refused(await api.delete(`/flags/${parent.id}`), 409, "in_use");
  await setState(burgee, project.env, "child", { ...PLAIN, prerequisites: [] });
  answered(await api.delete(path), 204);
});
