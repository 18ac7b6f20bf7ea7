// The half of `burgee dev` that runs on the Node that miniflare needs.

import fs from "node:fs";
import path from "node:path";
import { main } from "../../../scripts/lib/command.js";
import { serve } from "../../../scripts/lib/serve.js";
import { findTeamFolder } from "./team-folder";

/** Anywhere but in a team's folder, .dev.vars and .wrangler may be an application's, so Burgee keeps apart. */
function ownFolder() {
  const folder = path.resolve(".burgee");
  // With both of these set, nothing is written there.
  if (!process.env.BURGEE_STATE_DIR || !process.env.ADMIN_TOKEN) {
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(path.join(folder, ".gitignore"), "*\n");
  }
  return { varsFile: path.join(folder, ".dev.vars"), usualStateDir: path.join(folder, "state") };
}

await main(async () => {
  const team = findTeamFolder(process.cwd());
  if (!team) return serve(ownFolder());
  await serve({
    varsFile: path.resolve(".dev.vars"),
    usualStateDir: path.resolve(".wrangler/state"),
    vars: team.config.vars,
  });
});
