// Cloudflare refuses a rollback across a Durable Object migration, so a deploy that brings one says so first.

import { announce, Failure, inRoot } from "./command.js";

/** @typedef {Pick<import("./deploy.js").Wrangler, "config" | "run">} Wrangler */

/**
 * The last Durable Object migration that the live Worker has had.
 * @param {Wrangler} wrangler
 * @returns {Promise<string | undefined>}
 */
async function liveMigrationTag(wrangler) {
  /** @param {string[]} args */
  const read = async (...args) => JSON.parse(await wrangler.run([...args, "--json"], { capture: true }));
  const { versions } = await read("deployments", "status");
  const { resources } = await read("versions", "view", versions[0].version_id);
  return resources.script_runtime.migration_tag;
}

/** Where nobody can be asked, running the command was the agreement. */
async function askToGoOn() {
  if (!process.stdin.isTTY || !process.stderr.isTTY || process.env.CI) return;
  const { confirm } = await import("@clack/prompts");
  const answer = await confirm({ message: "Upgrade now?", initialValue: false, output: process.stderr });
  if (answer !== true) throw new Failure("Cancelled. Nothing was changed.");
}

/**
 * For a Worker that is already live. Returns whether this deploy is known to be one that can be rolled back.
 * @param {Wrangler} wrangler
 */
export async function warnIfIrreversible(wrangler) {
  // This only advises, so it must not hold up an urgent deploy.
  const liveTag = await liveMigrationTag(wrangler).catch(() => undefined);
  if (liveTag === wrangler.config.migrations.at(-1)?.tag) return true;

  const advice = `See ${inRoot("docs/upgrading.md")}.`;
  if (liveTag === undefined) {
    announce(`Warning: Cloudflare did not say what is live, so this deploy may be irreversible. ${advice}`);
    return false;
  }
  announce(
    "Warning: this upgrade cannot be rolled back. It changes the Worker's Durable Object classes, " +
      `and Cloudflare refuses \`wrangler rollback\` across that. ${advice}`,
  );
  await askToGoOn();
  return false;
}
