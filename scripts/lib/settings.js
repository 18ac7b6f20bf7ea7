// The settings of `npm start` and `burgee dev`: PORT, ADMIN_TOKEN, BURGEE_STATE_DIR and the variables in .dev.vars.

import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { parseEnv } from "node:util";
import { adminTokenFromEnvironment, checkAdminToken, generateAdminToken } from "./admin-token.js";
import { Failure } from "./command.js";
import { writeAtomically } from "./steps.js";

/** Port 0 picks a free one. */
export function readPort() {
  const text = process.env.PORT?.trim() || "8787";
  if (!/^\d+$/.test(text) || Number(text) > 65_535) {
    throw new Failure(`PORT is "${text}". Set it to a number from 0 to 65535.`);
  }
  return Number(text);
}

/**
 * @param {string} host
 * @param {number} port
 */
export async function checkPortIsFree(host, port) {
  // A script that is waiting for Burgee may connect meanwhile, and would keep the probe from closing.
  const probe = net.createServer((client) => client.destroy()).listen(port, host);
  try {
    await once(probe, "listening");
  } catch (error) {
    const { code } = /** @type {NodeJS.ErrnoException} */ (error);
    const cause = code === "EADDRINUSE" ? "is already in use" : `cannot be opened (${code})`;
    throw new Failure(`Port ${port} ${cause}. Choose another, such as PORT=8788.`);
  }
  await once(probe.close(), "close");
}

/** @param {string} usual Where data is kept unless BURGEE_STATE_DIR says otherwise. */
export function prepareStateDir(usual) {
  const given = process.env.BURGEE_STATE_DIR;
  // npm runs scripts in the repository's root, and says where the reader really was.
  const folder = given ? path.resolve(process.env.INIT_CWD ?? ".", given) : usual;
  try {
    fs.mkdirSync(folder, { recursive: true });
    fs.accessSync(folder, fs.constants.W_OK);
  } catch (error) {
    throw new Failure(`Cannot keep data in ${folder}. Set BURGEE_STATE_DIR to a writable folder. ${error}`);
  }
  return folder;
}

/**
 * Windows editors and shells save text with a byte order mark, or as UTF-16.
 * @param {string} file
 */
function readText(file) {
  if (!fs.existsSync(file)) return "";
  const bytes = fs.readFileSync(file);
  return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8").decode(bytes);
}

/**
 * The Worker's variables. A missing ADMIN_TOKEN is generated and saved.
 * @param {string} file
 * @returns {Record<string, string>}
 */
export function readVars(file) {
  const text = readText(file);
  const vars = /** @type {Record<string, string>} */ (parseEnv(text));
  let token = adminTokenFromEnvironment();
  if (!token && vars.ADMIN_TOKEN) token = checkAdminToken(vars.ADMIN_TOKEN, ".dev.vars");
  if (!token) {
    token = generateAdminToken();
    writeAtomically(file, `${text.trimEnd()}\nADMIN_TOKEN=${token}\n`.trimStart(), 0o600);
  }
  return { ...vars, ADMIN_TOKEN: token };
}
