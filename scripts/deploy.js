// `npm run deploy` puts Burgee on your Cloudflare account. It is safe to repeat.
//   --dry-run        builds and checks the upload, with no account
//   --url <address>  where to check /health, if not at the address that wrangler reports

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { adminTokenFromEnvironment, generateAdminToken } from "./lib/admin-token.js";
import { build } from "./lib/build.js";
import { announce, attempt, Failure, main, run } from "./lib/command.js";
import { packageCommand } from "./lib/tools.js";

// A new workers.dev address can take a minute to start answering.
const HEALTH_TIMEOUT_MS = 120_000;

/** @param {string[]} args */
const wrangler = (...args) => packageCommand("wrangler", "wrangler", args);

function readOptions() {
  try {
    const { values } = parseArgs({ options: { "dry-run": { type: "boolean" }, url: { type: "string" } } });
    // In `npm run deploy --dry-run`, npm keeps the option for itself and leaves only this trace of it.
    const dryRun = values["dry-run"] || process.env.npm_config_dry_run === "true";
    return { dryRun, url: values.url && new URL(values.url).origin };
  } catch (error) {
    throw new Failure(`${error}\nUsage: npm run deploy -- [--dry-run] [--url https://flags.example.com]`);
  }
}

async function logIn() {
  if (process.env.CLOUDFLARE_API_TOKEN) return;
  if ((await attempt(...wrangler("whoami", "--json"), { capture: true })).ok) return;
  if (!process.stdin.isTTY) {
    throw new Failure(
      "You are not logged in to Cloudflare. Run `npx wrangler login`, or set CLOUDFLARE_API_TOKEN.",
    );
  }
  await run(...wrangler("login"));
}

/**
 * `wrangler deploy` could create the database too, but its code would then run before any migration.
 * It does create the KV namespace, and finds this database by its name.
 * @param {import("./lib/config.js").Database} database
 */
async function prepareDatabase({ database_name: name, database_id: id }) {
  if (!id) {
    /** @type {{ name: string }[]} */
    const existing = JSON.parse(await run(...wrangler("d1", "list", "--json"), { capture: true }));
    if (!existing.some((database) => database.name === name)) {
      announce(`Creating the D1 database "${name}"…`);
      await run(...wrangler("d1", "create", name), { capture: true });
    }
  }
  announce("Applying migrations…");
  await run(...wrangler("d1", "migrations", "apply", name, "--remote", "--force"));
}

async function hasAdminToken() {
  const { ok, stdout, stderr } = await attempt(...wrangler("secret", "list"), { capture: true });
  if (ok)
    return JSON.parse(stdout).some((/** @type {{ name: string }} */ { name }) => name === "ADMIN_TOKEN");
  if (/Worker ".*" not found/.test(stderr)) return false;
  // Guessing "no" here would replace a token that is in use.
  throw new Failure(`Could not tell whether ADMIN_TOKEN is set, so no code was deployed.\n${stderr}`);
}

/**
 * Uploads the Worker, together with the token if there is one, and returns its address.
 * @param {string | undefined} adminToken
 */
async function upload(adminToken) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-deploy-"));
  const [secrets, report] = [path.join(folder, "secrets.json"), path.join(folder, "report.ndjson")];
  try {
    if (adminToken) fs.writeFileSync(secrets, JSON.stringify({ ADMIN_TOKEN: adminToken }), { mode: 0o600 });
    await run(...wrangler("deploy", ...(adminToken ? ["--secrets-file", secrets] : [])), {
      env: { WRANGLER_OUTPUT_FILE_PATH: report },
    });
    const lines = fs.readFileSync(report, "utf8").trim().split("\n");
    /** @type {{ targets?: string[] } | undefined} */
    const deployment = lines.map((line) => JSON.parse(line)).find(({ type }) => type === "deploy");
    if (!deployment) throw new Failure("The deploy was cancelled.");
    return deployment.targets?.find((target) => target.startsWith("https://"));
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** @param {string} url */
async function waitUntilHealthy(url) {
  announce(`Checking ${url}/health…`);
  const deadline = Date.now() + HEALTH_TIMEOUT_MS;
  let outcome;
  do {
    try {
      const response = await fetch(`${url}/health`, {
        redirect: "manual",
        signal: AbortSignal.timeout(10_000),
      });
      outcome = `${response.status} ${(await response.text()).slice(0, 200)}`;
      if (response.ok) return;
    } catch (error) {
      outcome = String(/** @type {Error} */ (error).cause ?? error);
    }
    await sleep(2000);
  } while (Date.now() < deadline);
  throw new Failure(
    `Burgee was deployed, but /health gives: ${outcome}\n` +
      "`npx wrangler tail` shows its logs, and `npx wrangler rollback` restores the previous version.",
  );
}

await main(async () => {
  const options = readOptions();
  const givenToken = adminTokenFromEnvironment();
  await build();
  if (options.dryRun) return run(...wrangler("deploy", "--dry-run"));

  await logIn();
  // Reading wrangler.toml takes a package that the build may only just have installed.
  const { config } = await import("./lib/config.js");
  for (const database of config.d1_databases) await prepareDatabase(database);

  const newToken = (await hasAdminToken()) ? undefined : (givenToken ?? generateAdminToken());
  if (givenToken && !newToken)
    announce("ADMIN_TOKEN is kept. `npx wrangler secret put ADMIN_TOKEN` changes it.");
  const secretToShow = givenToken ? undefined : newToken;
  const address = await upload(newToken).catch((error) => {
    // The upload is one of several calls, and a later run would find the token set.
    if (secretToShow) announce(`If the upload went through, the admin token is ${secretToShow}`);
    throw error;
  });
  if (secretToShow) console.log(`\nAdmin token: ${secretToShow}\nSave it now. It is not shown again.\n`);

  const url = options.url ?? address;
  if (!url) return announce("Deployed. There is no workers.dev address to check: pass --url to name yours.");
  await waitUntilHealthy(url);
  console.log(`Burgee is running at ${url}`);
});
