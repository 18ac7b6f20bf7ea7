// wrangler.toml is the one description of the Worker. Local runs and deploys both read it here.

import { readFileSync } from "node:fs";
import { parse } from "smol-toml";
import { inRoot } from "./command.js";

/**
 * @typedef {object} Database
 * @property {string} binding
 * @property {string} database_name
 * @property {string} migrations_dir
 * @property {string} [database_id]
 *
 * @typedef {object} Assets
 * @property {string} directory
 * @property {string} [binding]
 * @property {boolean | string[]} [run_worker_first]
 * @property {string} [html_handling]
 * @property {string} [not_found_handling]
 *
 * @typedef {object} Config
 * @property {string} name
 * @property {object} [build]
 * @property {object} [observability]
 * @property {{ tag: string }[]} migrations
 * @property {string} main
 * @property {string} compatibility_date
 * @property {string[]} [compatibility_flags]
 * @property {Record<string, string>} [vars]
 * @property {{ crons: string[] }} triggers
 * @property {Database[]} d1_databases
 * @property {{ binding: string, id?: string }[]} kv_namespaces
 * @property {{ bindings: { name: string, class_name: string }[] }} durable_objects
 * @property {Assets} assets
 */

export const config = /** @type {Config} */ (
  /** @type {unknown} */ (parse(readFileSync(inRoot("wrangler.toml"), "utf8").replace(/^\uFEFF/, "")))
);
