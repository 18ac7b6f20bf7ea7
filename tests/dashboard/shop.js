// The demo's shop, with something on every screen: an experiment, a proposal, members and tokens.

import { CONFIGS, FLAGS, METRICS, SEGMENTS, STAGING_STATES } from "../../scripts/lib/demo-data.js";
import { createMember, createProject, createToken, createWorkspace, ok, setState } from "../support/index.js";
import { at, button, dialog, field, rule, sees } from "./browser.js";

export async function createShop(burgee) {
  const workspace = await createWorkspace(burgee, { name: "Acme" });
  const project = await createProject(burgee, {
    workspace,
    key: "shop",
    environments: ["production", "staging"],
  });
  const post = async (path, body) => ok(await burgee.root.post(`/api/v1${path}`, body));
  const ids = {};
  for (const [collection, items] of Object.entries({
    segments: SEGMENTS,
    flags: FLAGS,
    configs: CONFIGS,
    metrics: METRICS,
  })) {
    for (const item of items) ids[item.key] = (await post(`/projects/${project.id}/${collection}`, item)).id;
  }
  for (const [key, state] of Object.entries(STAGING_STATES))
    await setState(burgee, project.envs.staging, key, state);
  await setState(burgee, project.env, "card-payments", { rules: [], defaultValue: true, enabled: false });

  await post(`/projects/${project.id}/metrics`, { key: "sign-ups", kind: "conversion", better: "higher" });
  const variants = [false, true].map((value) => ({ key: value ? "dark" : "light", value, percentage: 50 }));
  const { data: experiment } = await post(`/flags/${ids["dark-mode"]}/experiments`, {
    name: "Dark by default",
    variants,
    metrics: ["sign-ups"],
  });
  await post(`/experiments/${experiment.id}/start`);

  const plan = {
    value: 35,
    if: { field: "country", $equals: "NL" },
    steps: [5, 25, 50].map((percent) => ({ percent, holdSeconds: 3600 })),
    guards: METRICS.map(({ key }) => key),
  };
  const rollOut = () => post(`/envs/${project.env.id}/configs/free-shipping-from/rollouts`, plan);
  await post(`/rollouts/${(await rollOut()).id}/roll-back`);
  await rollOut();

  const agent = await createToken(burgee, workspace, { name: "Release agent", requireApproval: true });
  const rules = FLAGS[0].rules.map((rule) => (rule.rolloutPercent ? { ...rule, rolloutPercent: 50 } : rule));
  const proposal = ok(
    await agent.client.put(
      `/api/v1/envs/${project.env.id}/flags/new-checkout/state?comment=A+quarter+went+well`,
      {
        rules,
        defaultValue: false,
      },
    ),
  );
  await createMember(burgee, workspace, "owner");
  const grants = [{ projectId: project.id, envId: project.envs.staging.id, role: "editor" }];
  await post(`/workspaces/${workspace.id}/members`, { email: "ada@example.com", role: "viewer", grants });
  for (const approvals of [2, 1])
    ok(await burgee.root.patch(`/api/v1/envs/${project.envs.staging.id}`, { protection: { approvals } }));
  const held = ok(
    await burgee.root.put(`/api/v1/envs/${project.envs.staging.id}/segments/beta-testers/state`, {
      allowList: ["ada"],
    }),
  );
  await post("/feature-flags", {
    key: "audit-export",
    description: "Exports to CSV.",
    enabled: true,
    percentage: 40,
  });
  const shipping = `/api/v1/projects/${project.id}/configs/free-shipping-from`;
  const drifted = ok(await burgee.root.patch(`${shipping}?propose=true`, { description: "In euros." }));
  ok(await burgee.root.patch(shipping, { description: "The smallest order that ships for free." }));
  // Burgee's own port refuses the test, which leaves a failed delivery to show.
  const webhooks = `/projects/${project.id}/webhooks`;
  const webhook = await post(webhooks, { url: `${burgee.url}/health`, events: ["project.deleted"] });
  await post(`${webhooks}/${webhook.id}/test`);
  return { ...project, ids, experiment, proposal, held, drifted, webhook };
}

/** Each screen's address, by name. */
export function screens(shop) {
  const inWorkspace = (name) => [`workspace ${name}`, `/workspaces/${shop.workspace.id}/${name}`];
  const inProject = (path) => [path, at(shop, ...path.split("/"))];
  const context = encodeURIComponent('{"key": "user-123", "plan": "free"}');
  return Object.fromEntries([
    ...[
      "flags",
      "segments",
      "segments/beta-testers",
      "metrics",
      "lookup",
      "proposals",
      "compare",
      "history",
      "audit",
      "environments",
      "webhooks",
      "transfer",
    ].map(inProject),
    ...["new-checkout", "buy-button-text", "card-payments", "search/settings"].map((path) =>
      inProject(`flags/${path}`),
    ),
    ...["new-checkout/analytics", "new-checkout/history", "search", "dark-mode/experiments"].map((path) =>
      inProject(`flags/${path}`),
    ),
    ["a webhook", at(shop, "webhooks", shop.webhook.id)],
    ...["free-shipping-from", "free-shipping-from/rollouts", "dark-mode/rollouts"].map((path) =>
      inProject(`flags/${path}`),
    ),
    ["a proposal", at(shop, "proposals", shop.proposal.id)],
    ["a drifted proposal", at(shop, "proposals", shop.drifted.id)],
    ["a protected proposal", at({ ...shop, env: shop.envs.staging }, "proposals", shop.held.id)],
    ["a protected flag", at({ ...shop, env: shop.envs.staging }, "flags", "dark-mode")],
    ["explain", `${at(shop, "flags", "new-checkout", "explain")}?context=${context}`],
    ["a person", `${at(shop, "lookup")}?context=${context}`],
    ...["flags", "members", "tokens", "settings", "sign-ins"].map(inWorkspace),
    ["setup", "/setup"],
    ["a sign-in link", "/sign-in#bg_link_unused"],
    ["not found", "/nowhere"],
  ]);
}

const features = [
  { name: "gift-cards", enabled: true, strategies: [{ name: "default" }] },
  { name: "loyalty", enabled: true, strategies: [{ name: "homemade" }] },
  { name: "old-cart", archived: true },
];
const UNLEASH_FILE = {
  name: "flags.json",
  mimeType: "application/json",
  buffer: Buffer.from(JSON.stringify({ version: 2, features })),
};

const press = (name) => (page) => button(page, name).first().click();
const flip = (label) => (page) => field(page, label).click();

/** Dialogs and other states that have no address: the screen that each starts from, and the steps to it. */
export const STATES = {
  "new flag": ["flags", press("New flag")],
  "switch in the list": ["flags", flip("New checkout in production")],
  selection: ["flags", flip("Select Dark mode")],
  "bulk tag": ["flags", flip("Select all"), press("Tag")],
  "bulk archive": ["flags", flip("Select all"), press("Archive")],
  "quick search": [
    "flags",
    (page) => page.keyboard.press("/"),
    (page) => dialog(page).getByRole("combobox").fill("be"),
  ],
  "turn on": ["flags/card-payments", (page) => page.getByRole("switch").first().click()],
  "master switch": ["flags/new-checkout", flip("Master switch")],
  schedule: ["flags/new-checkout", press("Schedule")],
  "target a person": [
    "flags/new-checkout",
    press("Target a person"),
    (page) => field(page, "Key").fill("ada"),
  ],
  draft: [
    "flags/new-checkout",
    press("JSON"),
    (page) => field(rule(page, 2), "Operator").selectOption("is"),
    (page) => page.getByText("Prerequisites and mutex group").click(),
    press("Add prerequisite"),
  ],
  review: [
    "flags/new-checkout",
    (page) => field(page, "Percentage").fill("60"),
    press("Review and save"),
    (page) => sees(page, "who gets another value"),
  ],
  "protected review": [
    "a protected flag",
    (page) => page.getByRole("combobox", { name: "Off value" }).selectOption("true"),
    press("Review and save"),
    (page) => sees(page, "What changes"),
    flip("Later"),
  ],
  "turn off": ["flags/new-checkout", flip("production switch")],
  bypass: ["a protected proposal", press("Apply without approval")],
  remake: ["a drifted proposal", press("Make it again"), (page) => sees(dialog(page), "What changes")],
  import: [
    "transfer",
    (page) => field(page, "File").setInputFiles(UNLEASH_FILE),
    press("Check the file"),
    (page) => sees(dialog(page), "What changes"),
  ],
  promote: ["compare", flip("Select all"), (page) => page.getByRole("button", { name: "Promote" }).click()],
  rollback: [
    "history",
    (page) => page.getByText("State updated").first().click(),
    press("Roll it back to before this"),
  ],
  protection: ["environments", press("Protection")],
  grants: ["workspace members", press("Edit"), press("Add grant")],
  "schema error": [
    "flags/search",
    (page) => page.getByRole("textbox", { name: "Default value" }).fill('{"pageSize": 500, "sort": "price"}'),
    (page) => page.getByRole("alert").waitFor(),
  ],
  schema: ["flags/search/settings", (page) => page.getByText("Fallback value and schema").click()],
  "add keys": [
    "segments/beta-testers",
    press("Add keys"),
    (page) => field(page, "Paste keys").fill("ada; bob"),
  ],
  "new metric": ["metrics", press("New metric")],
  "new experiment": ["flags/dark-mode/experiments", press("New experiment")],
  "edit a webhook": ["a webhook", press("Edit")],
  "a delivery": ["a webhook", press("Details")],
  "new rollout": ["flags/dark-mode/rollouts", press("New rollout")],
  "roll a rollout back": ["flags/free-shipping-from/rollouts", press("Roll back")],
  "new token": ["workspace tokens", press("New token")],
  "workspace flag": ["workspace flags", press("Edit")],
  discard: ["flags/new-checkout", (page) => field(page, "Percentage").fill("60"), press("Discard")],
  "change key": ["flags/search/settings", press("Change key")],
  archive: ["flags/search/settings", press("Archive")],
  "delete an environment": ["environments", press("Delete")],
  "stop an experiment": ["flags/dark-mode/experiments", press("Stop")],
  apply: ["a proposal", press("Apply now")],
  "new segment": ["segments", press("New segment")],
  "new environment": ["environments", press("New environment")],
  "new SDK key": ["environments", press("New SDK key")],
  "new member": ["workspace members", press("Add member")],
};

export async function settle(page) {
  await page.locator("h1").waitFor();
  await page.waitForFunction(() => !document.querySelector('[aria-label="Loading"]'));
}

export async function visit(page, path, steps) {
  // A draft from the last visit would ask before the page is left, and come back after it.
  await page.addInitScript(() => sessionStorage.clear());
  if (page.listenerCount("dialog") === 0) page.on("dialog", (warning) => warning.accept());
  await page.goto(path);
  await settle(page);
  for (const step of steps) await step(page);
  await settle(page);
}
