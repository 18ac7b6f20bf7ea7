import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createMember, createProject, ok, setState } from "../support/index.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, open, sees, stored } from "./browser.js";

const rows = (page) => page.locator(".entries > li");

inBrowser("promoting, rolling back and reading history", () => {
  it("promotes without switching a killed flag on, and lets a shared segment be left", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    const { production, staging } = project.envs;
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "beta" }));
    const rules = [{ if: { $segment: "beta" }, value: true }];
    for (const key of ["killed", "bystander"]) await createFlag(burgee, project, { key, rules });
    ok(await burgee.root.put(`/api/v1/envs/${staging.id}/segments/beta/state`, { allowList: ["ada"] }));
    await setState(burgee, staging, "killed", { rules, defaultValue: true });
    ok(await burgee.root.post(`/api/v1/envs/${production.id}/flags/killed/off`));

    const page = await open(t, at(project, "compare"));
    await field(page, "killed").check();
    await button(page, "Promote 1").click();
    await sees(dialog(page), "It is switched off here, and stays so.");
    const bystander = field(page, "Flags reached").getByText("bystander");
    await bystander.waitFor();
    await field(page, "Also copy the segment beta").uncheck();
    await bystander.waitFor({ state: "detached" });
    await confirm(page, "Promote to production");
    const { enabled, defaultValue } = await stored(production, "flags/killed");
    assert.deepEqual({ enabled, defaultValue }, { enabled: false, defaultValue: true });
    assert.equal((await stored(production, "segments/beta")).allowCount, 0);
  });

  it("compares environments in sentences, for a viewer too", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    const rules = (plan) => [{ if: { field: "plan", $equals: plan }, value: true }];
    await createFlag(burgee, project, { key: "checkout", rules: rules("pro") });
    await setState(burgee, project.envs.staging, "checkout", { rules: rules("team"), defaultValue: false });
    const { token } = await createMember(burgee, project.workspace, "viewer");
    const users = Array.from({ length: 300 }, (_, index) => `user-${index}`);
    ok(
      await burgee.root.post(`/api/v1/projects/${project.id}/segments`, {
        key: "checkout",
        allowList: users,
      }),
    );
    const list = `/api/v1/envs/${project.envs.staging.id}/segments/checkout/state`;
    ok(await burgee.root.put(list, { allowList: [...users, "ada"] }));

    const page = await open(t, at(project, "compare"), { token });
    await sees(page, "This is what making production match staging would do.");
    await sees(field(page, "Changes").locator("ins"), "team");
    await sees(page, "Would add 1 key to checkout: ada.");
    await page.getByText("Show JSON").first().click();
    await sees(page.getByRole("insertion"), '"$equals": "team"');
  });

  it("does not call a config a flag, even once it is deleted", async (t) => {
    const project = await createProject(burgee);
    const configs = `/api/v1/projects/${project.id}/configs`;
    ok(await burgee.root.post(configs, { key: "limit", type: "number", defaultValue: 1 }));
    const page = await open(t, at(project, "history"));
    await sees(page, "Created the number config limit.");
    ok(await burgee.root.delete(`${configs}/limit`));
    await sees(page, "Deleted the config limit.");
    await sees(page, "Created the number config limit.");
    assert.doesNotMatch(await page.locator(".entries").innerText(), /flag/i);
  });

  it("offers no rollback of a master switch, and keeps a flag off through one of its rules", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "checkout" });
    ok(await burgee.root.patch(`/api/v1/projects/${project.id}/flags/checkout`, { enabled: false }));
    const page = await open(t, at(project, "history"));
    for (const path of [["history"], ["flags", "checkout", "history"]]) {
      await page.goto(at(project, ...path));
      await sees(page, "A rollback cannot undo this.");
      assert.equal(await page.getByRole("button", { name: /^Roll/ }).count(), 0);
    }

    await setState(burgee, project.env, "checkout", { rules: [], defaultValue: true, enabled: false });
    await page.reload();
    await button(page, "Roll back to before this").click();
    await confirm(page, "Roll back");
    const { enabled, defaultValue } = await stored(project.env, "flags/checkout");
    assert.deepEqual({ enabled, defaultValue }, { enabled: false, defaultValue: false });
  });

  it("keeps History short after a 500-flag apply, and rolls that back", async (t) => {
    const project = await createProject(burgee);
    const features = Array.from({ length: 500 }, (_, index) => ({
      name: `flag-${index}`,
      enabled: true,
      strategies: [{ name: "default" }],
    }));
    ok(
      await burgee.root.post(`/api/v1/envs/${project.env.id}/import?format=unleash`, {
        version: 2,
        features,
      }),
    );
    const url = `/api/v1/projects/${project.id}/export`;
    const document = ok(await burgee.root.get(url));
    for (const flag of document.flags) flag.environments.production.enabled = false;
    ok(await burgee.root.put(url, document));

    const page = await open(t, at(project, "history"));
    await button(page, "Roll these back to before this").waitFor();
    assert.ok((await page.locator("main").boundingBox()).height < 1500);
    await button(page, "Roll these back to before this").click();
    await field(page, "Flags that are switched off stay off").uncheck();
    await confirm(page, "Roll back");
    assert.ok((await stored(project.env, "flags")).every(({ enabled }) => enabled));
  });

  it("says in an audit row what happened, where and why, and keeps filters in the address", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    const editor = await createMember(burgee, project.workspace, "editor");
    for (const key of ["checkout", "search"]) await createFlag(burgee, project, { key });
    const off = `/api/v1/envs/${project.envs.staging.id}/flags/search/off?comment=Too+slow`;
    ok(await burgee.as(editor.token).post(off));

    const page = await open(t, at(project, "audit"));
    await field(page, "Who").fill(editor.email);
    await field(page, "Where").selectOption("staging");
    await page.reload();
    await rows(page).first().waitFor();
    const [row, ...others] = await rows(page).allInnerTexts();
    assert.match(row, /search.*staging.*Too slow/s);
    assert.deepEqual(others, []);
    await field(page, "Flag or segment").fill("checkout");
    await sees(page, "No entry fits these filters");
    await button(page, "Clear filters").click();
    await rows(page).nth(2).waitFor();
  });

  it("says that nobody can enter an experiment, before it starts and while it runs, and mends that", async (t) => {
    const project = await createProject(burgee);
    const { id } = await createFlag(burgee, project, { key: "trial", rules: [{ value: false }] });
    const variants = [false, true].map((value) => ({ key: String(value), value, percentage: 50 }));
    ok(await burgee.root.post(`/api/v1/flags/${id}/experiments`, { name: "Longer trial", variants }));
    const page = await open(t, at(project, "flags", "trial", "experiments"));
    await sees(page, "rule 1 takes everyone first");
    await button(page, "Start").click();
    await sees(dialog(page), "Nobody can enter the experiment");
    await confirm(page, "Start");
    await sees(page, "Started, but nobody can enter");
    await button(page, "Disable rule 1").click();
    await confirm(page, "Save to production");
    await page.getByText("Running", { exact: true }).waitFor();
    assert.equal((await stored(project.env, "flags/trial")).rules[0].enabled, false);
  });
});
