import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createProject, ok } from "../support/index.js";
import { at, burgee, button, dialog, field, inBrowser, open, sees } from "./browser.js";

const entry = (scope, text) => scope.locator("details", { hasText: text }).first();

async function opened(scope, text) {
  await entry(scope, text).locator("summary").click();
  await entry(scope, text).getByText("Show JSON").click();
  return entry(scope, text);
}

inBrowser("audit logs", () => {
  it("names the keys that were added to a long list and removed from it, with their totals", async (t) => {
    const project = await createProject(burgee);
    const users = Array.from({ length: 6000 }, (_, index) => `user-${String(index).padStart(4, "0")}`);
    const segment = { key: "beta", allowList: users.slice(0, 5000) };
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, segment));
    ok(
      await burgee.root.put(`/api/v1/envs/${project.env.id}/segments/beta/state`, {
        allowList: users.slice(2),
      }),
    );

    const page = await open(t, at(project, "audit"));
    const change = await opened(page, "updated");
    await sees(change, "Added: 1,000");
    await sees(field(change, "Added keys"), "user-5000");
    assert.deepEqual(
      await field(change, "Removed keys").getByRole("listitem").allInnerTexts(),
      users.slice(0, 2),
    );
  });

  it("shows a workspace its overrides, its deleted projects and their logs", async (t) => {
    const project = await createProject(burgee, { key: "doomed" });
    await createFlag(burgee, project, { key: "last-words" });
    ok(await burgee.root.delete(`/api/v1/projects/${project.id}`));
    const query = `?workspace_id=${project.workspace.id}`;
    ok(await burgee.root.post(`/api/v1/feature-flags${query}`, { key: "sso" }));
    ok(await burgee.root.put(`/api/v1/feature-flags/sso/override${query}`, { enabled: true }));

    const page = await open(t, `/workspaces/${project.workspace.id}/settings`);
    await sees(await opened(page, "Workspace flag override set sso"), "not set → true");
    await button(await opened(page, "Project deleted doomed"), "Show the project's audit log").click();
    await entry(dialog(page), "Created last-words").waitFor();
  });
});
