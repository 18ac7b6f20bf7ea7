// What wrangler is given in a deploy: this release's wrangler.toml, with a team's own choices laid over it.

import path from "node:path";
import { ROOT } from "./command.js";
import { config } from "./config.js";

/** @typedef {import("./config.js").Config} Config */

/** The Deploy button wants an id in each binding, and replaces it. Until then these stand for "none yet". */
export const NO_DATABASE_ID = "00000000-0000-0000-0000-000000000000";
export const NO_NAMESPACE_ID = "00000000000000000000000000000000";

/**
 * The settings that go with this release's code. Taking them from the package is what makes an upgrade need no edit.
 * @param {(file: string) => string} locate Gives the path of one of the package's files.
 */
export const releaseSettings = (locate) => ({
  main: locate(config.main),
  compatibility_date: config.compatibility_date,
  compatibility_flags: config.compatibility_flags,
  triggers: config.triggers,
  durable_objects: config.durable_objects,
  migrations: config.migrations,
  assets: { ...config.assets, directory: locate(config.assets.directory) },
});

/**
 * Each of Burgee's bindings, as the team has named it.
 * @template {{ binding: string }} Binding
 * @param {Binding[]} own
 * @param {Binding[]} [team]
 */
const overlay = (own, team = []) =>
  own.map((entry) => ({ ...entry, ...team.find(({ binding }) => binding === entry.binding) }));

/**
 * @param {Partial<Config>} [team]
 * @returns {Config}
 */
export function deployedConfig(team = {}) {
  /** @param {string} file */
  const locate = (file) => path.resolve(ROOT, file);
  return {
    ...config,
    ...team,
    ...releaseSettings(locate),
    build: undefined,
    // Workers Builds uploads under this name. Looking for ADMIN_TOKEN under another would lead to replacing it.
    name: process.env.WRANGLER_CI_OVERRIDE_NAME || (team.name ?? config.name),
    d1_databases: overlay(config.d1_databases, team.d1_databases).map((database, index) => ({
      ...database,
      database_id: database.database_id === NO_DATABASE_ID ? undefined : database.database_id,
      migrations_dir: locate(config.d1_databases[index].migrations_dir),
    })),
    kv_namespaces: overlay(config.kv_namespaces, team.kv_namespaces).map((namespace) => ({
      ...namespace,
      id: namespace.id === NO_NAMESPACE_ID ? undefined : namespace.id,
    })),
  };
}
