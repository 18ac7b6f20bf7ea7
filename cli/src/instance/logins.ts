// What `burgee login` saves, in a file that only its owner can read.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { writeAtomically } from "../../../scripts/lib/steps.js";
import { Failure } from "../failure";
import { isObject } from "../json";

export interface Login {
  token: string;
  projectId?: string;
}

export interface Logins {
  /** The address of the last login. */
  current?: string;
  /** By address, so that a token is only ever sent to the instance that it is for. */
  instances: Record<string, Login>;
}

export function loginsFile() {
  const folder = process.env.XDG_CONFIG_HOME || process.env.APPDATA || path.join(os.homedir(), ".config");
  return path.join(folder, "burgee", "logins.json");
}

export function readLogins(): Logins {
  const file = loginsFile();
  if (!fs.existsSync(file)) return { instances: {} };
  const text = fs.readFileSync(file, "utf8");
  try {
    const logins = JSON.parse(text);
    if (isObject(logins.instances)) return logins;
  } catch {
    // The parser's own message would quote the tokens.
  }
  throw new Failure(`${file} is damaged. Delete it, and run \`burgee login\` again.`);
}

export function saveLogins(logins: Logins) {
  fs.mkdirSync(path.dirname(loginsFile()), { recursive: true, mode: 0o700 });
  writeAtomically(loginsFile(), `${JSON.stringify(logins, null, 2)}\n`, 0o600);
}

export const isLoopback = (host: string) => /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?(\/|$)/.test(host);

/** An instance's origin, from its host's name or from any address in its dashboard. */
export function readAddress(typed: string): string {
  const text = typed.trim();
  const address = text.includes("://") ? text : `${isLoopback(text) ? "http" : "https"}://${text}`;
  if (URL.canParse(address) && /^https?:/i.test(address)) return new URL(address).origin;
  throw new Failure(`"${typed}" is not an address. Give one like https://flags.example.com.`);
}

export function readToken(typed: string): string {
  const token = typed.trim();
  if (/^[!-~]+$/.test(token)) return token;
  throw new Failure(
    token ? "The token has a space, or a character that no token has." : "The token is empty.",
  );
}
