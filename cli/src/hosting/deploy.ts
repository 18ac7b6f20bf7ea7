import fs from "node:fs";
import path from "node:path";
import { adminTokenFromEnvironment } from "../../../scripts/lib/admin-token.js";
import { announce } from "../../../scripts/lib/command.js";
import { config } from "../../../scripts/lib/config.js";
import { deploy as deployWorker, type Wrangler } from "../../../scripts/lib/deploy.js";
import { NO_DATABASE_ID, NO_NAMESPACE_ID } from "../../../scripts/lib/deployed-config.js";
import { installModernNode } from "../../../scripts/lib/node.js";
import { causeOf } from "../failure";
import { readAddress } from "../instance/logins";
import { findTeamFolder, wranglerFileIn } from "./team-folder";

/** With the real ids in the team's file, wrangler's own commands, such as a restore, work in that folder. */
async function recordIds(file: string, wrangler: Wrangler) {
  const before = fs.readFileSync(file, "utf8");
  let text = before;
  if (text.includes(NO_DATABASE_ID)) {
    const id = await wrangler.findDatabase(wrangler.config.d1_databases[0].database_name);
    text = text.replace(NO_DATABASE_ID, id ?? NO_DATABASE_ID);
  }
  if (text.includes(NO_NAMESPACE_ID)) {
    text = text.replace(NO_NAMESPACE_ID, (await wrangler.findNamespace())?.id ?? NO_NAMESPACE_ID);
  }
  if (text === before) return;
  fs.writeFileSync(file, text);
  announce(`Wrote the new ids to ${path.basename(file)}. Commit it.`);
}

export async function deploy(options: { dryRun?: boolean; url?: string }) {
  const folder = process.cwd();
  const team = findTeamFolder(folder);
  const settings = {
    ...options,
    url: options.url && readAddress(options.url),
    adminToken: adminTokenFromEnvironment(),
  };
  if (!team) {
    const other = wranglerFileIn(folder);
    const reason = other
      ? `${path.basename(other)} here is not one from \`burgee init\``
      : "There is no wrangler file here";
    announce(`${reason}, so this deploys the Worker "${config.name}" with the default settings.`);
  }
  await installModernNode();
  await deployWorker({
    ...settings,
    folder,
    teamConfig: team?.config,
    // The Worker is live by then, so this must not fail the deploy.
    afterUpload:
      team && ((wrangler) => recordIds(team.file, wrangler).catch((error) => announce(causeOf(error)))),
  });
}
