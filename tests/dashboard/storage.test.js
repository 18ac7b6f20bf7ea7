import assert from "node:assert/strict";
import { it } from "node:test";
import { createMember, createProject, ok } from "../support/index.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, open, sees } from "./browser.js";

inBrowser("storage", () => {
  it("shows an admin the size, and lets an owner set a retention that the history then names", async (t) => {
    const project = await createProject(burgee);
    const path = `/workspaces/${project.workspace.id}`;
    const openAs = async (role) =>
      open(t, `${path}/settings`, { token: (await createMember(burgee, project.workspace, role)).token });
    const ofAdmin = await openAs("admin");
    await sees(ofAdmin, /The database takes 0\.\d MB/);
    await sees(ofAdmin, "kept for ever. Only an owner can change that.");

    const page = await openAs("owner");
    await button(page, "Change retention").click();
    await field(page, "Days").fill("7");
    assert.ok(await button(dialog(page), "Save").isDisabled());
    await field(page, "Days").fill("90");
    await sees(dialog(page), "Already older than that: 0 versions");
    await confirm(page, "Save");
    await sees(page, "are kept for 90 days");
    assert.equal(ok(await burgee.root.get(`/api/v1${path}`)).retentionDays, 90);
    await page.goto(at(project, "history"));
    await sees(page, "This workspace deletes records after 90 days.");
  });
});
