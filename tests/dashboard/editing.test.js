import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createProject, evaluate, eventually, ok, setState } from "../support/index.js";
import {
  at,
  burgee,
  button,
  confirm,
  dialog,
  field,
  inBrowser,
  link,
  open,
  rule,
  save,
  sees,
  stored,
} from "./browser.js";

const serves = (project, key, context, value) =>
  eventually(async () => assert.equal((await evaluate(burgee, project.env, key, context)).value, value));

function acceptWarnings(page) {
  const warnings = [];
  page.on("dialog", (warning) => {
    warnings.push(warning.type());
    return warning.accept();
  });
  return warnings;
}

inBrowser("editing", () => {
  it("creates a flag, targets it by clicking, explains the result and rolls it back", async (t) => {
    const project = await createProject(burgee);
    const ada = { key: "ada", attributes: { plan: "pro" } };
    const page = await open(t, at(project, "flags"));

    await button(page, "New flag").click();
    await field(page, "Name").fill("New checkout");
    await confirm(page, "Create flag");
    await serves(project, "new-checkout", ada, false);

    await button(page, "Add rule").click();
    await button(page, "Condition").click();
    await field(page, "Attribute").fill("plan");
    await field(page, "Operator").selectOption("is one of");
    await field(page, "Values").fill("pro, team");
    await button(page, "Review and save").click();
    await sees(dialog(page).getByRole("insertion"), /pro.*team/);
    await button(page, "Try your own contexts").click();
    await sees(dialog(page), "1 of 1 context would get another value");
    await serves(project, "new-checkout", ada, false);
    await confirm(page, "Save to production");
    await serves(project, "new-checkout", ada, true);

    await link(page, "Explain").click();
    await field(page, "Context").fill('{"key": "bob", "plan": "free"}');
    await button(page, "Explain").click();
    await sees(field(page, "Result"), "bob gets false");
    await sees(rule(page, 1), 'saw "free"');
    await field(page, "Context").fill('{"key": "ada", "plan": "pro"}');
    await button(page, "Explain").click();
    await sees(rule(page, 1), "Applied");
    await page.reload();
    await sees(field(page, "Result"), "ada gets true");

    await link(page.getByRole("main"), "History").click();
    await button(page, "Roll back to before this").click();
    await sees(dialog(page).getByRole("deletion"), "plan");
    await confirm(page, "Roll back");
    await serves(project, "new-checkout", ada, false);
  });

  it("builds groups, negations, splits and ramps, with times in the viewer's zone", async (t) => {
    const project = await createProject(burgee);
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "staff" }));
    for (const key of ["banner", "outage"]) await createFlag(burgee, project, { key });
    const page = await open(t, at(project, "flags", "banner"), { timezoneId: "Asia/Tokyo" });

    await button(page, "Add rule").click();
    await button(page, "Segment").click();
    await button(page, "Match the opposite").click();
    await button(page, "Condition").click();
    await field(page, "Match").selectOption("Any of these");
    await field(page, "Attribute").fill("age");
    await field(page, "Operator").selectOption("is at least");
    await field(page, "Value").fill("18");
    await field(page, "Serve").selectOption("A split");
    await field(page, "Share").selectOption("A ramp over time");
    await field(page, "Start").fill("2099-01-01T09:00");
    await field(page, "End").fill("2099-01-08T09:00");
    await page.getByText("Prerequisites and mutex group").click();
    await button(page, "Add prerequisite").click();
    await field(page, "Prerequisite flag").fill("outage");
    await field(page, "Test").selectOption("is not");
    await field(page, "Mutex group").and(page.getByRole("combobox")).fill("banners");
    await save(page);
    await button(page, "Schedule").click();
    await field(page, "When").fill("2099-02-01T09:00");
    await confirm(page, "Schedule");

    const flag = await stored(project.env, "flags/banner");
    assert.deepEqual(flag.rules, [
      {
        if: { $or: [{ $not: { $segment: "staff" } }, { field: "age", $gte: 18 }] },
        split: [
          { variant: "control", value: false, weight: 50 },
          { variant: "treatment", value: true, weight: 50 },
        ],
        ramp: { from: 0, to: 100, start: "2099-01-01T00:00:00.000Z", end: "2099-01-08T00:00:00.000Z" },
      },
    ]);
    assert.deepEqual(flag.prerequisites, [{ key: "outage", value: true, negate: true }]);
    assert.equal(flag.mutexGroup, "banners");
    assert.equal(Date.parse(flag.scheduledAt), Date.parse("2099-02-01T00:00:00Z"));
  });

  it("saves what was not edited exactly as it came, 64-bit integers included", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "exact" });
    const condition = '{"field":["a","b.c"],"$in":[9007199254740993,"x",true],"as":"number"}';
    const url = `/api/v1/envs/${project.env.id}/flags/exact`;
    ok(
      await burgee.root.put(
        `${url}/state`,
        `{"defaultValue":false,"rules":[{"id":"r","if":${condition},"value":true}]}`,
      ),
    );
    const before = await burgee.root.get(url);

    const page = await open(t, at(project, "flags", "exact"));
    await field(page, "Description").fill("Edited");
    await save(page);

    const after = await burgee.root.get(url);
    assert.deepEqual(after.body.rules, [{ ...before.body.rules[0], description: "Edited" }]);
    assert.deepEqual(after.body.inherited, before.body.inherited);
    assert.match(after.text, /9007199254740993/);
  });

  it("keeps members that the builder has no control for", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "future" });
    const page = await open(t, at(project, "flags", "future"));
    const written = (leaf) => [
      { if: { $and: [{ field: "a", ...leaf, locale: "tr" }, { $moon: "full" }] }, value: true, novel: [1] },
    ];

    await button(page, "JSON").click();
    await field(page, "Rules as JSON").fill(JSON.stringify(written({ $equals: "x" })));
    await field(page, "Operator").selectOption("is not");
    assert.deepEqual(
      JSON.parse(await field(page, "Rules as JSON").innerText()),
      written({ $notEquals: "x" }),
    );
  });

  it("shows a schema's complaint beside the value, and asks before dropping the draft", async (t) => {
    const project = await createProject(burgee);
    const jsonSchema = { additionalProperties: { maximum: 100 } };
    const config = { key: "search", type: "json", defaultValue: { size: 1 }, jsonSchema };
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/configs`, config));
    const page = await open(t, at(project, "flags", "search"));
    const section = page.getByRole("region", { name: "Default value" });

    await section.getByRole("textbox").fill('{"size": 500}');
    await sees(section.getByRole("alert"), "100");
    assert.equal(await section.locator(".cm-lintRange-error").innerText(), "500");
    await section.getByRole("textbox").fill('{"a": 1, "a, b/c": 700}');
    await sees(section.getByRole("alert"), "700");
    assert.equal(await section.locator(".cm-lintRange-error").innerText(), "700");
    await link(page, "Segments").click();
    await confirm(page, "Keep editing");
    assert.equal(await section.getByRole("textbox").innerText(), '{"a": 1, "a, b/c": 700}');
  });

  it("warns before a reload, and keeps the draft through it until it is discarded", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "limit", type: "number", defaultValue: 1 });
    const page = await open(t, at(project, "flags", "limit"));
    const warnings = acceptWarnings(page);

    await button(page, "Add rule").click();
    await field(page, "Value to serve").fill("9007199254740993");
    await page.reload();
    assert.equal(await field(page, "Value to serve").inputValue(), "9007199254740993");
    assert.deepEqual(warnings, ["beforeunload"]);
    assert.equal(await page.getByText("Someone else changed this").count(), 0);

    await link(page, "Segments").click();
    await confirm(page, "Discard and leave");
    await page.goto(at(project, "flags", "limit"));
    await button(page, "Add rule").waitFor();
    assert.equal(await rule(page, 1).count(), 0);
  });

  it("does not let a draft from before a reload overwrite a newer change", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "raced" });
    const page = await open(t, at(project, "flags", "raced"));
    acceptWarnings(page);

    await button(page, "Add rule").click();
    await setState(burgee, project.env, "raced", { rules: [], defaultValue: true });
    await page.reload();
    await button(page, "Review and save").click();
    await confirm(page, "Keep my draft");
    await save(page);
    const { rules, defaultValue } = await stored(project.env, "flags/raced");
    assert.deepEqual([rules, defaultValue], [[{ value: true }], true]);
  });

  it("says which switch is off, and flips one without saving or losing a draft", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "payments", defaultValue: true });
    const page = await open(t, at(project, "flags", "payments"));

    await button(page, "Add rule").click();
    await field(page, "production switch").click();
    await confirm(page, "Turn off");
    await sees(page, "Off in production");
    await sees(page, "Master switch is on");
    await serves(project, "payments", { key: "ada" }, false);
    assert.deepEqual((await stored(project.env, "flags/payments")).rules, []);

    await save(page);
    await field(page, "Master switch").click();
    await confirm(page, "Turn off");
    const { rules, enabled, masterEnabled } = await stored(project.env, "flags/payments");
    assert.deepEqual([rules, enabled, masterEnabled], [[{ value: true }], false, false]);
  });

  it("shows markup in names and values as text", async (t) => {
    const markup = '<img src="/x" onerror="document.title=1"><b>bold</b>';
    const project = await createProject(burgee);
    const fields = {
      name: markup,
      description: markup,
      tags: [markup],
      type: "string",
      defaultValue: markup,
    };
    await createFlag(burgee, project, {
      key: "<i>",
      ...fields,
      rules: [{ description: markup, value: markup }],
    });
    const page = await open(t, at(project, "flags"));
    const injected = page.locator("main img, main b:text-is('bold')");

    await link(page, markup).waitFor();
    assert.equal(await injected.count(), 0);
    await link(page, markup).click();
    await link(page, "Explain").click();
    await button(page, "Explain").click();
    await sees(field(page, "Result"), "<b>bold</b>");
    assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), markup);
    assert.equal(await page.title(), `${markup} · Burgee`);
    assert.equal(await injected.count(), 0);
  });

  it("explains an archived flag as not found", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "gone" });
    ok(await burgee.root.patch(`/api/v1/projects/${project.id}/flags/gone`, { status: "archived" }));
    const page = await open(t, at(project, "flags", "gone", "explain"));
    await button(page, "Explain").click();
    await sees(field(page, "Result"), "No active flag has this key");
  });

  it("fills a segment from a spreadsheet's file, once its keys are confirmed", async (t) => {
    const project = await createProject(burgee);
    const page = await open(t, at(project, "segments"));
    await button(page, "New segment").click();
    await field(page, "Name").fill("Beta");
    await confirm(page, "Create segment");

    const buffer = Buffer.from('\uFEFFName;User ID\r\n"Lovelace; Ada";ada\r\n;\r\nZoë;zoë\r\n', "utf16le");
    await button(page.getByRole("region", { name: "Allow list" }), "Add keys").click();
    await page.getByLabel("upload").setInputFiles({ name: "beta.csv", mimeType: "text/csv", buffer });
    await sees(field(page, "Keys found"), "zoë");
    await confirm(page, "Add 2 keys");
    await button(page, "Add rule").click();
    await button(page, "Remove condition").click();
    await field(page, "Share").selectOption("A share");
    await save(page);
    const { allowList, rules } = await stored(project.env, "segments/beta");
    assert.deepEqual([allowList, rules[0].rolloutPercent], [["ada", "zoë"], 10]);
  });
});
