import assert from "node:assert/strict";
import { test } from "node:test";
import { merge } from "../../dashboard/src/drafts/merge.ts";

const plan = (name, fields) => ({ if: { field: "plan", $equals: name }, value: true, ...fields });
const [a, b, c, x, y] = ["a", "b", "c", "x", "y"].map((name) => plan(name));
const half = (rule) => ({ ...rule, rolloutPercent: 50 });
const off = (rule) => ({ ...rule, value: false });

function mergeRules(base, mine, theirs, choices) {
  const { state, clashes } = merge(
    { base: { rules: base }, mine: { rules: mine }, theirs: { rules: theirs } },
    choices,
  );
  return { rules: state.rules, asked: clashes.map(({ id }) => id) };
}

const CLEAN = {
  "edits to different rules": { mine: [half(a), b, c], theirs: [a, b, off(c)], rules: [half(a), b, off(c)] },
  "edits to neighbours' conditions": { mine: [x, b, c], theirs: [a, y, c], rules: [x, y, c] },
  "the same edit": { mine: [half(a), b, x], theirs: [half(a), b, c], rules: [half(a), b, x] },
  "an edit and an insertion above it": {
    mine: [a, half(b), c],
    theirs: [x, a, b, c],
    rules: [x, a, half(b), c],
  },
  "an edit and another rule's removal": { mine: [a, b, off(c)], theirs: [b, c], rules: [b, off(c)] },
  "an edit and a move of that rule": { mine: [a, b, half(c)], theirs: [c, a, b], rules: [half(c), a, b] },
  "a move and an insertion": { mine: [c, a, b], theirs: [a, x, b, c], rules: [c, a, x, b] },
  "two additions": { mine: [a, b, c, x], theirs: [a, b, c, y], rules: [a, b, c, y, x] },
  "the same addition": { mine: [half(a), b, c, x], theirs: [a, b, c, x], rules: [half(a), b, c, x] },
  "an addition after a removed rule": { mine: [a, b, x, c], theirs: [a, c], rules: [a, x, c] },
  "a copy of a rule": { mine: [a, a, b, c], theirs: [a, b, off(c)], rules: [a, a, b, off(c)] },
};

for (const [name, { mine, theirs, rules }] of Object.entries(CLEAN)) {
  test(`${name}: both changes are kept, with no question`, () => {
    assert.deepEqual(mergeRules([a, b, c], mine, theirs), { rules, asked: [] });
  });
}

test("two edits to one rule are settled by choice, and leave the other rules merged", () => {
  const sides = [
    [a, b, c],
    [half(a), half(b), c],
    [a, off(b), off(c)],
  ];
  assert.deepEqual(mergeRules(...sides, { "rules.1": "mine" }), {
    rules: [half(a), half(b), off(c)],
    asked: ["rules.1"],
  });
  assert.deepEqual(mergeRules(...sides, { "rules.1": "theirs" }).rules, [half(a), off(b), off(c)]);
});

test("an edit to a rule that the other removed is asked about", () => {
  assert.deepEqual(mergeRules([a, b], [a, half(b)], [a], { "rules.1": "theirs" }), {
    rules: [a],
    asked: ["rules.1"],
  });
  assert.deepEqual(mergeRules([a, b], [a], [a, half(b)], { "rules.1": "theirs" }).rules, [a, half(b)]);
});

test("two different reorderings are asked about, and keep the edits", () => {
  assert.deepEqual(mergeRules([a, b, c], [half(b), a, c], [a, c, b], { "rules.order": "theirs" }), {
    rules: [a, c, half(b)],
    asked: ["rules.order"],
  });
});

test("a rule with an id is followed however much it changes", () => {
  const [before, after] = [plan("a", { id: "r" }), { id: "r", value: false }];
  assert.deepEqual(mergeRules([before, b], [b, after], [half(before), b]).asked, ["rules.0"]);
});

test("key lists keep both sides' additions and removals, and other members clash whole", () => {
  const { state, clashes } = merge({
    base: { allowList: ["a", "b", "c"], defaultValue: undefined, offValue: 1 },
    mine: { allowList: ["b", "c", "x"], defaultValue: [1], offValue: undefined },
    theirs: { allowList: ["a", "b", "y"], defaultValue: [2], offValue: 1 },
  });
  assert.deepEqual(state, { allowList: ["b", "y", "x"], defaultValue: [1], offValue: undefined });
  assert.deepEqual(
    clashes.map(({ member }) => member),
    ["defaultValue"],
  );
});

test("random edits to different rules are all kept, with no question", () => {
  let seed = 1;
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
  for (let round = 0; round < 500; round++) {
    const base = Array.from({ length: 1 + random(8) }, (_, index) => plan(`plan-${index}`));
    const [mine, theirs, expected] = [[], [], []];
    for (const [index, rule] of base.entries()) {
      const added = { if: { field: `new-${index}`, $exists: true }, split: [] };
      const edited = [[rule], [half(rule)], [off(rule)], [], [rule, added]][random(5)];
      const [editor, other] = random(2) ? [mine, theirs] : [theirs, mine];
      editor.push(...edited);
      other.push(rule);
      expected.push(...edited);
    }
    assert.deepEqual(mergeRules(base, mine, theirs), { rules: expected, asked: [] }, `round ${round}`);
  }
});
