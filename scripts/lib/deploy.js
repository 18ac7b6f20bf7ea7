// Puts the built Worker on a Cloudflare account, for `npm run deploy` and `burgee deploy`.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { generateAdminToken } from "./admin-token.js";
import { announce, attempt, Failure, run } from "./command.js";
import { warnIfIrreversible } from "./deploy-rollback.js";
import { deployedConfig } from "./deployed-config.js";
import { packageCommand } from "./tools.js";

/** @typedef {import("./config.js").Config} Config */
/** @typedef {import("./command.js").RunOptions} RunOptions */

// A new workers.dev address can take a minute to start answering.
const HEALTH_TIMEOUT_MS = 120_000;

/** Runs wrangler with a configuration that is kept in a temporary folder. */
export class Wrangler {
  /**
   * @param {Config} config
   * @param {string} cwd
   */
  constructor(config, cwd) {
    this.config = config;
    this.cwd = cwd;
    this.scratch = fs.mkdtempSync(path.join(os.tmpdir(), "burgee-deploy-"));
  }

  /**
   * @param {string} name
   * @param {object} contents
   */
  save(name, contents) {
    const file = path.join(this.scratch, name);
    fs.writeFileSync(file, JSON.stringify(contents), { mode: 0o600 });
    return file;
  }

  /** @param {string[]} args */
  #command(args) {
    return packageCommand("wrangler", "wrangler", [
      ...args,
      "--config",
      this.save("wrangler.json", this.config),
    ]);
  }

  /** @type {(args: string[], options?: RunOptions) => Promise<string>} */
  run = (args, options) => run(...this.#command(args), { cwd: this.cwd, ...options });

  /** @param {string[]} args */
  attempt(args) {
    return attempt(...this.#command(args), { cwd: this.cwd, capture: true });
  }

  /** @param {string} name */
  async findDatabase(name) {
    /** @type {{ name: string, uuid: string }[]} */
    const databases = JSON.parse(await this.run(["d1", "list", "--json"], { capture: true }));
    return databases.find((database) => database.name === name)?.uuid;
  }

  /** The KV namespace that wrangler creates for this Worker, if it has. */
  async findNamespace() {
    const title = `${this.config.name}-${this.config.kv_namespaces[0].binding.toLowerCase()}`;
    /** @type {{ id: string, title: string }[]} */
    const namespaces = JSON.parse(await this.run(["kv", "namespace", "list"], { capture: true }));
    return namespaces.find((namespace) => namespace.title === title);
  }

  close() {
    fs.rmSync(this.scratch, { recursive: true, force: true });
  }
}

/** @param {Wrangler} wrangler */
async function logIn(wrangler) {
  if (process.env.CLOUDFLARE_API_TOKEN) return;
  if ((await wrangler.attempt(["whoami", "--json"])).ok) return;
  if (!process.stdin.isTTY) {
    throw new Failure(
      "You are not logged in to Cloudflare. Run this in a terminal to log in, or set CLOUDFLARE_API_TOKEN.",
    );
  }
  await wrangler.run(["login"]);
}

/**
 * `wrangler deploy` could create the database too, but its code would then run before any migration.
 * It does create the KV namespace, and finds this database by its name.
 * @param {Wrangler} wrangler
 * @param {import("./config.js").Database} database
 */
async function prepareDatabase(wrangler, { binding, database_name: name, database_id: id }) {
  if (!id && !(await wrangler.findDatabase(name))) {
    announce(`Creating the D1 database "${name}"…`);
    await wrangler.run(["d1", "create", name], { capture: true });
  }
  announce(`Applying migrations to "${name}"…`);
  await wrangler.run(["d1", "migrations", "apply", binding, "--remote", "--force"]);
}

/**
 * The names of the deployed Worker's secrets, or nothing if it has not been deployed.
 * @param {Wrangler} wrangler
 */
async function deployedSecrets(wrangler) {
  const { ok, stdout, stderr } = await wrangler.attempt(["secret", "list"]);
  if (ok) return /** @type {{ name: string }[]} */ (JSON.parse(stdout)).map(({ name }) => name);
  if (/Worker ".*" not found/.test(stderr)) return undefined;
  // Guessing "no" here would replace a token that is in use.
  throw new Failure(`Could not tell whether ADMIN_TOKEN is set, so no code was deployed.\n${stderr}`);
}

/**
 * A first upload that fails leaves its KV namespace behind, and wrangler then refuses to create it again.
 * This names it in the configuration, if there is one. Later deploys inherit it from the Worker.
 * @param {Wrangler} wrangler
 */
async function adoptLeftoverNamespace(wrangler) {
  const [namespace] = wrangler.config.kv_namespaces;
  const leftover = namespace.id ? undefined : await wrangler.findNamespace();
  if (!leftover) return;
  announce(`Using the KV namespace "${leftover.title}", which an earlier deploy created.`);
  namespace.id = leftover.id;
}

/**
 * Uploads the Worker and returns its address.
 * @param {Wrangler} wrangler
 * @param {string} [adminToken] Set together with the code.
 */
async function upload(wrangler, adminToken) {
  const report = path.join(wrangler.scratch, "report.ndjson");
  const args = ["deploy"];
  if (adminToken) args.push("--secrets-file", wrangler.save("secrets.json", { ADMIN_TOKEN: adminToken }));
  await wrangler.run(args, { env: { WRANGLER_OUTPUT_FILE_PATH: report } });
  const lines = fs.readFileSync(report, "utf8").trim().split("\n");
  /** @type {{ targets?: string[] } | undefined} */
  const deployment = lines.map((line) => JSON.parse(line)).find(({ type }) => type === "deploy");
  if (!deployment) throw new Failure("The deploy was cancelled.");
  return deployment.targets?.find((target) => target.startsWith("https://"));
}

/**
 * @param {string} url
 * @param {boolean} canRollBack
 */
async function waitUntilHealthy(url, canRollBack) {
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
  const wayBack = canRollBack ? ", and `npx wrangler rollback` restores the previous version" : "";
  throw new Failure(
    `Burgee was deployed, but /health gives: ${outcome}\n\`npx wrangler tail\` shows its logs${wayBack}.`,
  );
}

/**
 * Migrates, then uploads. `address` is the Worker's, if it has one at workers.dev.
 * @param {Wrangler} wrangler
 * @param {string} [givenToken]
 */
async function release(wrangler, givenToken) {
  await logIn(wrangler);
  const secrets = await deployedSecrets(wrangler);
  const canRollBack = secrets !== undefined && (await warnIfIrreversible(wrangler));
  await prepareDatabase(wrangler, wrangler.config.d1_databases[0]);

  if (!secrets) await adoptLeftoverNamespace(wrangler);
  const newToken = secrets?.includes("ADMIN_TOKEN") ? undefined : (givenToken ?? generateAdminToken());
  if (givenToken && !newToken)
    announce("ADMIN_TOKEN is kept. `npx wrangler secret put ADMIN_TOKEN` changes it.");
  const secretToShow = givenToken ? undefined : newToken;
  const address = await upload(wrangler, newToken).catch((error) => {
    // The upload is one of several calls, and a later run would find the token set.
    if (secretToShow) announce(`If the upload went through, the admin token is ${secretToShow}`);
    throw error;
  });
  if (secretToShow) console.log(`\nAdmin token: ${secretToShow}\nSave it now. It is not shown again.\n`);
  return { address, canRollBack };
}

/**
 * @param {object} options
 * @param {string} options.folder Where wrangler runs.
 * @param {Partial<Config>} [options.teamConfig] The wrangler file of a folder that `burgee init` wrote.
 * @param {boolean} [options.dryRun]
 * @param {string} [options.url] Where to check /health.
 * @param {string} [options.adminToken] Set if the Worker has none yet.
 * @param {(wrangler: Wrangler) => Promise<void>} [options.afterUpload]
 */
export async function deploy({ folder, teamConfig, dryRun, url, adminToken, afterUpload }) {
  const wrangler = new Wrangler(deployedConfig(teamConfig), folder);
  try {
    // In `npm run deploy --dry-run`, npm keeps the option for itself and leaves only this trace of it.
    if (dryRun || process.env.npm_config_dry_run === "true") {
      await wrangler.run(["deploy", "--dry-run"]);
      return;
    }
    const { address: reported, canRollBack } = await release(wrangler, adminToken);
    await afterUpload?.(wrangler);
    const address = url ?? reported;
    if (!address)
      return announce("Deployed. There is no workers.dev address to check: pass --url to name yours.");
    await waitUntilHealthy(address, canRollBack);
    console.log(`Burgee is running at ${address}`);
  } finally {
    wrangler.close();
  }
}
