import assert from "node:assert/strict";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { it } from "node:test";
import { onceCounted, toNextNoon } from "../analytics/support.js";
import {
  createEnvironment,
  createFlag,
  createProject,
  DAY,
  evaluate,
  ok,
  setState,
} from "../support/index.js";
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
  takeSecret,
} from "./browser.js";

async function upload(page, buffer) {
  await field(page, "File").setInputFiles({ name: "flags.json", mimeType: "application/json", buffer });
  await button(page, "Check the file").click();
}

inBrowser("managing", () => {
  it("promotes only the differences that were selected", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    for (const key of ["ready", "unready"]) {
      await createFlag(burgee, project, { key });
      await setState(burgee, project.envs.staging, key, { rules: [], defaultValue: true });
    }
    const page = await open(t, at(project, "compare"));
    await sees(page, "2 differences");
    await field(page, "ready").check();
    await button(page, "Promote 1").click();
    await confirm(page, "Promote to production");
    await sees(page, "1 difference");
    const flags = await stored(project.env, "flags");
    assert.deepEqual(
      flags.map(({ key, defaultValue }) => [key, defaultValue]),
      [
        ["ready", true],
        ["unready", false],
      ],
    );
  });

  it("reaches and promotes a difference beyond the first 200", async (t) => {
    const project = await createProject(burgee, { environments: ["production", "staging"] });
    const keys = Array.from({ length: 201 }, (_, index) => `flag-${String(index).padStart(3, "0")}`);
    const features = keys.map((name) => ({ name, enabled: true, strategies: [{ name: "default" }] }));
    const staging = project.envs.staging;
    ok(await burgee.root.post(`/api/v1/envs/${staging.id}/import?format=unleash`, { version: 2, features }));

    const page = await open(t, at(project, "compare"));
    await button(page, "Show more (1 left)").click();
    await field(page, "flag-200").check();
    await button(page, "Promote 1").click();
    await confirm(page, "Promote to production");
    await sees(page, "200 differences");
    assert.equal((await evaluate(burgee, project.env, "flag-200")).value, true);
  });

  it("does not offer to promote a segment whose key would name a flag", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "beta" });
    ok(
      await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "beta", allowList: ["ada"] }),
    );
    await createEnvironment(burgee, project, "staging");

    const page = await open(t, at(project, "compare"));
    await sees(page, "promoted only with a flag that uses it");
    await field(page, "Select all").click();
    assert.ok(await button(page, "Promote").isDisabled());
  });

  it("shows a value that differs only as an empty list does from null", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "blocked", type: "json", defaultValue: [] });
    await createEnvironment(burgee, project, "staging");
    const page = await open(t, at(project, "compare"));
    await page.getByText("Show JSON").click();
    await sees(page.getByRole("definition"), "[]");
  });

  it("renames, archives and deletes a flag, asking first", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "old-key" });
    const page = await open(t, at(project, "flags", "old-key", "settings"));
    await field(page, "Tags").fill("web");
    await button(page, "Review and save").click();
    await confirm(page, "Save details");
    await sees(page, "Saved.");
    await button(page, "Change key").click();
    await field(dialog(page), "Key").fill("new-key");
    await confirm(page, "Change key");
    assert.deepEqual((await stored(project.env, "flags/new-key")).tags, ["web"]);

    await button(page, "Archive").click();
    await confirm(page, "Archive");
    await button(page, "Delete").click();
    assert.ok(await button(dialog(page), "Delete").isDisabled());
    await field(page, "Type new-key to confirm").fill("new-key");
    await confirm(page, "Delete");
    await sees(page, "No flags yet");
  });

  it("issues member tokens, API tokens and SDK keys that work", async (t) => {
    const project = await createProject(burgee);
    const page = await open(t, at(project, "environments"));
    await button(page, "New SDK key").click();
    await field(page, "Name").fill("Backend");
    await button(page, "Create key").click();
    ok(await burgee.as(await takeSecret(page)).post("/v1/evaluate/bulk", { context: { key: "ada" } }));

    await button(page, "New SDK key").click();
    await field(page, "Name").fill("In process");
    await field(page, "Kind").selectOption({ index: 2 });
    await button(page, "Create key").click();
    ok(await burgee.as(await takeSecret(page)).get("/v1/ruleset"));

    await link(page, "Members").click();
    await button(page, "Add member").click();
    await field(page, "Email address").fill("ada@example.com");
    await field(page, "Role").selectOption("Viewer");
    await button(dialog(page), "Add member").click();
    await page.getByText("Their token", { exact: true }).click();
    const token = await page.getByRole("figure", { name: "the token" }).innerText();
    await confirm(page, "Done");
    assert.equal(ok(await burgee.as(token.trim()).get("/api/v1/me")).role, "viewer");

    await link(page, "API tokens").click();
    await button(page, "New token").click();
    await field(page, "Name").fill("CI");
    await field(page, "Key patterns").fill("payments.*");
    await field(page, "Write").check();
    await button(page, "Create token").click();
    const client = burgee.as(await takeSecret(page));
    const { actions, keys } = ok(await client.get("/api/v1/me")).grant;
    assert.deepEqual({ actions, keys }, { actions: ["read", "write"], keys: ["payments.*"] });
    await button(page, "Revoke").click();
    await confirm(page, "Revoke");
    assert.equal((await client.get("/api/v1/me")).status, 401);
  });

  it("overrides a workspace flag for one workspace", async (t) => {
    const { workspace } = await createProject(burgee);
    const page = await open(t, `/workspaces/${workspace.id}/flags`);
    await button(page, "New workspace flag").click();
    await field(page, "Key").fill("sso");
    await confirm(page, "Save");
    await field(page, "Override of sso").selectOption("Forced on");
    await confirm(page, "Confirm");
    const flags = ok(await burgee.root.get(`/api/v1/feature-flags?workspace_id=${workspace.id}`));
    const { enabled, effective_enabled } = flags.find(({ key }) => key === "sso");
    assert.deepEqual([enabled, effective_enabled], [false, true]);
  });

  it("imports a vendor's file after showing its dry run, and can edit the result", async (t) => {
    const project = await createProject(burgee);
    const rollout = {
      name: "flexibleRollout",
      parameters: { rollout: "30", stickiness: "userId", groupId: "g" },
    };
    const features = [
      { name: "moved", enabled: true, strategies: [rollout] },
      { name: "odd", enabled: true, strategies: [{ name: "homemade" }] },
    ];
    const page = await open(t, at(project, "transfer"));
    await upload(page, Buffer.from(`\uFEFF${JSON.stringify({ version: 2, features })}`, "utf16le"));
    await sees(dialog(page).getByRole("row", { name: "odd" }), "homemade");
    assert.deepEqual(await stored(project.env, "flags"), []);
    await confirm(page, "Import");

    const [imported] = (await stored(project.env, "flags/moved")).rules;
    assert.equal(imported.shareHash.scheme, "murmur3");
    await page.goto(at(project, "flags", "moved"));
    await field(page, "Percentage").fill("60");
    await save(page);
    assert.deepEqual((await stored(project.env, "flags/moved")).rules, [{ ...imported, rolloutPercent: 60 }]);
  });

  it("imports one of a file's environments, and lists what is switched off or skipped first", async (t) => {
    const project = await createProject(burgee);
    const [development, production] = ["development", "production"].map((name) => (strategy) => [
      { name, enabled: true, strategies: [strategy] },
    ]);
    const features = [
      { name: "a-custom", environments: production({ name: "homemade" }) },
      { name: "b-old", archived: true },
      { name: "c-regional", environments: production({ name: "default", regions: ["eu"] }) },
      { name: "d-trial", environments: development({ name: "default" }) },
    ];
    const page = await open(t, at(project, "transfer"));
    await upload(page, Buffer.from(JSON.stringify({ features })));
    await sees(page.getByRole("alert"), '"development", "production"');

    await field(page, "Environment in the file").fill("production");
    await page.getByLabel("Let client keys see the new flags").check();
    await button(page, "Check the file").click();
    await sees(dialog(page), "1 switched off, 1 skipped");
    const rows = await dialog(page).getByRole("row").allInnerTexts();
    assert.match(rows[1], /c-regional\s+Switched off.*regions = \["eu"\]/s);
    assert.match(rows[2], /b-old\s+Skipped/);
    assert.match(rows[3], /a-custom\s+May differ/);
    await confirm(page, "Import");

    const { flags } = ok(await burgee.root.get(`/api/v1/projects/${project.id}/export`));
    assert.deepEqual(
      flags.map(({ key, clientVisible }) => [key, clientVisible]),
      ["a-custom", "c-regional", "d-trial"].map((key) => [key, true]),
    );
    assert.equal((await evaluate(burgee, project.env, "c-regional")).value, false);
  });

  it("asks again for a file that was corrected after it was chosen", async (t) => {
    const folder = await mkdtemp(join(tmpdir(), "burgee-"));
    t.after(() => rm(folder, { recursive: true }));
    const file = join(folder, "flags.json");
    const page = await open(t, at(await createProject(burgee), "transfer"));
    await writeFile(file, "{");
    await field(page, "File").setInputFiles(file);
    await button(page, "Check the file").click();
    await page.getByRole("alert").waitFor();

    const features = [{ name: "mended", enabled: true, strategies: [] }];
    await writeFile(file, JSON.stringify({ version: 2, features }));
    await button(page, "Check the file").click();
    await sees(page, "Choose it again");
    await field(page, "File").setInputFiles(file);
    await button(page, "Check the file").click();
    await sees(dialog(page), "mended");
  });

  it("restores a downloaded export, deleting only after the project's key is typed", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "kept" });
    const page = await open(t, at(project, "transfer"));
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
    await createFlag(burgee, project, { key: "later" });

    await field(page, "From").selectOption("A Burgee export");
    await page.getByLabel("that the file lacks").check();
    await upload(page, await readFile(await download.path()));
    await sees(dialog(page), "later");
    await field(page, `Type ${project.key} to confirm`).fill(project.key);
    await confirm(page, "Import");
    assert.deepEqual(
      (await stored(project.env, "flags")).map(({ key }) => key),
      ["kept"],
    );
  });

  it("marks an unused flag as stale, and charts a used one", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "forgotten" });
    await burgee.advanceClock(31 * DAY);
    await toNextNoon(burgee);
    const { id } = await createFlag(burgee, project, { key: "busy" });
    for (const key of ["ada", "bob", "cy"]) await evaluate(burgee, project.env, "busy", { key });
    await onceCounted(burgee, async () => {
      assert.equal(ok(await burgee.root.get(`/api/v1/flags/${id}/analytics`)).data.total_evaluations, 3);
    });

    const page = await open(t, at(project, "flags"));
    await sees(page.getByRole("row", { name: "forgotten" }), "Stale");
    await page.getByRole("row", { name: "busy" }).getByTitle("3 evaluations").waitFor();
    await link(page, "forgotten").click();
    await sees(page, "No app has asked for it in 30 days");
    await page.goBack();
    await link(page, "busy").click();
    await link(page, "Analytics").click();
    await page.locator("canvas").waitFor();
    await page.locator(".u-legend .u-value").getByText("3", { exact: true }).waitFor();
    await page.getByRole("row", { name: "false 3 100%" }).waitFor();
  });

  it("starts an experiment and gives its verdict in words", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "trial" });
    const page = await open(t, at(project, "flags", "trial", "experiments"));
    await button(page, "New experiment").click();
    await field(page, "Name").fill("Longer trial");
    await confirm(page, "Save draft");
    await button(page, "Start").click();
    await confirm(page, "Start");
    await sees(page, "Not enough data yet");
    assert.ok((await stored(project.env, "flags/trial")).experimentId);
  });
});
