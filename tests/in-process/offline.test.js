// Evaluation from a saved ruleset, with no Burgee at all.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { packageCommand } from "../../scripts/lib/tools.js";
import { connect, FAKE_KEY, flagEntry, installedIn, PRO, rulesetOf } from "./support.js";

const json = (key, defaultValue, members) => flagEntry(key, {}, { type: "json", defaultValue, ...members });
const offline = (...entries) => connect({ ruleset: rulesetOf(entries) });
const ada = { targetingKey: "ada", plan: "pro" };

test("a saved ruleset is taken as text, as a file's bytes with a byte-order mark, or parsed", async () => {
  const text = rulesetOf([flagEntry("pro", { rules: PRO })]);
  for (const ruleset of [text, Buffer.from(`\uFEFF${text}\r\n`), `\uFEFF${text}`, JSON.parse(text)]) {
    const { value, evaluate, savedRuleset, status } = await connect({ ruleset });
    assert.deepEqual([value("pro", ada, false), value("pro", {}, true)], [true, false]);
    assert.equal(evaluate("pro", ada).reason, "TARGETED");
    assert.deepEqual([savedRuleset(), status.version, status.isStale], [text, 1, false]);
  }
});

test("wrong options are refused with their cause", async () => {
  const url = "http://127.0.0.1:1";
  for (const [options, message] of [
    [undefined, /url/],
    [{ url }, /key/],
    [{ key: FAKE_KEY, ruleset: rulesetOf([]) }, /url/],
    [{ url: "flags.example.com", key: FAKE_KEY }, /https/],
    [{ url, key: FAKE_KEY, timeoutMs: NaN }, /timeoutMs/],
    [{ ruleset: "{" }, /does not parse/],
    [{ ruleset: `{"format": 2}` }, /format 2/],
  ]) {
    await assert.rejects(connect(options), { name: "BurgeeError", message });
  }
});

test("the fallback stands in for an unknown flag, a null and another type", async () => {
  const flags = await offline(json("nothing", null), json("text", "on"));
  assert.deepEqual(flags.evaluate("toString", ada), { value: null, reason: "NOT_FOUND" });
  const values = [
    flags.value("missing", ada, 1),
    flags.value("nothing", ada, 2),
    flags.value("text", ada, false),
  ];
  assert.deepEqual([...values, flags.value("text", undefined, null)], [1, 2, false, "on"]);
});

test("what a newer Burgee adds makes only its own flag an error, which serves the off value", async () => {
  const entries = [
    flagEntry("operator", { rules: [{ if: { field: "plan", $soundsLike: "pro" }, value: true }] }),
    flagEntry("member", { defaultValue: true, holdout: 5 }),
    flagEntry("pro", { rules: PRO }, { owner: "a new note" }),
  ];
  const flags = await connect({ ruleset: rulesetOf(entries, { news: true }) });
  assert.deepEqual(
    entries.map(({ key }) => flags.evaluate(key, ada).reason),
    ["ERROR", "ERROR", "TARGETED"],
  );
  assert.equal(flags.value("member", ada, true), false);
});

test("no context makes it throw, and one that cannot be read fails only the flags that read it", async () => {
  const flags = await offline(flagEntry("pro", { rules: PRO }), flagEntry("off", { enabled: false }));
  const circular = {};
  circular.plan = circular;
  const deep = Array.from({ length: 200 }).reduce((inner) => [inner], []);
  const throwing = new Proxy({}, { get: () => assert.fail("a getter throws") });
  for (const context of [circular, { plan: deep }, { plan: "x".repeat(2e6) }, throwing, "ada", 7, [ada]]) {
    assert.deepEqual(flags.evaluate("pro", context), {
      value: null,
      reason: "ERROR",
      failure: "INVALID_CONTEXT",
    });
    assert.deepEqual([flags.value("pro", context, true), flags.value("off", context, true)], [true, false]);
    assert.deepEqual(flags.all(context), { off: false, pro: null });
  }
  assert.equal(flags.value("pro", { ...ada, unread: circular }, false), true);
  assert.equal(flags.value(Symbol("key"), ada, "fallback"), "fallback");
});

test("a BigInt, half an emoji, a toJSON and a getter that evaluates are all read", async () => {
  const rules = [
    { if: { field: "id", $equals: 42 }, value: true },
    { if: { field: "name", $startsWith: "A" }, value: true },
  ];
  const flags = await offline(flagEntry("pro", { rules: PRO }), flagEntry("other", { rules }));
  assert.equal(flags.value("other", { id: 42n }, false), true);
  assert.equal(flags.value("other", { name: "A😀".slice(0, 2) }, false), true);
  assert.equal(flags.value("pro", { toJSON: () => ada }, false), true);
  const nested = {
    key: "ada",
    get plan() {
      return flags.value("other", { id: 42, name: "a long enough name" }, false) ? "pro" : "free";
    },
  };
  assert.equal(flags.value("pro", nested, false), true);
});

test("a date and a ramp follow the clock, with no new ruleset", async (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.parse("2027-01-01") });
  const ramp = { from: 0, to: 100, start: "2027-02-01", end: "2027-02-02" };
  for (const rule of [{ if: { field: "$now", $after: "2027-02-01" } }, { ramp }]) {
    t.mock.timers.setTime(Date.parse("2027-01-01"));
    const flags = await offline(flagEntry("timed", { rules: [{ ...rule, value: true }] }));
    assert.equal(flags.value("timed", ada, true), false);
    t.mock.timers.setTime(Date.parse("2027-03-01"));
    assert.equal(flags.value("timed", ada, false), true);
  }
});

test("nothing that is returned can be altered for the next caller", async () => {
  const flags = await offline(json("limits", { tiers: [{ max: 1 }] }), json("__proto__", 1));
  assert.throws(() => (flags.value("limits", ada, {}).tiers[0].max = 2), TypeError);
  assert.throws(() => flags.all(ada).limits.tiers.push(2), TypeError);
  assert.throws(() => (flags.evaluate("limits", ada).value = 2), TypeError);
  flags.all(ada).limits = 2;
  assert.equal(JSON.stringify(flags.all(ada)), `{"__proto__":1,"limits":{"tiers":[{"max":1}]}}`);
});

test("a page gets only client-visible flags, in JSON that cannot end a script", async () => {
  const flags = await offline(json("secret", 1), json("banner", "</script><!--", { clientVisible: true }));
  const { json: text, ...page } = flags.forPage(ada);
  assert.deepEqual(page, { version: 1, values: { banner: "</script><!--" } });
  assert.deepEqual([JSON.parse(text), text.includes("<")], [page, false]);
});

test("declared flags make a misspelt key or a wrong type fail to compile", (t) => {
  const folder = installedIn(t);
  const start = `import { connect } from "@burgee/sdk";\nconst flags = await connect({ ruleset: "" });\n`;
  const programs = {
    untyped: `const on: boolean = flags.value("any", {}, false);
      if (flags.value("any", {}, "a") === "b") flags.evaluate("other").reason;`,
    typed: `declare module "@burgee/sdk" { interface Flags { "dark-mode": boolean; limits: { max: number } } }
      const max: number = flags.value("limits", {}, { max: 1 }).max + flags.all().limits.max;
      // @ts-expect-error
      flags.value("dark-mood", {}, false);
      // @ts-expect-error
      flags.value("dark-mode", {}, "no");
      // @ts-expect-error
      flags.evaluate("dark-mood");`,
  };
  for (const [name, program] of Object.entries(programs)) {
    fs.writeFileSync(path.join(folder, `${name}.ts`), start + program);
    const options = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022", `${name}.ts`];
    const { status, stdout } = spawnSync(...packageCommand("typescript", "tsc", options), { cwd: folder });
    assert.equal(status, 0, String(stdout));
  }
});
