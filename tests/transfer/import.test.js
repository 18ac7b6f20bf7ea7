import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createMember, createProject, createToken, ok, startBurgee } from "../support/index.js";
import {
  auditActions,
  evaluateAll,
  exported,
  file,
  fileText,
  named,
  savedForms,
  sendImport,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const { root } = burgee;

const twoEnvironments = () => createProject(burgee, { environments: ["production", "staging"] });
const feature = (name, fields) => ({ name, enabled: true, strategies: [], ...fields });

test("a feature becomes a flag with variants, and its payloads a config that follows it", async () => {
  const project = await twoEnvironments();
  const report = ok(await sendImport(root, project.env, "unleash", file("unleash")));
  assert.deepEqual(report.imported, ["checkout", "checkout.variant", "gift-wrap", "old-checkout"]);
  assert.deepEqual([report.segments, report.skipped], [["Paying-customers"], []]);

  const payloads = { blue: "#00f", green: '{"shade": 2}' };
  const seen = new Map();
  for (let n = 0; n < 40; n += 1) {
    const context = { userId: `user-${n}`, plan: "pro", version: "2.3.0" };
    const all = await evaluateAll(root, project.env, context);
    assert.equal(all["checkout.variant"].value?.value, payloads[all.checkout.variant]);
    seen.set(all.checkout.variant || "none", context);
  }
  assert.deepEqual([...seen.keys()].toSorted(), ["blue", "green", "none"]);

  ok(
    await root.put(`/api/v1/envs/${project.env.id}/flags/checkout/state`, {
      enabled: false,
      rules: [],
      defaultValue: false,
    }),
  );
  assert.equal((await evaluateAll(root, project.env, seen.get("blue")))["checkout.variant"].value, null);
});

test("the other environments get a blank state, and a later import there leaves this one alone", async () => {
  const project = await twoEnvironments();
  ok(await sendImport(root, project.env, "launchdarkly", file("launchdarkly")));
  const values = async (env) =>
    Object.values(await evaluateAll(root, env, { key: "ada" })).map((e) => e.value);
  assert.deepEqual(await values(project.envs.staging), ["", false]);

  const staging = file("launchdarkly");
  staging.flags["new-api"].on = false;
  const report = ok(await sendImport(root, project.envs.staging, "launchdarkly", staging));
  assert.deepEqual(named(report.updated), ["flag greeting", "flag new-api", "segment testers"]);
  assert.deepEqual(await values(project.envs.staging), ["Hello", false]);
  assert.deepEqual(await values(project.env), ["Hej", true]);
});

for (const format of ["unleash", "launchdarkly"]) {
  test(`${format}: a dry run reports the same and writes nothing, and a repeat has no effect`, async () => {
    const project = await createProject(burgee);
    const state = async () => [await exported(root, project), await auditActions(root, project)];
    const before = await state();
    const dry = ok(await sendImport(root, project.env, format, file(format), "&dryRun=true"));
    assert.deepEqual(await state(), before);

    const real = ok(await sendImport(root, project.env, format, file(format)));
    const { summary, markedSummary, affects, examples, requiredApprovals } = dry;
    const explanation = { summary, markedSummary, affects, examples, requiredApprovals };
    assert.deepEqual({ ...real, ...explanation }, { ...dry, dryRun: false, version: dry.version + 1 });
    const once = await state();
    assert.deepEqual(once[1], ["environment.imported", ...before[1]]);

    const again = ok(await sendImport(root, project.env, format, file(format)));
    assert.deepEqual(again, { ...real, created: [] });
    assert.deepEqual(await state(), once);
  });

  test(`${format}: a BOM, CRLF and UTF-16 read like the clean file`, async () => {
    const project = await createProject(burgee);
    const clean = ok(await sendImport(root, project.env, format, fileText(format)));
    for (const [form, body] of Object.entries(savedForms(fileText(format)))) {
      assert.deepEqual(
        ok(await sendImport(root, project.env, format, body)),
        { ...clean, created: [] },
        form,
      );
    }
  });
}

test("the wrong file gets a message that says what it is", async () => {
  const project = await createProject(burgee);
  for (const [format, body, message] of [
    ["unleash", file("launchdarkly"), /looks like a LaunchDarkly file.*format=launchdarkly/],
    ["launchdarkly", file("unleash"), /looks like an Unleash file.*format=unleash/],
    ["launchdarkly", await exported(root, project), /Burgee export/],
    ["launchdarkly", { items: [] }, /REST API/],
    ["unleash", {}, /not an Unleash file/],
    ["unleash", "[]", /not a JSON object/],
    ["unleash", '{"features": [', /not valid JSON.*line 1/],
    ["unleash", "", /empty/],
    ["flagsmith", {}, /format.*unleash.*launchdarkly/],
    ["unleash&dryrun=1", file("unleash"), /dryrun.*dryRun/],
  ]) {
    const { status, body: refusal } = await sendImport(root, project.env, format, body);
    assert.equal(status, 400);
    assert.match(refusal.error, message);
  }
});

test("what the project cannot take is skipped with its reason, and the rest is imported", async () => {
  const project = await createProject(burgee);
  await createFlag(burgee, project, { key: "taken", type: "string", defaultValue: "mine" });
  await createFlag(burgee, project, {
    key: "strict.variant",
    type: "json",
    defaultValue: [],
    jsonSchema: { type: "array" },
  });
  const userIds = Array.from({ length: 60_000 }, (_, n) => `a-long-user-${n}`).join(",");
  const features = [
    feature("fine"),
    feature("taken"),
    feature("child", { dependencies: [{ feature: "taken" }] }),
    feature("strict", { variants: [{ name: "a", weight: 1, payload: { type: "string", value: "" } }] }),
    feature("huge", { strategies: [{ name: "userWithId", parameters: { userIds } }] }),
  ];
  const report = ok(await sendImport(root, project.env, "unleash", { features }));
  assert.deepEqual(report.imported, ["fine", "strict"]);
  const reasons = Object.fromEntries(report.skipped.map(({ key, reason }) => [key, reason]));
  assert.match(reasons.taken, /type string/);
  assert.match(reasons.child, /needs the flag "taken"/);
  assert.match(reasons["strict.variant"], /JSON Schema/);
  assert.match(reasons.huge, /600 KiB/);
  const all = await evaluateAll(root, project.env, {});
  assert.deepEqual([all.fine.value, all.taken.value], [true, "mine"]);
});

test("a batch that fails leaves nothing behind", async () => {
  const project = await createProject(burgee);
  const before = await exported(root, project);
  // The audit entry is written after the flags, so they have to be rolled back.
  await burgee.db
    .prepare("CREATE TRIGGER refuse BEFORE INSERT ON audit BEGIN SELECT RAISE(ABORT, 'full'); END")
    .run();
  const { status } = await sendImport(root, project.env, "unleash", file("unleash"));
  await burgee.db.prepare("DROP TRIGGER refuse").run();
  assert.equal(status, 503);
  assert.equal(await exported(root, project), before);
});

test("an import reaches no further than its credential", async () => {
  const project = await twoEnvironments();
  const body = { features: [feature("pay.new"), feature("search")] };
  const token = async (scope) =>
    (await createToken(burgee, project.workspace, { projectId: project.id, ...scope })).client;
  const code = async (client, sent = body, query = "") =>
    (await sendImport(client, project.env, "unleash", sent, query)).body.code;
  const [byKey, byEnvironment] = [await token({ keys: ["pay.*"] }), await token({ envId: project.env.id })];

  assert.equal(
    await code((await createMember(burgee, project.workspace, "viewer")).client),
    "insufficient_role",
  );
  assert.equal(await code(await token({ actions: ["read"] })), "scope_denied");
  assert.equal(await code(await token({ requireApproval: true })), "approval_not_supported");
  assert.equal(await code(byKey), "scope_denied");
  assert.equal(await code(byEnvironment), "scope_denied");
  assert.deepEqual(await evaluateAll(root, project.env, {}), {});

  ok(await sendImport(root, project.env, "unleash", body));
  assert.equal(
    await code(byKey, body, "&dryRun=1"),
    "scope_denied",
    "it would confirm a hidden flag's rules",
  );
  ok(await sendImport(byKey, project.env, "unleash", { features: [feature("pay.other")] }));
  const report = ok(
    await sendImport(byEnvironment, project.env, "unleash", {
      features: [feature("search", { enabled: false })],
    }),
  );
  assert.deepEqual(report.changes[0].changes, { enabled: { from: true, to: false } });
});
