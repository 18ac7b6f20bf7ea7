import assert from "node:assert/strict";
import fs from "node:fs";
import { after, test } from "node:test";
import Ajv from "ajv";
import { inRoot } from "../../scripts/lib/command.js";
import { range } from "../api/support.js";
import { eventually, ok, PATIENTLY, startBurgee } from "../support/index.js";
import { exported, fileText, savedForms } from "../transfer/support.js";
import { NEEDS_TERMINAL, setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

const documentOf = (flags, segments = []) => ({
  formatVersion: 1,
  environments: [{ key: "production" }, { key: "staging" }],
  segments,
  flags,
});
const serving = (key, defaultValue) => ({
  key,
  type: "boolean",
  environments: { production: { defaultValue } },
});
const exitCode = async (cli, ...args) => (await cli(args)).code;

test("plan exits 2, 0 and 1, and apply deletes only when told to", async (t) => {
  const { cli, write } = await setUp(t, burgee);
  await cli.ok("create", "old");
  const file = write("flags.json", { $schema: "flags.schema.json", ...documentOf([serving("new", true)]) });
  const { code, stdout } = await cli(["plan", file]);
  assert.equal(code, 2);
  for (const phrases of JSON.parse((await cli(["plan", file, "--json"])).stdout).markedSummary)
    assert.ok(stdout.includes(phrases.map(({ text, planned }) => planned ?? text).join("")));

  await cli.ok("apply", file, "--dry-run");
  assert.equal(await exitCode(cli, "plan", file), 2);
  await cli.ok("apply", file);
  assert.match(await cli.ok("plan", file), /^No changes/);
  assert.match(await cli.ok("apply", file, "--prune"), /To delete: flag old/);
  assert.deepEqual(
    (await cli.json("list")).map(({ key }) => key),
    ["new"],
  );

  await cli.fails(["plan", "absent.json"], /no such file/);
  await cli.fails(
    ["plan", write("bad.json", documentOf([serving("new", "yes")]))],
    /flag "new" in production: defaultValue/,
  );
  await cli.fails(["apply", file, "--env", "staging"], /unknown option '--env'/);
});

test("apply leaves off what is off, unless told otherwise", async (t) => {
  const { cli, write } = await setUp(t, burgee);
  const file = write("flags.json", documentOf([serving("here", true), serving("everywhere", true)]));
  await cli.ok("apply", file);
  await cli.ok("off", "here", "--env", "production");
  await cli.ok("off", "everywhere", "--everywhere");
  const values = () =>
    Promise.all(["here", "everywhere"].map(async (key) => (await cli.json("eval", key)).value));

  assert.match(await cli.ok("apply", file), /here is off in production and stays off/);
  assert.deepEqual(await values(), [false, false]);
  await cli.ok("apply", file, "--switch-on");
  assert.deepEqual(await values(), [true, true]);
});

test("apply refuses a project that has moved since an earlier plan", async (t) => {
  const { cli, write } = await setUp(t, burgee);
  const file = write("flags.json", documentOf([serving("new", true)]));
  const { revision } = JSON.parse((await cli(["plan", file, "--json"])).stdout);
  await cli.ok("create", "meanwhile");
  await cli.fails(["apply", file, "--revision", String(revision)], /has changed since/);
  await cli.ok("apply", file, "--revision", String(revision + 1));
});

test(
  "on a terminal apply asks, and refuses a project that moved while it waited",
  NEEDS_TERMINAL,
  async (t) => {
    const { cli, write } = await setUp(t, burgee);
    const file = write("flags.json", documentOf([serving("new", true)]));
    async function answer(key, meanwhile) {
      const apply = cli.start(["apply", file], { terminal: true });
      t.after(() => apply.child.kill());
      await eventually(() => apply.stdout.includes("Apply this?"), PATIENTLY);
      await meanwhile?.();
      apply.child.stdin.write(key);
      return apply.finished;
    }
    assert.match((await answer("n")).stdout, /Cancelled/);
    const moved = await answer("y", () => cli.ok("create", "meanwhile"));
    assert.equal(moved.code, 1);
    assert.match(moved.stdout, /has changed since.*Nothing was applied/);
    assert.equal(await exitCode(cli, "plan", file), 2);
    assert.equal((await answer("y")).code, 0);
    assert.equal(await exitCode(cli, "plan", file), 0);
  },
);

test("in a protected environment apply prints the review's address", async (t) => {
  const { project, cli, write } = await setUp(t, burgee);
  ok(await root.patch(`/api/v1/envs/${project.env.id}`, { protection: { approvals: 1 } }));
  const said = await cli.ok("apply", write("flags.json", documentOf([serving("new", true)])), "-m", "Launch");
  const [proposal] = ok(await root.get(`/api/v1/proposals?projectId=${project.id}`));
  assert.equal(proposal.comment, "Launch");
  assert.ok(
    said.includes(`${burgee.url}/projects/${project.id}/production/proposals/${proposal.id}\n`),
    said,
  );
  assert.deepEqual(await cli.json("list"), []);
});

test("YAML and JSON read alike however they were saved, and lose no digit", async (t) => {
  const { project, cli, write } = await setUp(t, burgee);
  const values =
    '{"id":9007199254740993,"ratio":1.0,"country":"no","zip":"007","text":"é\\n\\u009b","__proto__":1}';
  const source = JSON.stringify(documentOf([{ key: "odd", type: "json", defaultValue: 0 }])).replace(
    ":0}",
    `:${values}}`,
  );
  await cli.ok("apply", write("source.json", source));
  const [json, yaml] = [await cli.ok("export"), await cli.ok("export", "--yaml")];
  assert.match(json, /9007199254740993/);

  const forms = [json, yaml].flatMap((text) => Object.values(savedForms(text)));
  forms.push(`// Reviewed\n${json.replace(/\]\s*\}\s*$/, "],}")}`);
  for (const form of forms) assert.match(await cli.ok("plan", write("saved", form)), /^No changes/);
  const copy = await setUp(t, burgee, []);
  assert.equal((await copy.cli(["apply", "-"], { input: yaml })).code, 0);
  assert.equal(await exported(root, copy.project), await exported(root, project));

  for (const [text, message] of [
    [yaml.replace('"007"', "007"), /line \d+: YAML reads 007 as the number 7/],
    [`${yaml}---\n${yaml}`, /a second document/],
    [`${yaml}flags: []\n`, /unique/],
    [json.replace("{", '{"flags": [],'), /"flags" is repeated at line/],
    [json.slice(0, -20), /not valid JSON/],
    [Buffer.from(source, "latin1"), /not UTF-8, at line 1/],
    ["", /is empty/],
    [fileText("unleash"), /burgee import/],
  ]) {
    await cli.fails(["plan", write("faulty", text)], message);
  }
});

test("a project too large for one request is planned and applied in parts", async (t) => {
  const { project, cli, write } = await setUp(t, burgee, []);
  await cli.ok(
    "apply",
    write("old.json", { ...documentOf([{ key: "old", type: "boolean" }]), environments: [] }),
  );
  const list = (prefix) => ({ allowList: range(180_000, (n) => `${prefix}${n}`) });
  const segments = [
    { key: "outer", environments: { production: { rules: [{ if: { $segment: "two" } }] } } },
    { key: "one", environments: { production: list("a") } },
    { key: "two", environments: { production: list("b"), staging: list("c") } },
  ];
  const state = { prerequisites: [{ key: "base" }], rules: [{ if: { $segment: "outer" }, value: true }] };
  const flags = [
    { key: "after", type: "boolean", environments: { production: state } },
    serving("base", true),
  ];
  const file = write("large.json", documentOf(flags, segments));

  const applied = await cli.json("apply", file, "--prune");
  assert.ok(applied.parts > 1);
  assert.deepEqual([applied.created.length, applied.deleted], [7, [{ type: "flag", key: "old" }]]);
  assert.equal(await cli.ok("eval", "after", "-c", "key=b7"), "true\n");

  // A small change to it is one transaction again, and nothing else is left to do.
  const { revision } = ok(await root.get(`/api/v1/projects/${project.id}`));
  const small = await cli.json(
    "apply",
    write("large.json", documentOf([flags[0], serving("base", false)], segments)),
    "--prune",
  );
  assert.partialDeepStrictEqual(small, { parts: 1, outcome: "saved", updated: [{ key: "base" }] });
  assert.deepEqual([small.created, small.updated.length, small.deleted], [[], 1, []]);
  assert.equal(ok(await root.get(`/api/v1/projects/${project.id}`)).revision, revision + 1);
});

test("import tells the vendor from the file, and what it makes fits the schema", async (t) => {
  const { cli, write } = await setUp(t, burgee);
  for (const vendor of ["unleash", "launchdarkly"]) {
    const args = ["import", write("file", savedForms(fileText(vendor)).utf16le), "--env", "staging"];
    const { imported } = await cli.json(...args, "--dry-run");
    assert.equal((await cli.json(...args)).outcome, "saved");
    assert.partialDeepStrictEqual(
      new Set((await cli.json("list", "--archived")).map(({ key }) => key)),
      new Set(imported),
    );
    assert.match(await cli.ok(...args), /Nothing to change/);
  }
  const validate = new Ajv({ strict: false, validateFormats: false }).compile(await cli.json("schema"));
  assert.ok(validate(await cli.json("export")), JSON.stringify(validate.errors));
  const withRules = (rules) =>
    documentOf([{ key: "a", type: "boolean", environments: { production: { rules } } }]);
  assert.ok(!validate(withRules([{ if: { field: "plan", $eq: "pro" }, value: true }])));
});

test("the schema offers every operator that the engine has", () => {
  const operators = fs
    .readFileSync(inRoot("engine/src/condition/operator.rs"), "utf8")
    .match(/(?<=")\$\w+(?=", Operator)/g);
  const { Condition } = JSON.parse(fs.readFileSync(inRoot("cli/rules.schema.json"), "utf8")).definitions;
  assert.ok(operators.length > 15);
  assert.deepEqual(
    operators.filter((name) => !Condition.properties[name]),
    [],
  );
});
