import assert from "node:assert/strict";
import { it } from "node:test";
import { onceCounted } from "../analytics/support.js";
import {
  createFlag,
  createProject,
  evaluate,
  eventually,
  ok,
  PATIENTLY,
  setState,
} from "../support/index.js";
import {
  at,
  burgee,
  button,
  confirm,
  dialog,
  field,
  hasFocus,
  inBrowser,
  link,
  open,
  sees,
  stored,
} from "./browser.js";

const names = (page) => page.getByRole("rowheader").getByRole("link").allInnerTexts();
const lists = (page, expected) =>
  eventually(async () => assert.deepEqual(await names(page), expected), PATIENTLY);

async function tagsOf(project) {
  return Object.fromEntries((await stored(project.env, "flags")).map(({ key, tags }) => [key, tags]));
}

inBrowser("finding flags", () => {
  it("searches by #tag and sorts, and keeps both in the address", async (t) => {
    const project = await createProject(burgee);
    const flags = { b: ["web"], a: ["web", "Team Red"], web: [], c: ["webhooks"] };
    for (const [key, tags] of Object.entries(flags)) {
      await createFlag(burgee, project, { key, tags });
      await burgee.advanceClock(1000);
    }
    const page = await open(t, at(project, "flags"));
    await lists(page, ["a", "b", "c", "web"]);
    await button(page, "Changed").click();
    await lists(page, ["c", "web", "a", "b"]);
    await field(page, "Search").fill("#we");
    await lists(page, ["c", "a", "b"]);
    await field(page, "Search").fill("#web");
    await button(page, "Changed").click();
    await page.reload();
    await lists(page, ["b", "a"]);
    await field(page, "Search").fill("#web #team-red");
    await lists(page, ["a"]);
  });

  it("shows the environments side by side, with a choice when there are many", async (t) => {
    const environments = ["one", "two", "three", "four", "five"];
    const project = await createProject(burgee, { environments });
    await createFlag(burgee, project, { key: "f" });
    await setState(burgee, project.envs.five, "f", { rules: [], defaultValue: true });
    const page = await open(t, at(project, "flags"));
    await field(page, "f in four").waitFor();
    await button(page, "4 of 5 environments").click();
    await field(page, "five").check();
    await page.reload();
    await link(page, "On serves true").waitFor();
    assert.equal(await page.getByRole("switch").count(), 5);
  });

  it("tags the selected flags that are in view, and keeps a tag that was added meanwhile", async (t) => {
    const project = await createProject(burgee);
    for (const key of ["pay-a", "pay-b", "other"]) await createFlag(burgee, project, { key });
    const page = await open(t, at(project, "flags"));
    await field(page, "Select all").check();
    await field(page, "Search").fill("pay");
    await button(page, "Tag").click();
    await field(page, "Tags").fill("money");
    ok(await burgee.root.patch(`/api/v1/projects/${project.id}/flags/pay-b`, { tags: ["theirs"] }));
    await field(page, "Tags").press("Enter");
    await confirm(page, "Add tags");
    assert.deepEqual(await tagsOf(project), { "pay-a": ["money"], "pay-b": ["theirs", "money"], other: [] });
  });

  it("sends a bulk change for review or schedules it, and changes nothing yet", async (t) => {
    const project = await createProject(burgee);
    for (const key of ["a", "b"]) await createFlag(burgee, project, { key });
    const page = await open(t, at(project, "flags"));
    await field(page, "Select all").check();
    await button(page, "Tag").click();
    await field(page, "Tags").fill("old");
    await field(page, "Tags").press("Enter");
    await field(page, "For review").check();
    await confirm(page, "Send for review");
    await sees(page, "Sent 2 of 2 for review. Nothing has changed yet.");

    await button(page, "Archive").click();
    await field(page, "Later").check();
    await field(page, "Time").fill(new Date(Date.now() + 3 * 86_400_000).toISOString().slice(0, 16));
    await confirm(page, "Schedule");
    await sees(page, "Scheduled 2 of 2. Nothing has changed yet.");

    const proposals = ok(await burgee.root.get(`/api/v1/proposals?projectId=${project.id}`));
    assert.deepEqual(
      proposals.map(({ key, applyAt }) => `${key} ${applyAt ? "later" : "review"}`).toSorted(),
      ["a later", "a review", "b later", "b review"],
    );
    assert.deepEqual(await tagsOf(project), { a: [], b: [] });
  });

  it("names the flag that a bulk change failed for, and changes the rest", async (t) => {
    const project = await createProject(burgee);
    const full = Array.from({ length: 50 }, (_, index) => `tag-${index}`);
    await createFlag(burgee, project, { key: "full", tags: full });
    await createFlag(burgee, project, { key: "roomy" });
    const page = await open(t, at(project, "flags"));
    await field(page, "Select all").check();
    await button(page, "Tag").click();
    await field(page, "Tags").fill("new");
    await field(page, "Tags").press("Enter");
    await button(page, "Add tags").click();
    await sees(dialog(page), "Changed 1 of 2");
    await sees(dialog(page).getByRole("alert"), /full: .*50/);
    assert.deepEqual(await tagsOf(project), { full, roomy: ["new"] });
  });

  it("archives and restores in bulk, and first says what is still in use", async (t) => {
    const project = await createProject(burgee);
    const { id } = await createFlag(burgee, project, { key: "used" });
    for (const key of ["needed", "child"]) await createFlag(burgee, project, { key });
    await setState(burgee, project.env, "child", {
      rules: [],
      defaultValue: true,
      prerequisites: [{ key: "needed" }],
    });
    await evaluate(burgee, project.env, "used");
    await onceCounted(burgee, async () => {
      assert.equal(ok(await burgee.root.get(`/api/v1/flags/${id}/analytics`)).data.total_evaluations, 1);
    });
    const page = await open(t, at(project, "flags"));
    for (const key of ["used", "needed"]) await field(page, `Select ${key}`).check();
    await button(page, "Archive").click();
    await sees(dialog(page), "Apps asked for used in the last 7 days");
    await sees(dialog(page), "Everyone gets the off value of child");
    await confirm(page, "Archive");
    await lists(page, ["child"]);

    await field(page, "Status").selectOption("Archived");
    await field(page, "Select all").check();
    await button(page, "Restore").click();
    await confirm(page, "Restore");
    assert.ok((await stored(project.env, "flags")).every(({ status }) => status === "active"));
  });

  it("finds a flag, a segment, a page or a person by Ctrl-K or /", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "a-dark-corner" });
    await createFlag(burgee, project, { key: "dark", name: "Night theme" });
    ok(await burgee.root.post(`/api/v1/projects/${project.id}/segments`, { key: "staff" }));
    const page = await open(t, at(project, "flags"));
    await field(page, "Search").pressSequentially("a/");
    assert.equal(await field(page, "Search").inputValue(), "a/");

    async function go(shortcut, text, heading) {
      await page.keyboard.press(shortcut);
      await hasFocus(dialog(page).getByRole("combobox"));
      await sees(dialog(page), "found");
      await page.keyboard.type(text);
      await page.keyboard.press("Enter");
      await page.getByRole("heading", { name: heading, exact: true }).waitFor();
    }
    await go("Control+k", "dark", "Night theme");
    await go("/", "staff", "staff");
    await go("/", "tokens", "API tokens");
    await go("/", "user-9", "What user-9 gets");
    await page.keyboard.press("/");
    await hasFocus(dialog(page).getByRole("combobox"));
    await page.keyboard.press("Escape");
    await dialog(page).waitFor({ state: "detached" });
  });

  it("searches 5,000 flags at each keystroke, with no request and few rows drawn", async (t) => {
    const project = await createProject(burgee);
    const features = Array.from({ length: 5000 }, (_, index) => ({
      name: `flag-${String(index).padStart(4, "0")}`,
      enabled: true,
      strategies: [{ name: "default" }],
    }));
    ok(
      await burgee.root.post(`/api/v1/envs/${project.env.id}/import?format=unleash`, {
        version: 2,
        features,
      }),
    );
    const page = await open(t, at(project, "flags"));
    await sees(page, "5,000 of 5,000");
    assert.ok((await page.getByRole("row").count()) < 40);

    await page.context().setOffline(true);
    await field(page, "Search").pressSequentially("flag-");
    for (const [digit, found] of [
      ["4", "1,000"],
      ["3", "100"],
      ["2", "10"],
      ["1", "1"],
    ]) {
      await page.keyboard.press(digit);
      await page.getByText(`${found} of 5,000`, { exact: true }).waitFor();
    }
    await lists(page, ["flag-4321"]);
  });
});
