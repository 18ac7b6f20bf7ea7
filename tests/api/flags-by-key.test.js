import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  createFlag,
  createFlagById,
  createProject,
  createSegment,
  etagOf,
  evaluate,
  ifMatch,
  includes,
  INSTANT,
  invalid,
  keysOf,
  ok,
  onPlan,
  refused,
  setState,
  startBurgee,
  stateOf,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const PLAIN = { rules: [], defaultValue: true };
const inSegment = (key) => [{ if: { $segment: key }, value: true }];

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

test("a segment needs only a key, and is listed, updated and deleted like a config", async () => {
  const project = await createProject(burgee);
  const segment = await createSegment(burgee, project, { key: "staff" });
  includes(segment, { id: UUID, projectId: project.id, key: "staff", createdAt: INSTANT });
  const all = `/projects/${project.id}/segments`;
  assert.deepEqual(ok(await api.get(all)), [segment]);
  refused(await api.post(all, { key: "staff" }), 409, "key_collision");
  await createFlag(burgee, project, { key: "staff" });
  const [view] = ok(await api.get(`/envs/${project.env.id}/segments`));
  includes(view, { id: segment.id, envId: project.env.id, rules: [], allowList: [], denyList: [] });

  const stale = ifMatch(etagOf(await api.get(`${all}/staff`)));
  includes(ok(await api.patch(`${all}/staff`, { ...segment, description: "Us" }, stale)), {
    description: "Us",
  });
  refused(await api.patch(`${all}/staff`, { description: "Them" }, stale), 412, "precondition_failed");
  refused(await api.delete(`${all}/staff`, undefined, stale), 412, "precondition_failed");
  answered(await api.delete(`${all}/staff`), 204);
  refused(await api.get(`/envs/${project.env.id}/segments/staff`), 404, "not_found");
});

test("in a segment the deny list wins, then the allow list or any rule admits", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  await createSegment(burgee, project, { key: "beta" });
  await createFlag(burgee, project, { key: "a", rules: inSegment("beta") });
  const view = `/envs/${project.env.id}/segments/beta`;
  const etag = ifMatch(etagOf(await api.get(view)));
  const state = { rules: [{ if: onPlan("pro").if }], allowList: ["ada", "bob"], denyList: ["bob"] };
  includes(ok(await api.put(`${view}/state`, state, etag)), state);
  refused(await api.put(`${view}/state`, state, etag), 412, "precondition_failed");

  const isIn = async (env, key, plan) =>
    (await evaluate(burgee, env, "a", { key, attributes: { plan } })).value;
  assert.equal(await isIn(project.env, "ada", "free"), true);
  assert.equal(await isIn(project.env, "bob", "pro"), false);
  assert.equal(await isIn(project.env, "cy", "pro"), true);
  assert.equal(await isIn(project.env, "cy", "free"), false);
  assert.equal(await isIn(project.envs.staging, "ada", "pro"), false);
  includes(ok(await api.put(`${view}/state`, { denyList: [] })), { ...state, denyList: [] });
});

test("a segment lists its users, cannot be deleted while it has one, and cannot contain itself", async () => {
  const project = await createProject(burgee);
  await createSegment(burgee, project, { key: "inner" });
  await createSegment(burgee, project, { key: "outer", rules: [{ if: { $segment: "inner" } }] });
  await createFlag(burgee, project, { key: "a", rules: inSegment("inner") });
  const path = `/projects/${project.id}/segments/inner`;
  for (const base of [path, `/envs/${project.env.id}/segments/inner`]) {
    const users = ok(await api.get(`${base}/references`)).map(({ kind, key }) => `${kind} ${key}`);
    assert.deepEqual(users, ["flag a", "segment outer"]);
  }
  const cycle = { rules: [{ if: { $not: { $segment: "outer" } } }] };
  assert.match(invalid(await api.put(`/envs/${project.env.id}/segments/inner/state`, cycle)).error, /cycle/);

  refused(await api.delete(path), 409, "in_use");
  await setState(burgee, project.env, "a", PLAIN);
  refused(await api.delete(path), 409, "in_use");
  answered(await api.delete(`/projects/${project.id}/segments/outer`), 204);
  answered(await api.delete(path), 204);
});
