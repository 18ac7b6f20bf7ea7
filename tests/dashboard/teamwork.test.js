import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createMember, createProject, createToken, ok, setState } from "../support/index.js";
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

async function propose(project, key, rules) {
  const agent = await createToken(burgee, project.workspace, { requireApproval: true });
  const url = `/api/v1/envs/${project.env.id}/flags/${key}/state`;
  assert.equal((await agent.client.put(url, { rules, defaultValue: false })).status, 202);
}

inBrowser("teamwork", () => {
  it("shows the second editor the first one's change, and keeps their draft", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "shared", rules: [{ value: true }] });
    const join = async () =>
      open(t, at(project, "flags", "shared"), {
        token: (await createMember(burgee, project.workspace, "editor")).token,
      });
    const [first, second] = [await join(), await join()];

    await field(second, "Description").fill("Second's words");
    await field(first, "Description").fill("First's words");
    await first.getByRole("combobox", { name: "Default value" }).selectOption("true");
    await button(second, "Review and save").click();
    await sees(dialog(second), "What changes");
    await save(first);

    const refusal = second.waitForResponse((response) => response.request().method() === "PUT");
    await button(second, "Save to production").click();
    assert.equal((await refusal).status(), 412);
    await sees(second, "Someone else saved first");
    await sees(dialog(second).getByRole("group", { name: "Rule 1" }), "First's words");
    assert.equal((await stored(project.env, "flags/shared")).rules[0].description, "First's words");

    await second.getByText("Everything that they changed").click();
    await sees(field(dialog(second), "Changes"), "The default value is now true instead of false.");

    await field(second, "Keep mine").check();
    await confirm(second, "Keep my draft");
    assert.equal(await field(second, "Description").inputValue(), "Second's words");
    await save(second);
    const { rules, defaultValue } = await stored(project.env, "flags/shared");
    assert.deepEqual([rules[0].description, defaultValue], ["Second's words", true]);
  });

  it("keeps a colleague's edits to other rules, and asks only about the rule that both changed", async (t) => {
    const project = await createProject(burgee);
    const plan = (name, fields) => ({ if: { field: "plan", $equals: name }, value: true, ...fields });
    await createFlag(burgee, project, {
      key: "shared",
      rules: [plan("pro"), plan("team"), plan("free"), plan("trial")],
    });
    const page = await open(t, at(project, "flags", "shared"));
    await field(rule(page, 1), "Description").fill("Mine alone");
    await field(rule(page, 3), "Value").fill("basic");

    const theirs = [
      plan("staff"),
      plan("pro"),
      plan("team", { rolloutPercent: 5 }),
      plan("free", { value: false }),
    ];
    await setState(burgee, project.env, "shared", { rules: theirs, defaultValue: false });
    await button(page, "See their change").click();
    await button(page, "Keep my draft").waitFor();
    assert.deepEqual(await dialog(page).locator("legend").allInnerTexts(), ["Rule 3"]);
    assert.ok(await button(page, "Keep my draft").isDisabled());
    await field(page, "Take theirs").check();
    await confirm(page, "Keep my draft");
    await save(page);
    const { rules } = await stored(project.env, "flags/shared");
    assert.deepEqual(rules, theirs.with(1, plan("pro", { description: "Mine alone" })));
  });

  it("keeps the keys that a colleague added to a segment", async (t) => {
    const project = await createProject(burgee);
    ok(
      await burgee.root.post(`/api/v1/projects/${project.id}/segments`, {
        key: "beta",
        allowList: ["ada", "bob"],
      }),
    );
    const page = await open(t, at(project, "segments", "beta"));
    await button(page, "Remove bob").click();
    ok(
      await burgee.root.put(`/api/v1/envs/${project.env.id}/segments/beta/state`, {
        allowList: ["ada", "bob", "cy"],
      }),
    );
    await button(page, "See their change").click();
    await sees(field(dialog(page), "Changes"), "Added 1 key to beta: cy.");
    await confirm(page, "Keep my draft");
    await save(page);
    assert.deepEqual((await stored(project.env, "segments/beta")).allowList, ["ada", "cy"]);
  });

  it("shows other people's changes in the list without a reload", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "old", tags: ["legacy"] });
    const page = await open(t, at(project, "flags"));
    await link(page, "old").waitFor();
    await page.getByText("Live", { exact: true }).waitFor();

    await createFlag(burgee, project, { key: "fresh" });
    await link(page, "fresh").waitFor();
    await setState(burgee, project.env, "old", { rules: [], defaultValue: false, enabled: false });
    await link(page, "Off").waitFor();

    await field(page, "Search").pressSequentially("LEGACY");
    await sees(page, "1 of 2");
    await page.reload();
    await link(page, "old").waitFor();
    assert.equal(await link(page, "fresh").count(), 0);
  });

  it("renames a workspace without undoing someone's change to its rate limit", async (t) => {
    const { workspace } = await createProject(burgee);
    const url = `/api/v1/workspaces/${workspace.id}`;
    const page = await open(t, `/workspaces/${workspace.id}/settings`);
    await field(page, "Name").fill("Renamed");
    ok(await burgee.root.patch(url, { strictRateLimit: 77 }));
    await button(page, "Save").click();
    await sees(page, "Saved.");
    const { name, strictRateLimit } = ok(await burgee.root.get(url));
    assert.deepEqual([name, strictRateLimit], ["Renamed", 77]);
  });

  it("applies a proposal when an editor approves it", async (t) => {
    const project = await createProject(burgee);
    const editor = await createMember(burgee, project.workspace, "editor");
    await createFlag(burgee, project, { key: "gated" });
    const page = await open(t, at(project, "proposals"), { token: editor.token });
    await sees(page, "No pending proposals");

    const rules = [{ value: true, rolloutPercent: 5 }];
    await propose(project, "gated", rules);
    await sees(page.getByRole("article"), "Would add rule 1: serve true to 5%");
    await link(page, "Change to gated").click();
    await button(page, "Apply now").click();
    await sees(dialog(page), "Change to gated");
    await sees(dialog(page), "production");
    await confirm(page, "Apply now");
    assert.deepEqual((await stored(project.env, "flags/gated")).rules, rules);
    await link(page.getByRole("main"), "Proposals").click();
    await field(page, "Status").selectOption("Applied");
    await sees(page, `applied by ${editor.email}`);
    await sees(page.getByRole("article"), "Added rule 1: serve true to 5%");
  });

  it("offers a viewer nothing that writes", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    const viewer = await createMember(burgee, project.workspace, "viewer");
    await createFlag(burgee, project, { key: "seen" });
    await setState(burgee, project.env, "seen", { rules: [{ value: true }], defaultValue: false });
    await propose(project, "seen", []);
    const page = await open(t, at(project, "flags"), { token: viewer.token });
    const main = page.getByRole("main");
    const sidebar = page.getByRole("banner");

    async function offersNothing(landmark) {
      await landmark.waitFor();
      assert.deepEqual(await main.locator("button:enabled:not(.sort), .tick").allInnerTexts(), []);
    }

    await offersNothing(link(main, "seen"));
    await link(main, "seen").click();
    await offersNothing(rule(page, 1));
    await link(main, "Settings").click();
    await offersNothing(field(main, "Name").and(page.locator(":disabled")));
    const screens = {
      Proposals: "Proposed by",
      Compare: "1 difference",
      History: "v2",
      Environments: "is published",
    };
    for (const [name, text] of Object.entries(screens)) {
      await sidebar.getByRole("link", { name }).click();
      await offersNothing(main.getByText(text).first());
    }
    assert.equal(await sidebar.getByRole("link", { name: /Members|API tokens/ }).count(), 0);
    await page.goto(`/workspaces/${project.workspace.id}/members`);
    await sees(page, "Your role does not reach this screen");
  });
});
