// ADMIN_TOKEN, the credential that may do everything.

import { randomBytes } from "node:crypto";
import { Failure } from "./command.js";

const MIN_LENGTH = 16;

export const generateAdminToken = () => randomBytes(24).toString("hex");

/**
 * @param {string} token
 * @param {string} source Where the token came from, for the message.
 */
export function checkAdminToken(token, source) {
  const fix = "Change it, or remove it to have one generated.";
  if (token.length < MIN_LENGTH) {
    throw new Failure(`ADMIN_TOKEN in ${source} must have at least ${MIN_LENGTH} characters. ${fix}`);
  }
  if (!/^[!-~]+$/.test(token)) {
    throw new Failure(
      `ADMIN_TOKEN in ${source} is sent in a header, so it must be ASCII with no spaces. ${fix}`,
    );
  }
  return token;
}

export function adminTokenFromEnvironment() {
  const token = process.env.ADMIN_TOKEN;
  return token ? checkAdminToken(token, "the environment") : undefined;
}
