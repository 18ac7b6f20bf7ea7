import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  createFlag,
  createProject,
  createSegment,
  etagOf,
  evaluate,
  ifMatch,
  includes,
  inSegment,
  INSTANT,
  invalid,
  ok,
  onPlan,
  refused,
  serving,
  setState,
  startBurgee,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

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
  await setState(burgee, project.env, "a", serving(true));
  refused(await api.delete(path), 409, "in_use");
  answered(await api.delete(`/projects/${project.id}/segments/outer`), 204);
  answered(await api.delete(path), 204);
});
