import assert from "node:assert/strict";
import { it } from "node:test";
import { createMember, createShop, follow, includes, ok, step } from "../rollouts/support.js";
import { at, burgee, button, confirm, dialog, inBrowser, link, open, sees } from "./browser.js";

inBrowser("guarded rollouts", () => {
  it("starts one with the usual steps, steers it, and says why a guard took it back", async (t) => {
    const { project, api, item, visit, fail } = await createShop(burgee);
    const page = await open(t, at(project, "flags", "pay"));
    await link(page, "Rollouts").click();
    await button(page, "New rollout").click();
    await dialog(page).getByLabel("errors").check();
    await sees(dialog(page), /5% for 15 minutes/);
    await confirm(page, "Start");
    const [started] = ok(await api.get(`${item}/rollouts`));
    includes(started, { value: true, steps: [step(5, 900, 100), step(25, 900, 250), step(50, 3600, 1000)] });
    await sees(page, "No event yet");

    for (const action of ["Pause", "Resume"]) {
      await button(page, action).click();
      await confirm(page, action);
    }
    await fail((await visit(800)).treated);
    await follow(burgee, started.id).until({ status: "rolled_back" });
    await sees(page, /The guard errors is worse: 100% of people/);
    await sees(page.getByRole("group", { name: "Guards" }), "+100 points");
    await button(page, "New rollout").waitFor();
    await link(page, "Targeting").click();
    await sees(page, /A guarded rollout was rolled back/);
  });

  it("says why a step is held, and lets an editor but no viewer roll it back", async (t) => {
    const { project, start, state } = await createShop(burgee);
    const rollout = await start({ steps: [step(10)] });
    await rollout.until({ cause: "too_few_people" });
    const path = at(project, "flags", "pay", "rollouts");
    const viewer = await open(t, path, {
      token: (await createMember(burgee, project.workspace, "viewer")).token,
    });
    await sees(viewer, /Too few people so far/);
    assert.equal(await button(viewer, "Roll back").count(), 0);

    const page = await open(t, path);
    await button(page, "Roll back").click();
    await confirm(page, "Roll back");
    await page.getByRole("article", { name: "Rollout: Rolled back" }).waitFor();
    assert.equal((await state()).rollout, undefined);
  });
});
