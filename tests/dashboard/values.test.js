import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createProject, eventually, ok, PATIENTLY } from "../support/index.js";
import {
  at,
  burgee,
  button,
  confirm,
  dialog,
  field,
  hasFocus,
  inBrowser,
  open,
  paste,
  rule,
  save,
  sees,
  stored,
  suggestions,
} from "./browser.js";

/** A flag with one rule for each condition, open in the editor. */
async function editing(t, ...conditions) {
  const project = await createProject(burgee);
  await createFlag(burgee, project, {
    key: "f",
    rules: conditions.map((test) => ({ if: test, value: true })),
  });
  const page = await open(t, at(project, "flags", "f"));
  async function saved() {
    await save(page);
    return (await stored(project.env, "flags/f")).rules.map((one) => one.if);
  }
  return { project, page, saved };
}

const plan = (name) => ({ field: "plan", $equals: name });

inBrowser("entering values", () => {
  it("says that true and 42 are text, and converts them on request", async (t) => {
    const { page, saved } = await editing(t, plan("a"), plan("b"), { field: "n", $in: ["1", "2"] });
    await field(rule(page, 1), "Value").fill("true");
    await sees(rule(page, 1), "does not match the boolean true");
    await button(page, "Make it a boolean").click();
    await field(rule(page, 2), "Value").fill("42");
    await button(page, "Make it a number").click();
    await button(page, "Make them numbers").click();
    assert.deepEqual(await saved(), [plan(true), plan(42), { field: "n", $in: [1, 2] }]);
  });

  it("leaves out spaces at the ends, says so, and keeps those that are wanted", async (t) => {
    const { page, saved } = await editing(t, plan("a"), plan("b"), plan("stored "));
    await field(rule(page, 1), "Attribute").fill(" city ");
    await field(rule(page, 1), "Value").fill("");
    await field(rule(page, 1), "Value").pressSequentially(" New York ");
    await sees(rule(page, 1), "spaces at its ends are left out");
    assert.equal(await field(rule(page, 1), "Attribute").inputValue(), "city");
    await field(rule(page, 2), "Value").fill("Mr ");
    await button(rule(page, 2), "Keep them").click();
    await sees(rule(page, 3), "spaces at its ends are part of the value");
    assert.deepEqual(await saved(), [{ field: "city", $equals: "New York" }, plan("Mr "), plan("stored ")]);
  });

  it("keeps 1.10 through changes of operator, whether it was typed as text or as a number", async (t) => {
    const { page, saved } = await editing(t, { field: "v", $equals: "1.10" }, { field: "v", $gt: 1 });
    await field(rule(page, 1), "Operator").selectOption("is at least");
    assert.equal(await field(rule(page, 1), "Value").inputValue(), "1.10");
    await button(page, "Use “is at least version”").click();
    await field(rule(page, 2), "Value").fill("1.10");
    await sees(rule(page, 2), "As a number this is 1.1");
    await field(rule(page, 2), "Operator").selectOption("is above version");
    assert.deepEqual(await saved(), [
      { field: "v", $semverGte: "1.10" },
      { field: "v", $semverGt: "1.10" },
    ]);
  });

  it("names the values that an operator has no room for, and brings them back", async (t) => {
    const { page, saved } = await editing(t, { field: "plan", $in: ["pro", "team", "gold"] });
    await field(page, "Operator").selectOption("is");
    await sees(page, "“is” leaves out “team” and “gold”");
    await field(page, "Operator").selectOption("exists");
    await field(page, "Operator").selectOption("is none of");
    await field(page, "Type of value").selectOption("number");
    await sees(page, "“pro” is not a number");
    assert.deepEqual(await saved(), [{ field: "plan", $notIn: ["pro", "team", "gold"] }]);
  });

  it("reads lists pasted from code, a spreadsheet and an email", async (t) => {
    const pastes = {
      '"pro", "team"': ["pro", "team"],
      '["pro","team"]': ["pro", "team"],
      "Acme, Inc.\tGlobex": ["Acme, Inc.", "Globex"],
      "pro\r\nteam\r\n": ["pro", "team"],
      "a@x.com; b@x.com": ["a@x.com", "b@x.com"],
    };
    const texts = Object.keys(pastes);
    const { page, saved } = await editing(t, ...texts.map(() => ({ field: "f", $in: ["first"] })), plan("a"));
    for (const [index, text] of texts.entries()) await paste(field(rule(page, index + 1), "Values"), text);
    await field(rule(page, texts.length + 1), "Value").fill('"pro", "team"');
    await button(page, "Use “is one of”").click();
    assert.deepEqual(
      (await saved()).map(({ $in }) => $in),
      [...Object.values(pastes).map((items) => ["first", ...items]), ["pro", "team"]],
    );
  });

  it("reads a CSV in Windows-1252, and shows a key to check", async (t) => {
    const project = await createProject(burgee);
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "beta" }));
    const page = await open(t, at(project, "segments", "beta"));
    const buffer = Buffer.from("Name;Key\r\nZo\xeb;zo\xeb\r\nC;c\x9cur\x80\r\n", "latin1");
    await button(page, "Add keys").first().click();
    await page.getByLabel("upload").setInputFiles({ name: "beta.csv", mimeType: "text/csv", buffer });
    await sees(dialog(page), /Windows-1252. If “Zoë”/);
    await confirm(page, "Add 2 keys");
    await save(page);
    assert.deepEqual((await stored(project.env, "segments/beta")).allowList, ["zoë", "cœur€"]);
  });

  it("suggests the attributes and values of the project's other rules", async (t) => {
    const { project, page } = await editing(t, plan("a"));
    await createFlag(burgee, project, {
      rules: [{ if: { field: "tier", $in: ["gold", "silver"] }, value: true }],
    });
    const rules = [{ if: { field: "tier", $equals: "bronze" } }];
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "s", rules }));
    await field(page, "Attribute").fill("tie");
    await eventually(
      async () => assert.deepEqual(await suggestions(field(page, "Attribute")), ["tier"]),
      PATIENTLY,
    );
    await field(page, "Attribute").fill("tier");
    await field(page, "Value").fill("");
    await eventually(
      async () => assert.deepEqual(await suggestions(field(page, "Value")), ["gold", "silver", "bronze"]),
      PATIENTLY,
    );
  });

  it("loads the JSON editor only where there is JSON, and saves nothing while its text is broken", async (t) => {
    const { project, page } = await editing(t, plan("a"));
    const loadsEditor = () =>
      page.evaluate(() =>
        performance.getEntriesByType("resource").some(({ name }) => name.includes("CodeEditor")),
      );
    await rule(page, 1).waitFor();
    assert.equal(await loadsEditor(), false);

    await createFlag(burgee, project, { key: "j", type: "json", defaultValue: {} });
    await page.goto(at(project, "flags", "j"));
    const editor = page.getByRole("textbox", { name: "Default value" });
    await editor.fill('{"path": "a"}');
    assert.equal(await loadsEditor(), true);
    await editor.pressSequentially("/");
    await page.locator(".cm-lintRange-error").waitFor();
    await button(page, "Review and save").click();
    assert.equal(await dialog(page).count(), 0);
    await editor.fill('{"path": "/"}');
    await save(page);
    assert.deepEqual((await stored(project.env, "flags/j")).defaultValue, { path: "/" });
  });

  it("edits JSON in a plain box when the editor cannot be downloaded", async (t) => {
    const { page, saved } = await editing(t, plan("a"));
    await page.route("**/CodeEditor-*", (route) => route.abort());
    await button(page, "JSON").click();
    await field(page, "Rules as JSON").fill(JSON.stringify([{ if: plan("b"), value: true }]));
    assert.deepEqual(await saved(), [plan("b")]);
  });

  it("moves a rule twice when its button is pressed twice, and keeps the focus at the end", async (t) => {
    const { page, saved } = await editing(t, plan("a"), plan("b"), plan("c"));
    await button(rule(page, 1), "Move down").focus();
    for (let presses = 0; presses < 3; presses++) await page.keyboard.press("Enter");
    await hasFocus(button(rule(page, 3), "Move down"));
    assert.deepEqual(await saved(), [plan("b"), plan("c"), plan("a")]);
  });

  it("keeps the focus nearby when a chip, a condition, a rule or a key is removed", async (t) => {
    const { project, page } = await editing(t, { field: "plan", $in: ["a", "b", "c"] });
    await button(page, "Remove b").press("Enter");
    await hasFocus(button(page, "Remove c"));
    await page.keyboard.press("Enter");
    await hasFocus(button(page, "Remove a"));
    await page.keyboard.press("Enter");
    await hasFocus(field(page, "Values"));
    await button(page, "Remove condition").press("Enter");
    await hasFocus(button(page, "Condition"));
    await button(page, "Remove rule").press("Enter");
    await hasFocus(button(page, "Add rule"));

    ok(
      await burgee.root.post(`/api/v1/projects/${project.id}/segments`, {
        key: "s",
        allowList: ["ada", "bob"],
      }),
    );
    const segment = await open(t, at(project, "segments", "s"));
    await button(segment, "Remove ada").press("Enter");
    await hasFocus(button(segment, "Remove bob"));
    await segment.keyboard.press("Enter");
    await hasFocus(button(segment, "Add keys").first());
  });
});
