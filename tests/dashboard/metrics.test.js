import assert from "node:assert/strict";
import { it } from "node:test";
import { ERRORS, people, purchase, REVENUE, startTrial } from "../metrics/support.js";
import { createFlag, createProject, ok } from "../support/index.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, open, sees, stored } from "./browser.js";

inBrowser("metrics", () => {
  it("creates a metric, and an experiment that it decides", async (t) => {
    const project = await createProject(burgee);
    const flag = await createFlag(burgee, project, { key: "trial" });
    const page = await open(t, at(project, "metrics"));
    await button(page, "New metric").click();
    await field(page, "Name").fill("Revenue");
    await field(page, "Event").fill("purchase");
    await field(page, "For each person").selectOption("sum");
    await field(page, "Cap").fill("250");
    await confirm(page, "Create metric");
    await sees(page, "The sum of its values, up to 250");

    await page.goto(at(project, "flags", "trial", "experiments"));
    await button(page, "New experiment").click();
    await field(page, "Name").fill("Longer trial");
    await field(page, "Decided by").selectOption("revenue");
    await confirm(page, "Save draft");
    const [experiment] = ok(await burgee.root.get(`/api/v1/flags/${flag.id}/experiments`)).data;
    assert.deepEqual(experiment.metrics, ["revenue"]);
  });

  it("draws each interval over time, and ships the winner with a word on what it makes worse", async (t) => {
    const { project, env, expose, send, results } = await startTrial(burgee, [REVENUE, ERRORS]);
    for (let round = 0; round < 6; round += 1) {
      const served = [...(await expose(people(300, `round-${round}`)))];
      await send([
        ...served.map(([key, variant], n) => purchase(key, (n % 7) * (variant === "new" ? 7 : 5))),
        ...served
          .filter(([, variant], n) => n % (variant === "new" ? 4 : 12) === 0)
          .map(([key]) => ({ event: "errors", key })),
      ]);
      await results();
      await burgee.advanceClock(3_600_000);
    }
    const page = await open(t, at(project, "flags", "hero", "experiments"));
    await sees(page, '"new" beats the control on revenue');
    const charts = page.getByRole("img", { name: /^new against control, over time: the interval was/ });
    await charts.nth(1).waitFor();
    const outline = await charts.first().locator("polygon").getAttribute("points");
    assert.ok(outline.split(" ").length >= 12 && !outline.includes("NaN"), outline);

    await button(page, "Ship new").click();
    await sees(dialog(page), "clearly worse than the control on errors");
    await confirm(page, "Ship");
    await button(page, "Ship new").waitFor({ state: "detached" });
    assert.equal((await stored(env, "flags/hero")).defaultValue, "b");
  });
});
