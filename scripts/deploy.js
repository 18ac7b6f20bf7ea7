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
import { announce, attempt, Failure, inRoot, main, run } from "./lib/command.js";
import { packageCommand } from "./lib/tools.js";

/** @typedef {import("./lib/config.js").Config} Config */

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
async function prepareDatabase({ binding, database_name: name, database_id: id }) {
  if (!id) {
    /** @type {{ name: string }[]} */
    const existing = JSON.parse(await run(...wrangler("d1", "list", "--json"), { capture: true }));
    if (!existing.some((database) => database.name === name)) {
      announce(`Creating the D1 database "${name}"…`);
      await run(...wrangler("d1", "create", name), { capture: true });
    }
  }
  announce("Applying migrations…");
  await run(...wrangler("d1", "migrations", "apply", binding, "--remote", "--force"));
}

/** The names of the deployed Worker's secrets, or nothing if it has not been deployed. */
async function deployedSecrets() {
  const { ok, stdout, stderr } = await attempt(...wrangler("secret", "list"), { capture: true });
  if (ok) return /** @type {{ name: string }[]} */ (JSON.parse(stdout)).map(({ name }) => name);
  if (/Worker ".*" not found/.test(stderr)) return undefined;
  // Guessing "no" here would replace a token that is in use.
  throw new Failure(`Could not tell whether ADMIN_TOKEN is set, so no code was deployed.\n${stderr}`);
}

/**
 * A first upload that fails leaves its KV namespace behind, and wrangler then refuses to create it again.
 * This returns a configuration that names it, if there is one. Later deploys inherit it from the Worker.
 * @param {Config} config
 */
async function adoptLeftoverNamespace(config) {
  const [{ binding, id }, ...others] = config.kv_namespaces;
  if (id) return undefined;
  const title = `${config.name}-${binding.toLowerCase()}`;
  /** @type {{ id: string, title: string }[]} */
  const existing = JSON.parse(await run(...wrangler("kv", "namespace", "list"), { capture: true }));
  const leftover = existing.find((namespace) => namespace.title === title);
  if (!leftover) return undefined;

  announce(`Using the KV namespace "${title}", which an earlier deploy created.`);
  return {
    ...config,
    kv_namespaces: [{ binding, id: leftover.id }, ...others],
    // It is saved outside the repository, after the build.
    build: undefined,
    main: inRoot(config.main),
    assets: { ...config.assets, directory: inRoot(config.assets.directory) },
  };
}

/**
 * Uploads the Worker and returns its address.
 * @param {object} options
 * @param {string} [options.adminToken] Set together with the code.
 * @param {Config} [options.config] Used in place of wrangler.toml.
 */
async function upload({ adminToken, config }) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-deploy-"));
  const report = path.join(folder, "report.ndjson");
  /** @type {(name: string, contents: object) => string} */
  const save = (name, contents) => {
    const file = path.join(folder, name);
    fs.writeFileSync(file, JSON.stringify(contents), { mode: 0o600 });
    return file;
  };
  try {
    const args = ["deploy"];
    if (adminToken) args.push("--secrets-file", save("secrets.json", { ADMIN_TOKEN: adminToken }));
    if (config) args.push("--config", save("wrangler.json", config));
    await run(...wrangler(...args), { env: { WRANGLER_OUTPUT_FILE_PATH: report } });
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

  const secrets = await deployedSecrets();
  const adopted = secrets ? undefined : await adoptLeftoverNamespace(config);
  const newToken = secrets?.includes("ADMIN_TOKEN") ? undefined : (givenToken ?? generateAdminToken());
  if (givenToken && !newToken)
    announce("ADMIN_TOKEN is kept. `npx wrangler secret put ADMIN_TOKEN` changes it.");
  const secretToShow = givenToken ? undefined : newToken;
  const address = await upload({ adminToken: newToken, config: adopted }).catch((error) => {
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
