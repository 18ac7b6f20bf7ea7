// The folder that `burgee init` writes, as `dev` and `deploy` find it.

import fs from "node:fs";
import path from "node:path";
import { parse as parseToml } from "smol-toml";
import type { Config } from "../../../scripts/lib/config.js";
import { causeOf, Failure } from "../failure";
import { decode } from "../files/text";
import { parseJson } from "../json";

/** In the order that wrangler looks for them. */
const WRANGLER_FILES = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];

export const INSTALLED_AT = "node_modules/burgee";

export interface TeamFolder {
  file: string;
  config: Partial<Config>;
}

export const wranglerFileIn = (folder: string) =>
  WRANGLER_FILES.map((name) => path.join(folder, name)).find((file) => fs.existsSync(file));

function readConfig(file: string) {
  const text = decode(fs.readFileSync(file), file);
  if (!file.endsWith(".toml")) return parseJson(text, file) as Partial<Config>;
  try {
    return parseToml(text) as Partial<Config>;
  } catch (error) {
    throw new Failure(`${file} is not valid TOML. ${causeOf(error)}`);
  }
}

/** An application's own wrangler file does not count: Burgee must never be deployed under that Worker's name. */
export function findTeamFolder(folder: string): TeamFolder | undefined {
  const file = wranglerFileIn(folder);
  if (!file) return undefined;
  const config = readConfig(file);
  return config.main?.includes(`${INSTALLED_AT}/`) ? { file, config } : undefined;
}
