// `npm run deploy` with the real wrangler, against a stand-in for Cloudflare's API.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { inRoot } from "../../scripts/lib/command.js";
import { config } from "../../scripts/lib/config.js";
import { startCloudflare, wranglerVariables } from "./cloudflare.js";
import { npm, temporaryFolder } from "./npm.js";

const MIGRATIONS = fs.readdirSync(inRoot("migrations")).filter((name) => name.endsWith(".sql"));

async function setUp(t) {
  const account = await startCloudflare();
  t.after(account.close);
  const home = temporaryFolder(t);
  async function deploy({ npmOptions = [], env } = {}) {
    const command = npm(["run", "deploy", ...npmOptions, "--", "--url", account.url], {
      ...wranglerVariables(account, home),
      ...env,
    });
    return { code: await command.finished, output: command.output };
  }
  return { account, deploy };
}

test("a first deploy migrates before it uploads, and a second keeps the data and the token", async (t) => {
  const { account, deploy } = await setUp(t);

  const first = await deploy();
  assert.equal(first.code, 0, first.output);
  const migrations = MIGRATIONS.map(() => "migrate");
  assert.deepEqual(account.changes, ["create database", ...migrations, "create namespace", "upload"]);
  const { bindings, secrets } = account.worker;
  assert.equal(bindings.find(({ name }) => name === "DB").database_id, account.databases[0].uuid);
  assert.deepEqual(account.crons, [{ cron: "* * * * *" }]);
  assert.equal(/Admin token: (\S{16,})/.exec(first.output)[1], secrets.ADMIN_TOKEN);
  assert.doesNotMatch(first.output, /Warning/);
  assert.equal(account.healthChecks, 2, "it waits until /health answers");

  account.changes.length = 0;
  const second = await deploy();
  assert.equal(second.code, 0, second.output);
  assert.deepEqual(account.changes, ["upload"]);
  assert.deepEqual(account.worker.secrets, secrets);
  assert.doesNotMatch(second.output, /admin token|Warning/i);

  await t.test("it keeps query strings out of the logs, and sends D1 no quote in a comment", () => {
    // Remote D1 has been known to take such a quote for the start of a string.
    const sql = [...account.sql, fs.readFileSync(inRoot("scripts/after-restore.sql"), "utf8")].join("\n");
    assert.match(sql, /CREATE TABLE experiments/);
    assert.deepEqual(sql.match(/--.*'.*/g), null);
    assert.equal(account.worker.observability.redact_query_string, true);
  });
});

test("the manual's D1 commands name the binding, so they work whatever the database is called", () => {
  const manual = fs.readFileSync(inRoot("docs/operations.md"), "utf8");
  const named = manual.matchAll(/wrangler d1 (?:migrations apply|execute|time-travel restore) (\S+)/g);
  assert.deepEqual(new Set(named.map(([, name]) => name)), new Set([config.d1_databases[0].binding]));
});

test("a first deploy whose upload failed can be repeated, with a token of the user's choice", async (t) => {
  const { account, deploy } = await setUp(t);
  const env = { ADMIN_TOKEN: "a-token-of-my-own-choice" };
  account.refuse = /^PUT \/workers\/scripts\/burgee$/;
  assert.equal((await deploy({ env })).code, 1);
  assert.equal(account.changes.at(-1), "create namespace");

  account.refuse = undefined;
  for (const ADMIN_TOKEN of [env.ADMIN_TOKEN, "another-that-comes-too-late"]) {
    account.changes.length = 0;
    const { code, output } = await deploy({ env: { ADMIN_TOKEN } });
    assert.equal(code, 0, output);
    assert.deepEqual(account.changes, ["upload"]);
    const { bindings, secrets } = account.worker;
    assert.equal(bindings.find(({ name }) => name === "RULESETS").namespace_id, account.namespaces[0].id);
    assert.equal(bindings.find(({ name }) => name === "DB").database_id, account.databases[0].uuid);
    assert.deepEqual(secrets, env);
    assert.ok(!output.includes(ADMIN_TOKEN), output);
  }
});

test("no code is uploaded when the database cannot be migrated", async (t) => {
  const { account, deploy } = await setUp(t);
  account.refuse = /\/query$/;
  const { code, output } = await deploy();
  assert.equal(code, 1, output);
  assert.deepEqual(account.changes, ["create database"]);
});

test("no token is set when the existing secrets cannot be listed", async (t) => {
  const { account, deploy } = await setUp(t);
  account.refuse = /\/secrets$/;
  const { code, output } = await deploy();
  assert.equal(code, 1, output);
  assert.match(output, /Could not tell whether ADMIN_TOKEN is set/);
  assert.equal(account.worker, undefined);
});

test("the token is shown even when the deploy fails after its upload", async (t) => {
  const { account, deploy } = await setUp(t);
  account.refuse = /\/schedules$/;
  const { code, output } = await deploy();
  assert.equal(code, 1, output);
  assert.match(output, /Refused PUT .*schedules/);
  assert.ok(output.includes(account.worker.secrets.ADMIN_TOKEN), output);
});

test("--dry-run changes nothing, even when npm takes the option for its own", async (t) => {
  const { account, deploy } = await setUp(t);
  const { code, output } = await deploy({ npmOptions: ["--dry-run"] });
  assert.equal(code, 0, output);
  assert.match(output, /Total Upload/);
  assert.deepEqual(account.changes, []);
});
