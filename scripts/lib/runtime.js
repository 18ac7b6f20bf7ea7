// Runs the built Worker in workerd, with the bindings of wrangler.toml. Both `npm start` and the tests use it.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { Failure, inRoot } from "./command.js";
import { config } from "./config.js";

export const HOST = "127.0.0.1";

function assetOptions() {
  if (!existsSync(inRoot(config.assets.directory))) return undefined;
  const { directory, binding, run_worker_first, ...assetConfig } = config.assets;
  const routerConfig = { has_user_worker: true };
  return { directory: inRoot(directory), binding, run_worker_first, routerConfig, assetConfig };
}

/**
 * Miniflare's options for one instance of the Worker.
 * @param {object} options
 * @param {Record<string, string>} options.vars
 * @param {string} [options.name] Under any but the configured name, it uses that instance's Durable Objects.
 * @param {number} [options.port]
 */
export function workerOptions({ vars, name = config.name, port = 0 }) {
  const main = inRoot(config.main);
  if (!existsSync(main)) throw new Failure("The Worker is not built yet. Run `npm run build`.");
  return {
    name,
    modulesRoot: path.dirname(main),
    modules: [
      { type: /** @type {const} */ ("ESModule"), path: main },
      { type: /** @type {const} */ ("CompiledWasm"), path: path.join(path.dirname(main), "burgee.wasm") },
    ],
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    // On someone's own machine, a webhook may go to loopback.
    bindings: { ALLOW_LOOPBACK: "true", ...config.vars, ...vars },
    // The ids are those that `wrangler dev` picks, so it finds the same data.
    d1Databases: Object.fromEntries(
      config.d1_databases.map((d1) => [d1.binding, d1.database_id ?? d1.binding]),
    ),
    kvNamespaces: Object.fromEntries(config.kv_namespaces.map((kv) => [kv.binding, kv.id ?? kv.binding])),
    durableObjects: Object.fromEntries(
      config.durable_objects.bindings.map((binding) => [
        binding.name,
        { className: binding.class_name, scriptName: config.name, useSQLite: true },
      ]),
    ),
    assets: assetOptions(),
    // A socket of its own keeps miniflare's debugging routes and its extra hop off the port.
    unsafeDirectSockets: [{ host: HOST, port }],
  };
}

/**
 * Applies the migrations not yet recorded in wrangler's table, each one atomically.
 * @param {Miniflare} miniflare
 */
async function migrate(miniflare) {
  for (const { binding, migrations_dir } of config.d1_databases) {
    const database = await miniflare.getD1Database(binding);
    const { results } = await database
      .prepare(
        `CREATE TABLE IF NOT EXISTS d1_migrations (
           id INTEGER PRIMARY KEY AUTOINCREMENT,
           name TEXT UNIQUE,
           applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL
         );
         SELECT name FROM d1_migrations`,
      )
      .all();
    const applied = new Set(results.map((/** @type {Record<string, unknown>} */ row) => row.name));
    const files = readdirSync(inRoot(migrations_dir));
    for (const name of files.filter((file) => file.endsWith(".sql") && !applied.has(file)).toSorted()) {
      const sql = readFileSync(inRoot(migrations_dir, name), "utf8");
      try {
        await database.prepare(`${sql}\nINSERT INTO d1_migrations (name) VALUES (?)`).bind(name).run();
      } catch (error) {
        throw new Failure(`The migration ${name} failed and was rolled back. ${error}`);
      }
    }
  }
}

/**
 * Starts workerd and migrates its database.
 * @param {object} options
 * @param {ReturnType<typeof workerOptions>[]} options.workers
 * @param {string} options.stateDir
 * @param {(log: { level: string, message: string }) => void} [options.onLog] By default, logs are printed.
 * @param {boolean} [options.inspect] Opens V8's inspector on loopback.
 */
export async function startRuntime({ workers, stateDir, onLog, inspect }) {
  const options = {
    workers,
    host: HOST,
    port: 0,
    cf: false,
    inspectorPort: inspect ? 0 : undefined,
    resourcePersistencePath: path.join(stateDir, "v3"),
    unsafeTriggerHandlers: true,
    handleStructuredLogs: onLog,
  };
  const miniflare = new Miniflare(
    convertV4MiniflareOptions(/** @type {import("miniflare").V4MiniflareOptions} */ (options)),
  );
  try {
    await miniflare.ready;
    await migrate(miniflare);
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error;
  }
  return miniflare;
}

/**
 * Runs the first Worker's cron trigger, which workerd never does by itself.
 * @param {Miniflare} miniflare
 * @param {number} time
 */
export async function runCron(miniflare, time) {
  const query = new URLSearchParams({ cron: config.triggers.crons[0], time: String(time) });
  const response = await miniflare.dispatchFetch(`http://${HOST}/cdn-cgi/local/scheduled?${query}`);
  const outcome = await response.text();
  if (!response.ok) throw new Error(`The cron trigger failed: ${outcome}`);
}
