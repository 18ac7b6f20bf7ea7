import assert from "node:assert/strict";
import { it } from "node:test";
import {
  createFlag,
  createMember,
  createProject,
  evaluate,
  eventually,
  HOUR,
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
  sees,
  stored,
} from "./browser.js";

const PRO = { if: { field: "plan", $equals: "pro" }, value: true };

/** A project whose production is protected, with the flag `checkout` and two editors. */
async function protectedProject() {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const flag = await createFlag(burgee, project, { key: "checkout", rules: [PRO] });
  ok(await burgee.root.patch(`/api/v1/envs/${project.env.id}`, { protection: { approvals: 1 } }));
  const join = () => createMember(burgee, project.workspace, "editor");
  return { project, flag, author: await join(), reviewer: await join() };
}

async function propose({ project, author }, query = "") {
  const url = `/api/v1/envs/${project.env.id}/flags/checkout/state${query}`;
  return ok(await burgee.as(author.token).put(url, { rules: [PRO], defaultValue: true }));
}

async function decide(page, verb, why = "") {
  await button(page, verb).click();
  await field(page, "Why").fill(why);
  await confirm(page, verb);
}

const isDryRun = (url) => url.searchParams.has("dryRun");
const offers = (page) => page.getByRole("region", { name: "Review" }).getByRole("button").allInnerTexts();

inBrowser("trying, reviewing and scheduling", () => {
  it("shows a save's sentences, warnings, reach and examples, and keeps why", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "checkout", rules: [PRO] });
    await createFlag(burgee, project, { key: "upsell" });
    const prerequisites = [{ key: "checkout", value: true }];
    await setState(burgee, project.env, "upsell", { rules: [], defaultValue: true, prerequisites });
    const page = await open(t, at(project, "flags", "checkout"));
    await field(page, "Value").first().fill("team");
    await page.getByRole("combobox", { name: "Off value" }).selectOption("true");
    await button(page, "Review and save").click();

    await sees(field(page, "Changes").locator("ins"), "team");
    await sees(field(page, "Changes").locator("del"), "pro");
    await sees(field(page, "Changes"), "would check whether plan is team instead of pro");
    await sees(dialog(page).locator('.notice[data-tone="warn"]'), "true");
    assert.deepEqual(await field(page, "Flags reached").getByRole("listitem").allInnerTexts(), [
      "checkout",
      "upsell",
    ]);
    await field(page, "Examples")
      .getByRole("row", { name: /"team".*false true/ })
      .first()
      .waitFor();
    await page.getByText("Show JSON").click();
    await sees(dialog(page), '"$equals": "team"');
    await field(page, "Why").fill("Teams asked for it");
    await confirm(page, "Save to production");
    await link(page, "History").last().click();
    await sees(page, "Teams asked for it");
    await sees(page, "now checks whether plan is team instead of pro");
  });

  it("says only that no example was found", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "checkout", rules: [{ ...PRO, value: false }] });
    const page = await open(t, at(project, "flags", "checkout"));
    await field(page, "Value").first().fill("team");
    await button(page, "Review and save").click();
    await sees(page, "No example was found.");
  });

  it("switches off in one step, in a protected environment, while the dry run hangs", async (t) => {
    const { project, author } = await protectedProject();
    const page = await open(t, at(project, "flags", "checkout"), { token: author.token });
    await sees(page, "production is protected.");
    await page.route(isDryRun, () => {});
    await field(page, "production switch").click();
    await confirm(page, "Turn off");
    assert.equal((await stored(project.env, "flags/checkout")).enabled, false);
  });

  it("keeps in sight that a schedule will undo a switch-off, though the dry run failed", async (t) => {
    const project = await createProject(burgee);
    await createFlag(burgee, project, { key: "launch" });
    const page = await open(t, at(project, "flags", "launch"));
    await page.route(isDryRun, (route) => route.abort());
    await field(page, "Master switch").click();
    const url = `/api/v1/projects/${project.id}/flags/launch`;
    ok(await burgee.root.patch(url, { enabled: false }));
    ok(await burgee.root.patch(url, { scheduledAt: "2099-01-01T00:00:00Z" }));
    await confirm(page, "Turn off");
    await sees(page, "A schedule will still switch this flag on later.");
    await button(page, "Dismiss").click();
  });

  it("says what has drifted, and makes the change again on today's state", async (t) => {
    const team = await protectedProject();
    const { project, reviewer, author } = team;
    const { id } = await propose(team);
    ok(await burgee.root.post(`/api/v1/envs/${project.env.id}/flags/checkout/off`));
    const page = await open(t, at(project, "proposals", id), { token: author.token });
    await sees(page, ok(await burgee.root.get(`/api/v1/proposals/${id}`)).drift[0]);
    assert.deepEqual(await offers(page), ["Make it again", "Cancel the proposal"]);
    await button(page, "Make it again").click();
    await confirm(page, "Send for review");
    await sees(page, "Needs 1 approval");

    const review = await open(t, page.url(), { token: reviewer.token });
    await decide(review, "Approve");
    await decide(review, "Apply now");
    const { enabled, defaultValue } = await stored(project.env, "flags/checkout");
    assert.deepEqual({ enabled, defaultValue }, { enabled: false, defaultValue: true });
    assert.equal(ok(await burgee.root.get(`/api/v1/proposals/${id}`)).status, "cancelled");
  });

  it("lets a reviewer reject, and tells a viewer why they cannot", async (t) => {
    const team = await protectedProject();
    const address = at(team.project, "proposals", (await propose(team)).id);
    const watching = await open(
      t,
      address,
      await createMember(burgee, team.project.workspace, "viewer").then(({ token }) => ({ token })),
    );
    await sees(watching, "Only an editor of the environments that it reaches can review it.");
    assert.deepEqual(await offers(watching), []);
    await decide(await open(t, address, { token: team.reviewer.token }), "Reject", "Not before the audit");
    await sees(watching, "Not before the audit");
  });

  it("lets an admin protect an environment and bypass review, and marks that in the audit log", async (t) => {
    const team = await protectedProject();
    const { project } = team;
    const page = await open(t, at(project, "environments"));
    await button(page.getByRole("region", { name: "staging" }), "Protection").click();
    await field(page, "A change needs").selectOption("2 approvals");
    await confirm(page, "Save");
    assert.deepEqual(ok(await burgee.root.get(`/api/v1/envs/${project.envs.staging.id}`)).protection, {
      approvals: 2,
    });

    await page.goto(at(project, "proposals", (await propose(team)).id));
    await button(page, "Apply without approval").click();
    assert.ok(await button(dialog(page), "Apply without approval").isDisabled());
    await field(page, "Why").fill("Outage");
    await confirm(page, "Apply without approval");
    await link(page, "Audit log").click();
    await sees(page.locator("[data-notable]"), "Outage");
    assert.equal(await page.locator("[data-notable]").count(), 1);
  });

  it("makes a viewer an editor of staging alone", async (t) => {
    const { project } = await protectedProject();
    const viewer = await createMember(burgee, project.workspace, "viewer");
    const admin = await open(t, `/workspaces/${project.workspace.id}/members`);
    await button(admin.getByRole("row", { name: viewer.email }), "Edit").click();
    await button(admin, "Add grant").click();
    await field(admin, "In environment").selectOption("staging");
    await confirm(admin, "Save");
    await sees(admin, "Editor of staging in");

    const page = await open(t, at(project, "flags"), { token: viewer.token });
    await field(page, "checkout in staging").click();
    await confirm(page, "Turn off");
    assert.equal(await page.getByRole("switch").count(), 1);
    assert.equal(await button(page, "New flag").count(), 0);
    assert.equal((await stored(project.envs.staging, "flags/checkout")).enabled, false);
  });

  it("never calls an import or a bulk archive that waits for review done", async (t) => {
    const { project } = await protectedProject();
    const page = await open(t, at(project, "transfer"));
    const features = [{ name: "moved", enabled: true, strategies: [{ name: "default" }] }];
    const buffer = Buffer.from(JSON.stringify({ version: 2, features }));
    await field(page, "File").setInputFiles({ name: "flags.json", mimeType: "application/json", buffer });
    await button(page, "Check the file").click();
    await sees(field(page, "Changes"), "moved");
    await confirm(page, "Send for review");
    await sees(page, "Sent for review. Nothing has changed yet.");

    await link(page, "Flags and configs").click();
    await field(page, "Select all").check();
    await button(page, "Archive").click();
    await sees(dialog(page), "it needs 1 approval");
    assert.equal(await field(page, "Now").count(), 0);
    await confirm(page, "Send for review");
    await sees(page, "Sent 1 of 1 for review. Nothing has changed yet.");
  });

  // It moves the Worker's clock past the browser's, so it comes last.
  it("lets one member propose a change for a set time and another approve it, and it goes live", async (t) => {
    const { project, author, reviewer } = await protectedProject();
    const time = new Date(Date.now() + 2 * HOUR).toISOString();
    const unapproved = await protectedProject();
    await propose(unapproved, `?applyAt=${time}`);

    const page = await open(t, at(project, "flags", "checkout"), { token: author.token, timezoneId: "UTC" });
    await page.getByRole("combobox", { name: "Default value" }).selectOption("true");
    await button(page, "Review and save").click();
    await sees(dialog(page), "it needs 1 approval");
    await field(page, "Why").fill("Launch day");
    await field(page, "Later").check();
    await field(page, "Time").fill(time.slice(0, 16));
    await confirm(page, "Schedule and send for review");
    await sees(page, "if it is approved. Nothing has changed yet.");
    await link(field(page, "Pending and scheduled changes"), "Change to checkout").click();
    await sees(page, "You proposed this, so someone else must review it.");
    assert.deepEqual(await offers(page), ["Cancel the proposal"]);

    const review = await open(t, page.url(), { token: reviewer.token });
    await sees(review, "Launch day");
    await decide(review, "Approve");
    await sees(page, `Approved by ${reviewer.email}`);
    assert.deepEqual(await offers(page), ["Cancel the proposal"]);
    assert.equal((await evaluate(burgee, project.env, "checkout")).value, false);

    await burgee.advanceClock(2 * HOUR);
    await eventually(async () => {
      await burgee.advanceClock(1000);
      assert.equal((await evaluate(burgee, project.env, "checkout")).value, true);
    });
    await sees(page, "Applied by");

    const failed = await open(t, at(unapproved.project, "flags", "checkout"));
    await sees(field(failed, "Pending and scheduled changes"), "This needs 1 approval, and has 0.");
    await link(failed, "Change to checkout").click();
    await sees(failed, "It was not applied at its time.");
  });
});
