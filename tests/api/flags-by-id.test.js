import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  created,
  createFlag,
  createFlagById,
  createProject,
  createToken,
  evaluate,
  includes,
  INSTANT,
  invalid,
  keysOf,
  ok,
  onPlan,
  range,
  refused,
  setState,
  startBurgee,
  stateOf,
  UNKNOWN_ID,
  UUID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const data = (answer) => answered(answer, 200).data;
const evaluateAll = async (project, fields) =>
  answered(await api.post("/flags/evaluate", { project_id: project.id, ...fields }), 200).flags;

test("a new flag has every documented member", async () => {
  const project = await createProject(burgee);
  const fields = {
    key: "hero",
    name: "Hero banner",
    description: "Which banner to show",
    flag_type: "string",
    enabled: true,
    status: "archived",
    tags: ["home", "experiment"],
  };
  const flag = await createFlagById(burgee, project, { ...fields, default_value: "control" });
  includes(flag, { ...fields, id: UUID, default_value: { value: "control" }, scheduled_at: null });
  includes(flag, { created_at: INSTANT, updated_at: flag.created_at });
  assert.deepEqual(data(await api.get(`/flags/${flag.id}`)), flag);
  assert.deepEqual(data(await api.get(`/flags?project_id=${project.id}`)), [flag]);
});

test("by default a flag is an active boolean that is false and switched off", async () => {
  const flag = await createFlagById(burgee, await createProject(burgee), { key: "plain" });
  includes(flag, { flag_type: "boolean", default_value: { value: false }, enabled: false });
  includes(flag, { status: "active", tags: [], description: null });
});

test("a bare default is wrapped, and only an object with `value` alone counts as wrapped", async () => {
  const project = await createProject(burgee);
  const cases = [
    ["number", 42, 42],
    ["boolean", { value: true }, true],
    ["json", { theme: "dark" }, { theme: "dark" }],
    ["json", { value: 1, unit: "px" }, { value: 1, unit: "px" }],
    ["json", { value: { value: 1 } }, { value: 1 }],
    ["json", null, null],
  ];
  for (const [index, [flag_type, default_value, value]] of cases.entries()) {
    const fields = { key: `f${index}`, flag_type, default_value, enabled: true };
    const flag = await createFlagById(burgee, project, fields);
    assert.deepEqual(flag.default_value, { value });
    assert.deepEqual(data(await api.patch(`/flags/${flag.id}`, flag)), flag);
    assert.deepEqual((await evaluate(burgee, project.env, flag.key)).value, value);
  }
});

test("a flag needs a project, an unused key, a name and values that fit", async () => {
  const project = await createProject(burgee);
  const valid = { project_id: project.id, key: "a", name: "A" };
  for (const member of Object.keys(valid)) {
    invalid(await api.post("/flags", { ...valid, [member]: undefined }), member);
  }
  const bad = {
    flag_type: "float",
    default_value: "yes",
    status: "gone",
    tags: "a,b",
    enabled: 1,
    colour: 1,
  };
  for (const [member, value] of Object.entries(bad)) {
    invalid(await api.post("/flags", { ...valid, [member]: value }), member);
  }
  refused(await api.post("/flags", { ...valid, project_id: UNKNOWN_ID }), 404, "not_found");
  created(await api.post("/flags", valid));
  refused(await api.post("/flags", valid), 409, "key_collision");
});

test("the first flag of a project with no environment creates production", async () => {
  const project = await createProject(burgee, { environments: [] });
  await createFlagById(burgee, project, { key: "a", default_value: true, enabled: true });
  assert.deepEqual(keysOf(ok(await api.get(`/projects/${project.id}/environments`))), ["production"]);
  assert.deepEqual(await evaluateAll(project), { a: { value: true, rule_id: null } });
});

test("the list filters by status, and by any of several tags", async () => {
  const project = await createProject(burgee);
  await createFlagById(burgee, project, { key: "a", tags: ["checkout", "redesign"] });
  await createFlagById(burgee, project, { key: "b", tags: ["home"] });
  await createFlagById(burgee, project, { key: "c", tags: ["checkout"], status: "archived" });
  for (const [query, keys] of Object.entries({
    "": ["a", "b", "c"],
    "status=active": ["a", "b"],
    "status=archived": ["c"],
    "tags[]=checkout": ["a", "c"],
    "tags[]=redesign&tags%5B%5D=home": ["a", "b"],
    "tags[]=checkout&status=active": ["a"],
    "tags[]=check": [],
    "tags[]=checkout,home": [],
  })) {
    assert.deepEqual(keysOf(data(await api.get(`/flags?project_id=${project.id}&${query}`))), keys, query);
  }
  invalid(await api.get(`/flags?project_id=${project.id}&tags=checkout,home`), "tags");
  invalid(await api.get(`/flags?project_id=${project.id}&status=gone`), "status");
  invalid(await api.get("/flags"), "project_id");
  refused(await api.get(`/flags?project_id=${UNKNOWN_ID}`), 404, "not_found");
});

test("an update changes only the members that it carries", async () => {
  let flag = await createFlagById(burgee, await createProject(burgee), { key: "a", tags: ["x"] });
  for (const [member, value] of Object.entries({
    key: "b",
    name: "B",
    description: "About B",
    default_value: { value: true },
    enabled: true,
    status: "archived",
    tags: ["y", "z"],
    scheduled_at: "2099-04-01T09:00:00Z",
  })) {
    const updated = data(await api.patch(`/flags/${flag.id}`, { [member]: value }));
    assert.deepEqual(updated, { ...flag, [member]: value, updated_at: updated.updated_at });
    assert.ok(Date.parse(updated.updated_at) >= Date.parse(flag.updated_at));
    flag = updated;
  }
  assert.notEqual(flag.updated_at, flag.created_at);
  includes(data(await api.patch(`/flags/${flag.id}`, { scheduled_at: null })), {
    scheduled_at: null,
    enabled: true,
  });
});

test("a type changes only while no rule or state's value depends on it", async () => {
  const project = await createProject(burgee);
  const path = `/flags/${(await createFlagById(burgee, project, { key: "a" })).id}`;
  const retyped = data(await api.patch(path, { flag_type: "string", default_value: "x" }));
  includes(retyped, { flag_type: "string", default_value: { value: "x" } });
  invalid(await api.patch(path, { flag_type: "number" }), "default_value");
  await setState(burgee, project.env, "a", { defaultValue: "x", rules: [onPlan("pro", "y")] });
  invalid(await api.patch(path, { flag_type: "number", default_value: 1 }), "flag_type");
});

test("a flag must be archived before it is deleted, and is not served once archived", async () => {
  const project = await createProject(burgee);
  const path = `/flags/${(await createFlagById(burgee, project, { key: "a", enabled: true })).id}`;
  assert.equal(answered(await api.delete(path), 422).error, "Flag must be archived before it can be deleted");
  ok(await api.patch(path, { status: "archived" }));
  assert.deepEqual(await evaluateAll(project), {});

  const writer = await createToken(burgee, project.workspace, { actions: ["flags:read", "flags:write"] });
  answered(await v1(writer.client).delete(path), 204);
  for (const gone of [path, "/flags/nonsense"]) {
    refused(await api.get(gone), 404, "not_found");
    refused(await api.patch(gone, { name: "x" }), 404, "not_found");
    refused(await api.post(`${gone}/toggle`), 404, "not_found");
    refused(await api.delete(gone), 404, "not_found");
  }
});

test("a toggle inverts the switch over all environments, and clears a schedule", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const { id } = await createFlag(burgee, project, { key: "a", defaultValue: true });
  ok(await api.patch(`/flags/${id}`, { scheduled_at: "2099-01-01T00:00:00Z" }));
  for (const enabled of [false, true]) {
    includes(data(await api.post(`/flags/${id}/toggle`)), { id, key: "a", enabled, updated_at: INSTANT });
    includes(data(await api.get(`/flags/${id}`)), { enabled, scheduled_at: null });
    for (const env of Object.values(project.envs)) {
      includes(await evaluate(burgee, env, "a"), {
        value: enabled,
        reason: enabled ? "FALLTHROUGH" : "DISABLED",
      });
    }
  }
});

test("a toggle repeated with the same Idempotency-Key is applied once", async () => {
  const { id } = await createFlagById(burgee, await createProject(burgee), { key: "a" });
  const toggle = async (key) =>
    data(await api.post(`/flags/${id}/toggle`, undefined, { headers: { "Idempotency-Key": key } })).enabled;
  assert.deepEqual([await toggle("one"), await toggle("one"), await toggle("two")], [true, true, false]);
});

test("evaluation gives each flag's value and rule, in production unless told otherwise", async () => {
  const project = await createProject(burgee, { environments: ["staging", "production"] });
  await createFlag(burgee, project, { key: "named", rules: [{ id: "pro-users", ...onPlan("pro") }] });
  await createFlag(burgee, project, { key: "unnamed", rules: [onPlan("pro")] });
  await setState(burgee, project.envs.staging, "named", { rules: [], defaultValue: false });
  const context = { user_id: "usr_123", plan: "pro" };
  const unmatched = { value: false, rule_id: null };

  const flags = await evaluateAll(project, { context });
  assert.deepEqual(flags.named, { value: true, rule_id: "pro-users" });
  includes(flags.unnamed, { value: true, rule_id: UUID });
  assert.deepEqual(await evaluateAll(project, { context, environment: "staging" }), {
    ...flags,
    named: unmatched,
  });
  assert.deepEqual(await evaluateAll(project), { named: unmatched, unnamed: unmatched });

  await setState(burgee, project.envs.production, "unnamed", {
    rules: [onPlan("team"), onPlan("pro")],
    defaultValue: false,
  });
  assert.deepEqual(await evaluateAll(project, { context }), flags, "a rule keeps its id when it moves");
});

test("bootstrap evaluates an empty context", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  await createFlag(burgee, project, {
    key: "a",
    type: "string",
    defaultValue: "x",
    rules: [onPlan("pro", "y")],
  });
  await setState(burgee, project.envs.staging, "a", {
    defaultValue: "x",
    rules: [{ id: "all", value: "z" }],
  });
  const path = `/flags/bootstrap?project_id=${project.id}`;
  assert.deepEqual(answered(await api.get(path), 200), { flags: { a: { value: "x", rule_id: null } } });
  assert.deepEqual(ok(await api.get(`${path}&environment=staging`)).flags.a, { value: "z", rule_id: "all" });
});

test("evaluation and bootstrap need a known project and environment", async () => {
  const { id } = await createProject(burgee);
  invalid(await api.post("/flags/evaluate", {}), "project_id");
  invalid(await api.post("/flags/evaluate", { project_id: id, context: "ada" }), "context");
  invalid(await api.get("/flags/bootstrap"), "project_id");
  for (const target of [{ project_id: UNKNOWN_ID }, { project_id: id, environment: "qa" }]) {
    refused(await api.post("/flags/evaluate", target), 404, "not_found");
    refused(await api.get(`/flags/bootstrap?${new URLSearchParams(target)}`), 404, "not_found");
  }
});

test("a flag made by id is edited by key and evaluated by an SDK", async () => {
  const project = await createProject(burgee);
  const { id } = await createFlagById(burgee, project, { key: "a", enabled: true });
  includes(await setState(burgee, project.env, "a", { defaultValue: false, rules: [onPlan("pro")] }), { id });
  assert.equal(
    (await evaluate(burgee, project.env, "a", { key: "u", attributes: { plan: "pro" } })).value,
    true,
  );
});

test("a config made by key is edited by id and evaluated by an SDK", async () => {
  const project = await createProject(burgee);
  const fields = { key: "limit", type: "number", defaultValue: 5, rules: [{ value: 9 }] };
  const { id } = created(await api.post(`/projects/${project.id}/configs`, fields));
  includes(data(await api.get(`/flags/${id}`)), {
    flag_type: "number",
    default_value: { value: 5 },
    enabled: true,
  });
  ok(await api.patch(`/flags/${id}`, { enabled: false, default_value: 1 }));
  includes(await evaluate(burgee, project.env, "limit"), { value: 1, reason: "DISABLED" });
});

test("a rename moves nobody between buckets, and prerequisites follow it everywhere", async () => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const rules = [{ value: true, rolloutPercent: 50 }];
  const { id } = await createFlag(burgee, project, { key: "old", rules });
  await createFlag(burgee, project, { key: "child", defaultValue: true, prerequisites: [{ key: "old" }] });
  const valuesOf = (key) =>
    Promise.all(range(30, async (n) => (await evaluate(burgee, project.env, key, { key: `u${n}` })).value));
  const before = await valuesOf("old");
  assert.equal(new Set(before).size, 2);

  refused(await api.patch(`/flags/${id}`, { key: "child" }), 409, "key_collision");
  ok(await api.patch(`/flags/${id}`, { key: "new" }));
  assert.deepEqual(await valuesOf("new"), before);
  assert.deepEqual(await valuesOf("child"), before);
  assert.equal((await evaluate(burgee, project.env, "old")).reason, "NOT_FOUND");
  assert.deepEqual(keysOf((await stateOf(burgee, project.envs.staging, "child")).prerequisites), ["new"]);
});
