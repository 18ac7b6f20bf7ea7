import assert from "node:assert/strict";
import { it } from "node:test";
import { createFlag, createProject, ok, setState } from "../support/index.js";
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
  save,
  sees,
  stored,
} from "./browser.js";

/** The method and last path step of each write that the page sends. A dry run is no write. */
function recordWrites(page) {
  const writes = [];
  page.on("request", (request) => {
    if (request.method() === "GET" || request.url().includes("dryRun=true")) return;
    writes.push(`${request.method()} ${request.url().split("/").at(-1)}`);
  });
  return writes;
}

inBrowser("switches", () => {
  it("opens a flag with what it serves here, through both switches", async (t) => {
    const project = await createProject(burgee);
    const rules = [{ if: { field: "plan", $equals: "pro" }, value: true }];
    await createFlag(burgee, project, { key: "f", name: "Checkout", rules });
    const page = await open(t, at(project, "flags", "f"));
    const status = page.getByRole("region", { name: "Status" });
    const writes = recordWrites(page);
    await sees(status, "It serves true to people whose plan is “pro”; the rest get false.");
    assert.equal(await button(page, "Add prerequisite").isVisible(), false);
    const widthOf = async (label) => (await field(page, label).boundingBox()).width;
    assert.ok((await widthOf("production switch")) > 1.5 * (await widthOf("Master switch")));

    await field(page, "Master switch").click();
    await sees(dialog(page), "Turn off Checkout in every environment?");
    await confirm(page, "Turn off");
    await sees(status, "Off in production");
    await sees(status, "The master switch is off, so everyone gets false.");

    await field(page, "production switch").click();
    await sees(dialog(page), "Turn off Checkout in production?");
    await confirm(page, "Turn off");
    await field(page, "production switch").click();
    await sees(dialog(page), "Nothing will change yet");
    await confirm(page, "Turn on");
    assert.deepEqual(writes, ["PATCH f", "POST off", "POST on"]);
  });

  it("switches a config off in another environment from the list, and only there", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    ok(
      await burgee.root.post(`/api/v1/projects/${project.id}/configs`, {
        key: "limit",
        type: "number",
        defaultValue: 5,
      }),
    );
    const page = await open(t, at(project, "flags"));
    const writes = recordWrites(page);
    await field(page, "limit in staging").click();
    await sees(dialog(page), "Turn off limit in staging?");
    await confirm(page, "Turn off");
    await link(page, "Off serves 5").waitFor();
    const states = await Promise.all(Object.values(project.envs).map((env) => stored(env, "configs/limit")));
    assert.deepEqual([states.map(({ enabled }) => enabled), writes], [[true, false], ["POST off"]]);
  });

  it("warns when off means true, and when a switch cancels a schedule", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "f" });
    await setState(burgee, project.env, "f", { rules: [], defaultValue: false, offValue: true });
    ok(
      await burgee.root.patch(`/api/v1/projects/${project.id}/flags/f`, {
        scheduledAt: "2099-01-01T00:00:00Z",
      }),
    );
    const page = await open(t, at(project, "flags", "f"));
    await field(page, "Master switch").click();
    await sees(dialog(page), "turning it off gives the feature to everyone");
    await sees(dialog(page), "This cancels the change scheduled");
    await confirm(page, "Turn off");
    assert.equal((await stored(project.env, "flags/f")).scheduledAt, null);
  });

  it("draws flags that are off in no colour of alarm", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "f" });
    await setState(burgee, project.env, "f", { rules: [], defaultValue: false, enabled: false });
    const page = await open(t, at(project, "flags"));
    await link(page, "Off").waitFor();
    const reds = await page
      .getByRole("rowgroup")
      .locator("*")
      .evaluateAll((elements) =>
        elements
          .flatMap((element) => [getComputedStyle(element).color, getComputedStyle(element).backgroundColor])
          .filter((colour) => {
            const [red, green] = colour.match(/\d+/g);
            return red - green > 10;
          }),
      );
    assert.deepEqual(reds, []);
  });

  it("keeps a default that is true only when on through a save", async (t) => {
    const project = await createProject(burgee);
    const fields = { project_id: project.id, key: "f", name: "f", default_value: true, enabled: true };
    ok(await burgee.root.post("/api/v1/flags", fields));
    const before = await stored(project.env, "flags/f");
    const page = await open(t, at(project, "flags", "f"));
    const shown = (name) => page.getByRole("combobox", { name }).inputValue();
    assert.deepEqual([await shown("Default value"), await shown("Off value")], ["true", "false"]);
    await button(page, "Add rule").click();
    await save(page);
    const { defaultValue, offValue, inherited } = await stored(project.env, "flags/f");
    assert.deepEqual([defaultValue, offValue, inherited], [true, false, before.inherited]);
  });

  it("issues a token that can only switch off, with a request that works", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "f" });
    const page = await open(t, `/workspaces/${project.workspace.id}/tokens`);
    await button(page, "New token").click();
    await field(page, "Name").fill("Pager");
    await field(page, "Read").uncheck();
    await field(page, "Switch off").check();
    await field(dialog(page), "Project").selectOption(project.id);
    await field(dialog(page), "Environment").selectOption(project.env.id);
    await button(page, "Create token").click();
    const request = await page.getByRole("figure", { name: "the request" }).innerText();
    const [, path, token] = /(\/api\S+) .*Bearer (\S+)'/.exec(request.replace("FLAG_KEY", "f"));
    assert.equal((await burgee.as(token).post(path.replace(/off$/, "on"))).status, 403);
    ok(await burgee.as(token).post(path));
    assert.equal((await stored(project.env, "flags/f")).enabled, false);
  });

  it("takes a workspace flag's 0% as nobody, and 100% as everybody", async (t) => {
    const { workspace } = await createProject(burgee);
    const url = `/api/v1/feature-flags?workspace_id=${workspace.id}`;
    ok(await burgee.root.post(url, { key: "sso", enabled: true, percentage: 50 }));
    const page = await open(t, `/workspaces/${workspace.id}/flags`);
    async function edit(label, text) {
      await button(page, "Edit").click();
      await field(page, label).fill(text);
      await confirm(page, "Save");
      return ok(await burgee.root.get(url)).find(({ key }) => key === "sso").effective_enabled;
    }
    assert.equal(await edit("Percentage of workspaces", "0"), false);
    await sees(page, "On for none (0%)");
    assert.equal(await edit("Description", "Single sign-on"), false);
    assert.equal(await edit("Percentage of workspaces", "100"), true);
  });
});
