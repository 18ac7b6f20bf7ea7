// A deploy over a live release 0.1.0, with the real wrangler and the stand-in for Cloudflare's API.

import assert from "node:assert/strict";
import fs from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { inRoot } from "../../scripts/lib/command.js";
import { commandLine, NEEDS_TERMINAL } from "../cli/support.js";
import { startCloudflare, wranglerVariables } from "../commands/cloudflare.js";
import { temporaryFolder } from "../commands/npm.js";
import { eventually, PATIENTLY } from "../support/index.js";

const WARNING = /Warning: this upgrade cannot be rolled back/;

async function liveFirstRelease(t) {
  const account = await startCloudflare();
  t.after(account.close);
  const sqlite = new DatabaseSync(":memory:");
  sqlite.exec("CREATE TABLE d1_migrations (id INTEGER PRIMARY KEY, name TEXT UNIQUE, applied_at TEXT)");
  for (const name of ["0001_initial.sql", "0002_experiments.sql"]) {
    sqlite.exec(fs.readFileSync(inRoot("migrations", name), "utf8"));
    sqlite.prepare("INSERT INTO d1_migrations (name) VALUES (?)").run(name);
  }
  account.databases.push({ name: "burgee", uuid: "database", sqlite });
  account.worker = {
    migrationTag: "v1",
    secrets: { ADMIN_TOKEN: "the-token-in-use" },
    bindings: [
      { type: "d1", name: "DB", database_id: "database" },
      { type: "kv_namespace", name: "RULESETS", namespace_id: "namespace" },
    ],
  };
  const home = temporaryFolder(t);
  const program = [process.execPath, inRoot("build/cli/burgee.js"), "deploy", "--url", account.url];
  const env = { PATH: process.env.PATH, ...wranglerVariables(account, home) };
  return { account, deploy: commandLine(program, home, env) };
}

async function answering(deploy, key) {
  const running = deploy.start([], { terminal: true });
  await eventually(() => running.stdout.includes("Upgrade now?"), PATIENTLY);
  assert.match(running.stdout, WARNING);
  running.child.stdin.write(key);
  return running.finished;
}

test(
  "in a terminal, an irreversible upgrade changes nothing until it is agreed to",
  NEEDS_TERMINAL,
  async (t) => {
    const { account, deploy } = await liveFirstRelease(t);
    const declined = await answering(deploy, "\r");
    assert.equal(declined.code, 1, declined.stdout);
    assert.deepEqual(account.changes, []);

    const agreed = await answering(deploy, "y");
    assert.equal(agreed.code, 0, agreed.stdout);
    assert.equal(account.changes.at(-1), "upload");
  },
);

test("with nobody to ask, it warns before it migrates and goes on", async (t) => {
  const { account, deploy } = await liveFirstRelease(t);
  const { code, stderr } = await deploy([]);
  assert.equal(code, 0, stderr);
  assert.match(stderr.slice(0, stderr.indexOf("Applying migrations")), WARNING);
  assert.deepEqual([...new Set(account.changes)], ["migrate", "upload"]);
  assert.deepEqual(account.worker.secrets, { ADMIN_TOKEN: "the-token-in-use" });
});

test("if Cloudflare will not say what is live, it warns of that and goes on", async (t) => {
  const { account, deploy } = await liveFirstRelease(t);
  account.refuse = /\/versions\//;
  const { code, stderr } = await deploy([]);
  assert.equal(code, 0, stderr);
  assert.match(stderr, /Warning: .* may be irreversible/);
  assert.equal(account.changes.at(-1), "upload");
});
