import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { it } from "node:test";
import { createShop } from "../rollouts/support.js";
import { createFlag, createProject, ok } from "../support/index.js";
import { at, burgee, button, confirm, dialog, field, inBrowser, open, sees, stored } from "./browser.js";

const refusal = (status, headers) => (route) =>
  route.fulfill({ status, headers, json: { error: "There is no room just now.", code: "unavailable" } });
const busy = refusal(503, { "retry-after": "1" });

const isSwitchOff = ({ pathname, search }) => pathname.endsWith("/off") && !search.includes("dryRun");

inBrowser("a server that is busy or down", () => {
  it("downloads an export once there is room for it", async (t) => {
    const project = await createProject(burgee);
    const page = await open(t, at(project, "transfer"));
    await page.route("**/export", busy, { times: 2 });
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
    const { text } = await burgee.root.get(`/api/v1/projects/${project.id}/export`);
    assert.equal(await readFile(await download.path(), "utf8"), text);
    assert.equal(download.suggestedFilename(), `${project.key}.burgee.json`);
  });

  it("sends a refused write only when asked again, with what was typed", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "pay" });
    const page = await open(t, at(project, "flags", "pay"));
    await page.route(isSwitchOff, busy, { times: 1 });
    await field(page, "production switch").click();
    await field(page, "Why").fill("Incident 212");
    await button(dialog(page), "Turn off").click();
    await sees(dialog(page), "There is no room just now.");
    await sees(dialog(page), "never sent again by itself");
    assert.equal((await stored(project.env, "flags/pay")).enabled, true);

    await confirm(page, "Turn off");
    const [entry] = ok(await burgee.root.get(`/api/v1/projects/${project.id}/audit-log`));
    assert.deepEqual([entry.action, entry.comment], ["flag.switched_off", "Incident 212"]);
  });

  it("tells of a write that fails after its dialog was closed", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "pay" });
    const page = await open(t, at(project, "flags", "pay"));
    const held = Promise.withResolvers();
    await page.route(isSwitchOff, held.resolve);
    await field(page, "production switch").click();
    await button(dialog(page), "Turn off").click();
    const write = await held.promise;
    await confirm(page, "Cancel");
    await busy(write);
    await sees(page, /Turn off pay in production.* failed\. There is no room/);
  });

  it("says when another environment's column could not be loaded", async (t) => {
    const project = await createProject(burgee, { environments: ["staging", "production"] });
    await createFlag(burgee, project, { key: "pay" });
    const page = await open(t, at(project, "segments"));
    const list = `**/envs/${project.envs.production.id}/flags`;
    await page.route(list, refusal(500));
    await page.goto(at(project, "flags"));
    await sees(page, "The column for production is missing or out of date.");
    await page.unroute(list);
    await button(page, "Try again").click();
    await field(page, "pay in production").waitFor();
  });

  it("does not call a rollout running once it is back, though its evidence cannot be read", async (t) => {
    const { project, start } = await createShop(burgee);
    const { id } = await start();
    const page = await open(t, at(project, "flags", "pay", "rollouts"));
    await sees(page, "No event yet");
    await page.route(`**/rollouts/${id}`, refusal(500));
    ok(await burgee.root.post(`/api/v1/rollouts/${id}/roll-back`));
    await page.getByRole("article", { name: "Rollout: Rolled back" }).waitFor();
    await sees(page, "There is no room just now.");
  });
});
