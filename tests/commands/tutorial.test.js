// Follows docs/tutorial.md: types its `sh` blocks into a shell, saves its `js` block, and waits for the lines of each
// `text` block, in which … stands for anything. Links to the build replace its first step, which package.test.js covers.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { inRoot } from "../../scripts/lib/command.js";
import { installedIn } from "../in-process/support.js";
import { eventually } from "../support/index.js";

const tutorial = fs.readFileSync(inRoot("docs/tutorial.md"), "utf8");
const [install, start, ...steps] = [...tutorial.matchAll(/^```(\w+)\n([^]*?)^```$/gm)].map(
  ([, language, code]) => ({ language, code }),
);

const BLOCK_ENDED = "The block has ended.";

const escaped = (text) => text.replaceAll(/[$()*+.?[\\\]^{|}]/g, "\\$&");
const patternOf = (line) => new RegExp(`^${line.split("…").map(escaped).join("(.+)")}$`);

function openTerminal(cwd) {
  // PORT=0 has Burgee and the shop each pick a free port. Offline, npx can run only what is installed.
  const env = { PATH: process.env.PATH, HOME: cwd, PORT: "0", npm_config_offline: "true" };
  const shell = spawn("sh", { cwd, env, detached: true });
  const closed = once(shell, "close");
  const close = () => process.kill(-shell.pid) && closed;

  const screen = [];
  const unread = [];
  for (const input of [shell.stdout, shell.stderr]) {
    createInterface({ input }).on("line", (line) => {
      screen.push(line);
      unread.push(line.trim().replaceAll(/\s+/g, " "));
    });
  }

  /** Each printed line meets one expectation, in any order, since the shop prints from the background. */
  async function expectLine(line) {
    const pattern = patternOf(line);
    const find = () => {
      const index = unread.findIndex((printed) => pattern.test(printed));
      assert.notEqual(index, -1, `"${line}" is not on the screen:\n${screen.join("\n")}`);
      return pattern.exec(unread.splice(index, 1)[0]);
    };
    return (await eventually(find, { timeout: 120_000 }))[1];
  }

  const type = (code) => shell.stdin.write(`{\n${code}} </dev/null\necho "${BLOCK_ENDED}"\n`);
  return { type, expectLine, close };
}

async function follow(folder, first, second) {
  first.type(start.code);
  const actual = new Map([
    ["http://127.0.0.1:8787", await first.expectLine("Burgee is running at …")],
    ["<Admin token>", await first.expectLine("Admin token …")],
    ["<Environment id>", await first.expectLine("Environment id …")],
  ]);
  const filledIn = (code) => [...actual].reduce((text, [shown, real]) => text.replaceAll(shown, real), code);

  for (const { language, code } of steps) {
    if (language === "js") fs.writeFileSync(path.join(folder, "shop.mjs"), code);
    else if (language === "sh") {
      second.type(filledIn(code));
      await second.expectLine(BLOCK_ENDED);
    } else if (code.includes("port 3000")) {
      const port = await second.expectLine(code.trim().replace("3000", "…"));
      actual.set("127.0.0.1:3000/", `127.0.0.1:${port}/`);
    } else {
      const lines = filledIn(code).trim().split("\n");
      for (const line of lines.filter((text) => text !== "…")) await second.expectLine(line);
    }
  }
}

test("the tutorial leads to a reviewed release that is taken back", async (t) => {
  assert.match(install.code, /^npm run pack$/m);
  const folder = installedIn(t);
  fs.mkdirSync(path.join(folder, "node_modules/.bin"));
  fs.symlinkSync(inRoot("build/cli/burgee.js"), path.join(folder, "node_modules/.bin/burgee"));

  const terminals = [openTerminal(folder), openTerminal(folder)];
  try {
    await follow(folder, ...terminals);
  } finally {
    await Promise.all(terminals.map(({ close }) => close()));
  }
});
