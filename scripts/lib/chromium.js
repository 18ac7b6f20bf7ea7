// Finds the browser that the dashboard's tests drive. CHROMIUM names one that is not on the PATH.

import { existsSync } from "node:fs";
import path from "node:path";
import { announce, Failure, run } from "./command.js";

const COMMANDS = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const INSTALLED = [
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  "/Applications/Chromium.app/Contents/MacOS/Chromium",
  "C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe",
];

export const IS_CI = !["", "0", "false"].includes(process.env.CI ?? "");

/** @param {string[]} commands */
function onPath(commands) {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  return commands.flatMap((command) => folders.map((folder) => path.join(folder, command))).find(existsSync);
}

export const findChromium = () => process.env.CHROMIUM || (onPath(COMMANDS) ?? INSTALLED.find(existsSync));

/** In CI the browser tests must run. Anywhere else, installing a browser is left to the machine's owner. */
export async function installChromiumInCi() {
  if (!IS_CI || findChromium()) return;
  if (!onPath(["apt-get"])) {
    throw new Failure("The dashboard's tests need Chromium. Install it, or set CHROMIUM to its path.");
  }
  announce("Installing Chromium…");
  const asRoot = process.getuid?.() === 0 ? [] : ["sudo", "--non-interactive"];
  const [program, ...apt] = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"];
  await run(program, [...apt, "update"]);
  await run(program, [...apt, "install", "--no-install-recommends", "chromium", "fonts-dejavu-core"]);
}
