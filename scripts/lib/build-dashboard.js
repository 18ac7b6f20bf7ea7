// Bundles dashboard/ into the Worker's static assets.

import { announce, run } from "./command.js";
import { step } from "./steps.js";
import { packageCommand } from "./tools.js";

export function buildDashboard() {
  return step("dashboard", "", async () => {
    announce("Building the dashboard…");
    const command = packageCommand("vite", "vite", ["build", "dashboard", "--logLevel", "warn"]);
    await run(...command, { env: { NODE_ENV: "production" } });
    return { inputs: ["dashboard", "package-lock.json"], outputs: ["build/dashboard"] };
  });
}
