// The demo's shop, with something on every screen: an experiment, a proposal, members and tokens.

import { CONFIGS, FLAGS, SEGMENTS, STAGING_STATES } from "../../scripts/lib/demo-data.js";
import { createMember, createProject, createToken, createWorkspace, ok, setState } from "../support/index.js";
import { at } from "./browser.js";

export async function createShop(burgee) {
  const workspace = await createWorkspace(burgee, { name: "Acme" });
  const project = await createProject(burgee, {
    workspace,
    key: "shop",
    environments: ["production", "staging"],
  });
  const post = async (path, body) => ok(await burgee.root.post(`/api/v1${path}`, body));
  const ids = {};
  for (const [collection, items] of Object.entries({ segments: SEGMENTS, flags: FLAGS, configs: CONFIGS })) {
    for (const item of items) ids[item.key] = (await post(`/projects/${project.id}/${collection}`, item)).id;
  }
  for (const [key, state] of Object.entries(STAGING_STATES))
    await setState(burgee, project.envs.staging, key, state);
  await setState(burgee, project.env, "card-payments", { rules: [], defaultValue: true, enabled: false });

  const variants = [false, true].map((value) => ({ key: value ? "dark" : "light", value, percentage: 50 }));
  const { data: experiment } = await post(`/flags/${ids["dark-mode"]}/experiments`, {
    name: "Dark by default",
    variants,
  });
  await post(`/experiments/${experiment.id}/start`);

  const agent = await createToken(burgee, workspace, { name: "Release agent", requireApproval: true });
  const rules = FLAGS[0].rules.map((rule) => (rule.rolloutPercent ? { ...rule, rolloutPercent: 50 } : rule));
  ok(
    await agent.client.put(`/api/v1/envs/${project.env.id}/flags/new-checkout/state`, {
      rules,
      defaultValue: false,
    }),
  );
  await createMember(burgee, workspace, "owner");
  await post("/feature-flags", {
    key: "audit-export",
    description: "Exports to CSV.",
    enabled: true,
    percentage: 40,
  });
  return { ...project, ids, experiment };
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
      "proposals",
      "compare",
      "history",
      "audit",
      "environments",
      "transfer",
    ].map(inProject),
    ...["new-checkout", "buy-button-text", "card-payments", "search/settings"].map((path) =>
      inProject(`flags/${path}`),
    ),
    ...["new-checkout/analytics", "new-checkout/history", "dark-mode/experiments"].map((path) =>
      inProject(`flags/${path}`),
    ),
    ["explain", `${at(shop, "flags", "new-checkout", "explain")}?context=${context}`],
    ...["flags", "members", "tokens", "settings"].map(inWorkspace),
    ["setup", "/setup"],
    ["not found", "/nowhere"],
  ]);
}

export async function settle(page) {
  await page.getByRole("heading", { level: 1 }).waitFor();
  await page.waitForFunction(() => !document.querySelector('[aria-label="Loading"]'));
}
