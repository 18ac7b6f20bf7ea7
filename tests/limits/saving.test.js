import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  auditLog,
  created,
  createFlag,
  createProject,
  evaluate,
  invalid,
  keysOf,
  ok,
  pagesOf,
  range,
  setState,
  startBurgee,
  v1,
  versionOf,
} from "../api/support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

// Each limit on what is saved: the most is accepted, and one more is refused by its number.

const KIB = 1024;
const project = await createProject(burgee);
const base = `/projects/${project.id}`;
let counter = 0;

const letters = (count) => "x".repeat(count);
const nest = (levels, wrap, core) => range(levels, () => wrap).reduce((inner, next) => next(inner), core);
const LEAF = { field: "a", $exists: true };

const flag = (fields) =>
  api.post(`${base}/flags`, { key: `f${(counter += 1)}`, type: "json", defaultValue: 0, ...fields });
const rule = (fields) => flag({ rules: [{ value: 1, ...fields }] });
const segment = (fields) => api.post(`${base}/segments`, { key: `s${(counter += 1)}`, ...fields });
const arms = (count) => range(count, (n) => ({ variant: `v${n}`, value: n, weight: n < 100 ? 1 : 0 }));

for (let n = 0; n <= 50; n += 1) await createFlag(burgee, project, { key: `parent${n}` });

for (const [what, limit, save] of [
  ["characters in a key", 128, (n) => flag({ key: "é".repeat(n) })],
  ["characters in a name", 256, (n) => flag({ name: "é".repeat(n) })],
  ["characters in a description", 10_000, (n) => flag({ description: "é".repeat(n) })],
  ["tags", 50, (n) => flag({ tags: range(n, String) })],
  ["rules", 500, (n) => flag({ rules: range(n, (value) => ({ if: LEAF, value })) })],
  ["levels in a condition", 32, (n) => rule({ if: nest(n - 1, ($not) => ({ $not }), LEAF) })],
  ["nodes in a flag's conditions", 10_000, (n) => rule({ if: { $or: range(n - 1, () => LEAF) } })],
  [
    "items in an operator's list",
    100_000,
    (n) => rule({ if: { field: "a", $in: range(n, (i) => i % 1000) } }),
  ],
  ["bytes in a field's name", 512, (n) => rule({ if: { ...LEAF, field: letters(n) } })],
  ["bytes in a rule's id", 512, (n) => rule({ id: letters(n) })],
  ["bytes in a rule's description", 4096, (n) => rule({ description: letters(n) })],
  ["arms in a split", 100, (n) => flag({ rules: [{ split: arms(n) }] })],
  ["bytes in a regex", 1024, (n) => rule({ if: { field: "a", $matches: letters(n) } })],
  [
    "levels in a regex",
    50,
    (n) => rule({ if: { field: "a", $matches: nest(n, (inner) => `(${inner})`, "x") } }),
  ],
  [
    "regexes in a flag",
    100,
    (n) => rule({ if: { $or: range(n, (i) => ({ field: "a", $matches: `x${i}` })) } }),
  ],
  ["bytes in a value", 256 * KIB, (n) => flag({ defaultValue: letters(n - 2) })],
  ["levels in a value", 64, (n) => flag({ defaultValue: nest(n, (inner) => [inner], 0) })],
  ["bytes in a schema", 128 * KIB, (n) => flag({ jsonSchema: { title: letters(n - 12) } })],
  ["subschemas", 5000, (n) => flag({ jsonSchema: { $defs: { ...range(n - 1, () => ({})) } } })],
  ["prerequisites", 50, (n) => flag({ prerequisites: range(n, (i) => ({ key: `parent${i}` })) })],
  ["keys in a segment's list", 250_000, (n) => segment({ denyList: range(n, (i) => i.toString(36)) })],
  ["bytes in a context key", 512, (n) => segment({ allowList: [letters(n)] })],
  [
    "key patterns in a token",
    100,
    (n) =>
      api.post(`/workspaces/${project.workspace.id}/tokens`, {
        name: "t",
        actions: ["read"],
        keys: range(n, String),
      }),
  ],
]) {
  test(`${limit} ${what} are accepted, and no more`, async () => {
    created(await save(limit));
    const version = await versionOf(burgee, project.env);
    assert.match(invalid(await save(limit + 1)).error, new RegExp(`\\b${limit}\\b`));
    assert.equal(await versionOf(burgee, project.env), version);
  });
}

test("a state takes at most 600 KiB, and its audit entry still fits in a row", async () => {
  const own = await createProject(burgee);
  await createFlag(burgee, own, { key: "a", type: "string", defaultValue: "" });
  const path = `/envs/${own.env.id}/flags/a/state`;
  const filled = (letter, kibibytes) => ({
    defaultValue: "",
    rules: range(3, () => ({ value: letter.repeat(kibibytes * KIB) })),
  });
  ok(await api.put(path, filled("x", 199)));
  ok(await api.put(path, filled("y", 199)));
  assert.match(invalid(await api.put(path, filled("z", 201))).error, /600 KiB/);
});

test("a page of large changes ends early, and its links still lead through them all", async () => {
  const own = await createProject(burgee);
  const { id } = await createFlag(burgee, own, { key: "a", type: "string", defaultValue: "" });
  for (let n = 0; n < 12; n += 1) {
    await setState(burgee, own.env, "a", { defaultValue: `${n}`.padEnd(250 * KIB), rules: [] });
  }
  for (const [path, total] of [
    [`/flags/${id}/audit-log`, 13],
    [`/projects/${own.id}/audit-log`, 17],
    [`/envs/${own.env.id}/versions`, 14],
  ]) {
    const pages = (await pagesOf(burgee.root, `/api/v1${path}`)).map((page) => page.data ?? page);
    assert.deepEqual([pages.length, pages.flat().length], [2, total], path);
  }
});

test("regexes that compile too large are refused, alone or together", async () => {
  const matching = (pattern) => ({ field: "a", $matches: pattern });
  assert.match(invalid(await rule({ if: matching("(\\w{100}){100}") })).error, /1048576 bytes/);
  assert.match(
    invalid(await rule({ if: { $or: range(60, (n) => matching(`${n}\\w{8}`)) } })).error,
    /4194304/,
  );
});

test("a regex that would backtrack for ever is answered", async () => {
  const { key } = created(await rule({ if: { field: "a", $matches: "(x+x+)+y" } }));
  assert.equal(
    (await evaluate(burgee, project.env, key, { key: "u", attributes: { a: letters(100_000) } })).value,
    0,
  );
});

test("chains stop at 32 prerequisites and 16 segments, whichever end grows", async () => {
  const own = await createProject(burgee);
  for (const [kind, limit, linkTo] of [
    [
      "flags",
      32,
      (key) => ({ type: "boolean", defaultValue: true, rules: [], prerequisites: key ? [{ key }] : [] }),
    ],
    ["segments", 16, (key) => ({ rules: key ? [{ if: { $segment: key } }] : [] })],
  ]) {
    const add = (key, needs) => api.post(`/projects/${own.id}/${kind}`, { key, ...linkTo(needs) });
    for (let n = 0; n <= limit; n += 1) created(await add(`k${n}`, n > 0 && `k${n - 1}`));
    created(await add("root"));
    const tooLong = new RegExp(`more than ${limit} links`);
    assert.match(invalid(await add("leaf", `k${limit}`)).error, tooLong);
    assert.match(
      invalid(await api.put(`/envs/${own.env.id}/${kind}/k0/state`, linkTo("root"))).error,
      tooLong,
    );
  }
  assert.equal((await evaluate(burgee, own.env, "k32")).value, true);
});

test("a project has at most 50 environments, and a flag can still be written to all of them", async () => {
  const own = await createProject(burgee);
  const add = (key) => api.post(`/projects/${own.id}/environments`, { key });
  for (let n = 1; n < 50; n += 1) created(await add(`e${n}`));
  assert.match(invalid(await add("extra")).error, /50/);
  const { id } = await createFlag(burgee, own, { key: "a", defaultValue: true });
  ok(await api.post(`/flags/${id}/toggle`));
  assert.equal((await evaluate(burgee, own.env, "a")).reason, "DISABLED");
});

test("an experiment has at most 20 variants", async () => {
  const { id } = created(await flag());
  const variants = (count) => range(count, (n) => ({ key: `v${n}`, value: n, percentage: n < 20 ? 5 : 0 }));
  created(await api.post(`/flags/${id}/experiments`, { name: "E", variants: variants(20) }));
  assert.match(
    invalid(await api.post(`/flags/${id}/experiments`, { name: "E", variants: variants(21) })).error,
    /20/,
  );
});

test("a flag has at most 100 experiments", async () => {
  const { id } = await createFlag(burgee, await createProject(burgee), { type: "number", defaultValue: 0 });
  const path = `/flags/${id}/experiments`;
  const experiment = { name: "E", variants: range(2, (n) => ({ key: `v${n}`, value: n, percentage: 50 })) };
  for (let n = 0; n < 100; n += 1) created(await api.post(path, experiment));
  assert.match(invalid(await api.post(path, experiment)).error, /100/);
});

test("at most 20 problems are reported at once", async () => {
  assert.equal(Object.keys(invalid(await flag({ rules: range(100, () => ({})) })).fields).length, 20);
});

test("a schema that refers to itself without end, or multiplies, is refused", async () => {
  const doubling = (keyword) => ({
    $ref: "#/$defs/0",
    $defs: { ...range(60, (n) => ({ [keyword]: range(2, () => ({ $ref: `#/$defs/${n + 1}` })) })), 60: {} },
  });
  for (const jsonSchema of [
    { $ref: "#" },
    { $ref: "#/$defs/a", $defs: { a: { $ref: "#/$defs/b" }, b: { not: { $ref: "#/$defs/a" } } } },
    { $dynamicAnchor: "self", allOf: [{ $dynamicRef: "#self" }] },
    { $ref: "#/$defs/0", $defs: { ...range(1000, (n) => ({ $ref: `#/$defs/${n + 1}` })), 1000: {} } },
    doubling("allOf"),
    doubling("oneOf"),
    { pattern: "(\\p{L}{100}){100}" },
  ]) {
    assert.match(invalid(await flag({ jsonSchema })).error, /^jsonSchema/);
  }
});

test("a recursive schema checks a tree, unless its work doubles at each level", async () => {
  const tree = nest(50, (inner) => [inner], []);
  const list = { type: "array", items: { $ref: "#" } };
  created(await flag({ jsonSchema: list, defaultValue: tree }));
  assert.match(
    invalid(await flag({ jsonSchema: { allOf: [list, list] }, defaultValue: tree })).error,
    /too much work/,
  );
});

test("a write that would make a ruleset too large to publish is refused before it commits", async () => {
  const own = await createProject(burgee);
  const keys = (prefix) => range(18_000, (n) => `${prefix}${n}`.padEnd(500, "."));
  const add = (key) => api.post(`/projects/${own.id}/segments`, { key, allowList: keys(key) });
  created(await add("first"));
  const entries = await auditLog(burgee, own);
  assert.match(invalid(await add("second")).error, /too large to publish.*16 MiB/);
  assert.deepEqual(await auditLog(burgee, own), entries);
  assert.deepEqual(keysOf(ok(await api.get(`/projects/${own.id}/segments`))), ["first"]);

  ok(await api.delete(`/projects/${own.id}/segments/first`));
  created(await add("second"));
});
