import assert from "node:assert/strict";
import { it } from "node:test";
import { createShop } from "../rollouts/support.js";
import { createFlag, createMember, createProject, ok } from "../support/index.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, open, sees, stored } from "./browser.js";

async function checkFile(page, document) {
  const buffer = Buffer.from(JSON.stringify(document));
  await field(page, "File").setInputFiles({ name: "flags.json", mimeType: "application/json", buffer });
  await button(page, "Check the file").click();
}

const exportOf = async ({ id }) => ok(await burgee.root.get(`/api/v1/projects/${id}/export`));

inBrowser("what others change while a dialog is open", () => {
  it("does not delete a flag that was made after the file was checked", async (t) => {
    const project = await createProject(burgee);
    const empty = await exportOf(project);
    await createFlag(burgee, project, { key: "seen" });
    const page = await open(t, at(project, "transfer"));
    await field(page, "From").selectOption("A Burgee export");
    await page.getByLabel("that the file lacks").check();
    await checkFile(page, empty);
    await field(page, `Type ${project.key} to confirm`).fill(project.key);
    await createFlag(burgee, project, { key: "unseen" });
    await button(dialog(page), "Import").click();
    await sees(dialog(page), "has changed since");
    assert.equal((await stored(project.env, "flags")).length, 2);
  });

  it("leaves a flag off that was switched off since the export", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "killed" });
    const document = await exportOf(project);
    document.flags.push({ key: "new", type: "boolean" });
    ok(await burgee.root.post(`/api/v1/envs/${project.env.id}/flags/killed/off`));
    const page = await open(t, at(project, "transfer"));
    await field(page, "From").selectOption("A Burgee export");
    await checkFile(page, document);
    await sees(dialog(page), "On in the file, but left off: killed in production.");
    await confirm(page, "Import");
    assert.equal((await stored(project.env, "flags/killed")).enabled, false);
  });

  it("does not turn the question of a pause into that of a resumption", async (t) => {
    const { project, start } = await createShop(burgee);
    const { id } = await start();
    const page = await open(t, at(project, "flags", "pay", "rollouts"));
    await button(page, "Pause").click();
    await sees(dialog(page), "Pause the rollout?");
    ok(await burgee.root.post(`/api/v1/rollouts/${id}/pause`));
    await dialog(page).waitFor({ state: "detached" });
    await button(page, "Resume").waitFor();
  });

  it("does not switch a workspace flag on again by saving its description", async (t) => {
    const { workspace } = await createProject(burgee);
    const query = `?workspace_id=${workspace.id}`;
    ok(await burgee.root.post(`/api/v1/feature-flags${query}`, { key: "exports", enabled: true }));
    const page = await open(t, `/workspaces/${workspace.id}/flags`);
    await button(page, "Edit").click();
    await field(page, "Description").fill("To CSV");
    ok(await burgee.root.patch(`/api/v1/feature-flags/exports${query}`, { enabled: false }));
    await confirm(page, "Save");
    const [{ enabled, description }] = ok(await burgee.root.get(`/api/v1/feature-flags${query}`));
    assert.deepEqual([enabled, description], [false, "To CSV"]);
  });

  it("does not give a member their old role back by saving their address", async (t) => {
    const { workspace } = await createProject(burgee);
    const member = await createMember(burgee, workspace, "admin");
    const members = `/api/v1/workspaces/${workspace.id}/members`;
    const page = await open(t, `/workspaces/${workspace.id}/members`);
    await button(page, "Edit").click();
    await field(page, "Email address").fill("ada@example.com");
    ok(await burgee.root.patch(`${members}/${member.id}`, { role: "viewer" }));
    // A click beside a dialog does not lose what was typed in it.
    await page.mouse.click(5, 5);
    await confirm(page, "Save");
    const [{ email, role }] = ok(await burgee.root.get(members));
    assert.deepEqual([email, role], ["ada@example.com", "viewer"]);
  });
});
