import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  answered,
  auditLog,
  created,
  createFlag,
  createProject,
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
  startBurgee,
  UNKNOWN_ID,
  UUID,
  v1,
  versionOf,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

const MAX_ITEMS = {
  key: "checkout.max-items",
  type: "number",
  defaultValue: 100,
  rules: [onPlan("free", 10)],
  description: "How many items fit in a cart",
  jsonSchema: null,
};
const SIZED = { type: "object", required: ["size"], properties: { size: { type: "integer" } } };
const LAYOUT = { key: "layout", type: "json", defaultValue: { size: 1 } };

async function withConfig(fields = MAX_ITEMS) {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const all = `/projects/${project.id}/configs`;
  const answer = await api.post(all, fields);
  const viewIn = (env) => `/envs/${env.id}/configs/${fields.key}`;
  const [view, definition] = [viewIn(project.env), `${all}/${fields.key}`];
  return { project, all, answer, config: created(answer), viewIn, view, definition, state: `${view}/state` };
}

test("a new config is seeded into every environment, with every documented member", async () => {
  const { project, config, viewIn } = await withConfig();
  const { defaultValue, rules, ...shared } = MAX_ITEMS;
  const identity = { projectId: project.id, createdAt: INSTANT, updatedAt: INSTANT, ...shared };
  includes(config, { id: UUID, ...identity });
  for (const env of Object.values(project.envs)) {
    const view = answered(await api.get(viewIn(env)), 200);
    includes(view, { id: config.id, envId: env.id, defaultValue, rules, ...identity });
    assert.deepEqual(answered(await api.get(`/envs/${env.id}/configs`), 200), [view]);
    assert.equal(
      (await evaluate(burgee, env, config.key, { key: "a", attributes: { plan: "free" } })).value,
      10,
    );
  }
});

test("a default value is required and must be of the type, and only json takes null", async () => {
  const { all } = await withConfig();
  const samples = { string: "a", number: 1.5, boolean: true };
  for (const [type, own] of Object.entries(samples)) {
    for (const defaultValue of [undefined, null, {}, ...Object.values(samples).filter((v) => v !== own)]) {
      invalid(await api.post(all, { key: type, type, defaultValue }), "defaultValue");
    }
    invalid(
      await api.post(all, { key: type, type, defaultValue: own, rules: [{ value: null }] }),
      "rules[0].value",
    );
    created(await api.post(all, { key: type, type, defaultValue: own }));
  }
  invalid(await api.post(all, { key: "json", type: "json" }), "defaultValue");
  created(await api.post(all, { key: "json", type: "json", defaultValue: null, rules: [{ value: null }] }));
  invalid(await api.post(all, { key: "x", type: "integer", defaultValue: 1 }), "type");
  invalid(await api.post(all, { key: "x", defaultValue: 1 }), "type");
});

test("flags and configs share one space of keys, but not their lists", async () => {
  const { project, all } = await withConfig();
  await createFlag(burgee, project, { key: "dark-mode" });
  refused(await api.post(all, MAX_ITEMS), 409, "key_collision");
  refused(await api.post(all, { ...MAX_ITEMS, key: "dark-mode" }), 409, "key_collision");
  refused(await api.post(`/projects/${project.id}/flags`, MAX_ITEMS), 409, "key_collision");
  created(await api.post(all, { ...MAX_ITEMS, key: "Dark-Mode" }));
  assert.deepEqual(keysOf(ok(await api.get(all))), ["Dark-Mode", MAX_ITEMS.key]);
  assert.deepEqual(keysOf(ok(await api.get(`/envs/${project.env.id}/flags`))), ["dark-mode"]);
});

test("a schema checks the default and every rule's and split's value, and lets null through", async () => {
  const { all, state, config } = await withConfig({ ...LAYOUT, jsonSchema: SIZED });
  assert.deepEqual(config.jsonSchema, SIZED);
  const [good, bad] = [{ size: 2 }, { size: "wide" }];
  const split = [good, bad].map((value, index) => ({ variant: `v${index}`, value, weight: 50 }));
  for (const [fields, path] of [
    [{ defaultValue: bad }, /^defaultValue/],
    [{ rules: [{ value: good }, { value: bad }] }, /^rules\[1]\.value/],
    [{ rules: [{ split }] }, /^rules\[0]\.split\[1]\.value/],
    [{ offValue: bad }, /^offValue/],
  ]) {
    const sent = { defaultValue: good, rules: [], ...fields };
    const refusal = invalid(await api.put(state, sent));
    assert.match(refusal.error, path);
    assert.deepEqual(refusal.pointers, { [Object.keys(refusal.fields)[0]]: "/size" });
    assert.match(
      invalid(await api.post(all, { key: "b", type: "json", jsonSchema: SIZED, ...sent })).error,
      path,
    );
  }
  ok(await api.put(state, { defaultValue: null, rules: [{ value: null }] }));
});

test("a schema must be valid, belong to a json config, and need nothing from elsewhere", async () => {
  const { all, definition } = await withConfig();
  invalid(await api.patch(definition, { jsonSchema: { type: "number" } }));
  invalid(await api.post(all, { ...MAX_ITEMS, key: "a", jsonSchema: { type: "number" } }));
  for (const jsonSchema of [{ type: "nonsense" }, "text", { $ref: `${burgee.url}/openapi.json` }]) {
    assert.match(invalid(await api.post(all, { ...LAYOUT, jsonSchema })).error, /jsonSchema/);
  }
});

test("a new schema is refused while a value in any environment fails it", async () => {
  const { project, definition, viewIn } = await withConfig(LAYOUT);
  const staging = `${viewIn(project.envs.staging)}/state`;
  ok(await api.put(staging, { defaultValue: { size: 1 }, rules: [onPlan("pro", { size: "wide" })] }));
  assert.match(invalid(await api.patch(definition, { jsonSchema: SIZED })).error, /staging/);
  assert.equal(ok(await api.get(definition)).jsonSchema, null);

  ok(await api.put(staging, { defaultValue: { size: 1 }, rules: [] }));
  assert.deepEqual(ok(await api.patch(definition, { jsonSchema: SIZED })).jsonSchema, SIZED);
});

test("once every environment has moved to a new shape, the first value does not block its schema", async () => {
  const { project, definition, viewIn, state } = await withConfig({ ...LAYOUT, defaultValue: { width: 1 } });
  const moved = { defaultValue: { size: 1 }, rules: [] };
  ok(await api.put(`${viewIn(project.envs.staging)}/state`, moved));
  ok(await api.put(state, { ...moved, enabled: false }));
  // Switched off, production still serves the first value.
  assert.match(invalid(await api.patch(definition, { jsonSchema: SIZED })).error, /fallbackValue/);

  ok(await api.put(state, { ...moved, enabled: true }));
  includes(ok(await api.patch(definition, { jsonSchema: SIZED })), {
    jsonSchema: SIZED,
    fallbackValue: null,
  });
});

test("metadata changes only where sent, clears with null, and raises no version", async () => {
  const { project, definition, view } = await withConfig(LAYOUT);
  const version = await versionOf(burgee, project.env);
  const both = { description: "Tiles", jsonSchema: SIZED };
  includes(answered(await api.patch(definition, both), 200), both);
  includes(ok(await api.get(view)), both);
  includes(ok(await api.patch(definition, { description: null })), { description: null, jsonSchema: SIZED });
  includes(ok(await api.patch(definition, { jsonSchema: null })), { jsonSchema: null });
  for (const [member, value] of Object.entries({ type: "string", key: "other", description: 5, rules: [] })) {
    invalid(await api.patch(definition, { [member]: value }), member);
  }
  assert.equal(await versionOf(burgee, project.env), version);
});

test("a state is replaced whole, in one environment alone", async () => {
  const { project, config, state, view, viewIn } = await withConfig();
  const answer = await api.put(state, { defaultValue: 50, rules: [] });
  includes(answered(answer, 200), { id: config.id, envId: project.env.id, defaultValue: 50, rules: [] });
  assert.deepEqual(ok(await api.get(view)), answer.body);
  assert.equal(Number(answer.headers.get("x-ruleset-version")), await versionOf(burgee, project.env));
  assert.equal((await evaluate(burgee, project.env, config.key)).value, 50);
  includes(ok(await api.get(viewIn(project.envs.staging))), { defaultValue: 100, rules: MAX_ITEMS.rules });

  invalid(await api.put(state, { defaultValue: 1 }), "rules");
  invalid(await api.put(state, { rules: [] }), "defaultValue");
  invalid(await api.put(state, { defaultValue: "1", rules: [] }), "defaultValue");
  invalid(await api.put(state, { defaultValue: null, rules: [] }), "defaultValue");
  invalid(await api.put(state, { defaultValue: 1, rules: [{ value: "x" }] }), "rules[0].value");
  assert.deepEqual(ok(await api.get(view)), answer.body);
});

test("a stale ETag is refused, for a state and for a definition", async () => {
  const { answer, definition, state, view } = await withConfig();
  assert.equal(etagOf(answer), etagOf(await api.get(definition)));
  for (const [read, write] of [
    [view, (n, options) => api.put(state, { defaultValue: n, rules: [] }, options)],
    [definition, (n, options) => api.patch(definition, { description: `${n}` }, options)],
  ]) {
    const first = etagOf(await api.get(read));
    assert.match(first, /^W\/".+"$/);
    const saved = await write(1, ifMatch(first));
    ok(saved);
    refused(await write(2, ifMatch(first)), 412, "precondition_failed");
    const now = await api.get(read);
    assert.deepEqual([now.body, etagOf(now)], [saved.body, etagOf(saved)]);
    // The comparison is weak, and takes a list or a star.
    const strong = await write(3, ifMatch(etagOf(saved).slice(2)));
    ok(strong);
    ok(await write(4, ifMatch(`${first}, ${etagOf(strong)}`)));
    ok(await write(5, ifMatch("*")));
  }
});

test("a write to one environment spoils neither another's ETag nor the definition's", async () => {
  const { project, definition, state, viewIn } = await withConfig();
  const staging = viewIn(project.envs.staging);
  const [ofStaging, ofDefinition] = [etagOf(await api.get(staging)), etagOf(await api.get(definition))];
  refused(
    await api.put(state, { defaultValue: 1, rules: [] }, ifMatch(ofStaging)),
    412,
    "precondition_failed",
  );
  ok(await api.put(state, { defaultValue: 1, rules: [] }));
  ok(await api.put(`${staging}/state`, { defaultValue: 2, rules: [] }, ifMatch(ofStaging)));
  ok(await api.patch(definition, { description: "x" }, ifMatch(ofDefinition)));
});

test("deleting a config removes it from every environment, and its ETags die with it", async () => {
  const { project, all, definition, state, view, viewIn } = await withConfig();
  const etag = etagOf(await api.get(view));
  answered(await api.delete(definition), 204);
  for (const env of Object.values(project.envs)) {
    refused(await api.get(viewIn(env)), 404, "not_found");
    assert.equal((await evaluate(burgee, env, MAX_ITEMS.key)).reason, "NOT_FOUND");
  }
  refused(await api.delete(definition), 404, "not_found");
  refused(await api.patch(definition, { description: "x" }), 404, "not_found");
  refused(await api.put(state, { defaultValue: 1, rules: [] }), 404, "not_found");

  created(await api.post(all, MAX_ITEMS));
  refused(await api.put(state, { defaultValue: 1, rules: [] }, ifMatch(etag)), 412, "precondition_failed");
});

test("the configs of an unknown project or environment are not found", async () => {
  refused(await api.get(`/envs/${UNKNOWN_ID}/configs`), 404, "not_found");
  refused(await api.get(`/envs/${UNKNOWN_ID}/configs/a`), 404, "not_found");
  refused(await api.post(`/projects/${UNKNOWN_ID}/configs`, MAX_ITEMS), 404, "not_found");
});

test("what was fetched can be sent back, and changes nothing", async () => {
  const { project, definition, state, view } = await withConfig();
  const entries = (await auditLog(burgee, project)).length;
  const [shared, joined] = [ok(await api.get(definition)), ok(await api.get(view))];
  assert.deepEqual(ok(await api.patch(definition, shared)), shared);
  assert.deepEqual(ok(await api.put(state, joined)), joined);
  assert.equal((await auditLog(burgee, project)).length, entries);
});
