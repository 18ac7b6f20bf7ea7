// The packed tarballs, installed outside the checkout with no Rust on the PATH.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { inRoot, ROOT } from "../../scripts/lib/command.js";
import { commandLine } from "../cli/support.js";
import { ADMIN_TOKEN, eventually, PATIENTLY } from "../support/index.js";
import { startCloudflare, wranglerVariables } from "./cloudflare.js";
import { npm, temporaryFolder } from "./npm.js";

const { version } = JSON.parse(fs.readFileSync(inRoot("package.json"), "utf8"));
const home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "burgee-test-")));
after(() => fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 }));
const [bin, tarballs, team] = ["bin", "dist", "team"].map((name) =>
  fs.mkdirSync(path.join(home, name), { recursive: true }),
);

// The machine's own Node, which may be older than the one that runs the tests.
for (const program of ["node", "npm", "npx", "sh"]) {
  const candidates = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, program));
  fs.symlinkSync(
    candidates.find((file) => !file.startsWith(ROOT) && fs.existsSync(file)),
    path.join(bin, program),
  );
}
const inherited = Object.entries(process.env).filter(
  ([name]) =>
    !/^(npm_(?!config_(registry|cache)$)|BURGEE_|CLOUDFLARE_|CF_|ADMIN_TOKEN|INIT_CWD|NODE_TEST)/.test(name),
);
const env = { ...Object.fromEntries(inherited), PATH: bin, XDG_CONFIG_HOME: home };
const installedIn = (folder, more) =>
  commandLine([path.join(team, "node_modules/.bin/burgee")], folder, { ...env, ...more });

const pack = npm(["run", "pack", "--", tarballs]);
assert.equal(await pack.finished, 0, pack.output);
fs.writeFileSync(path.join(team, "package.json"), "{}");
const files = [`burgee-${version}.tgz`, `burgee-sdk-${version}.tgz`].map((name) => path.join(tarballs, name));
await commandLine(["npm"], team, env).ok("install", "--prefer-offline", "--no-audit", ...files);

async function startDev(t, more) {
  const dev = commandLine(["npx"], team, env).start(["--no", "burgee", "dev"], {
    env: { PORT: "0", ...more },
  });
  const stop = () => dev.child.kill() && dev.finished;
  t.after(stop);
  await eventually(() => assert.match(dev.stdout, /Ctrl\+C/, dev.stderr), PATIENTLY);
  return { stop, printed: (pattern) => pattern.exec(dev.stdout)[1] };
}

test("dev serves the demo, and every command works against it", async (t) => {
  const { printed } = await startDev(t, { ADMIN_TOKEN, BURGEE_STATE_DIR: temporaryFolder(t) });
  const url = printed(/running at (\S+)/);
  assert.equal(JSON.parse(execSync(printed(/^ *(curl .*)$/m), { encoding: "utf8" })).value, true);
  assert.match(await (await fetch(url)).text(), /<title>Burgee/);
  assert.equal((await (await fetch(`${url}/health`)).json()).version, version);

  const imported = 'console.log(typeof (await import("@burgee/sdk")).connect)';
  assert.equal(
    await commandLine(["node"], team, env).ok("--input-type=module", "-e", imported),
    "function\n",
  );

  const folder = temporaryFolder(t);
  const cli = installedIn(folder);
  assert.equal(await cli.ok("--version"), `${version}\n`);
  assert.match((await cli(["login", url], { input: ADMIN_TOKEN })).stdout, /in the project shop/);
  const watch = cli.start(["watch"]);
  t.after(() => watch.child.kill());
  await eventually(() => watch.stderr.includes("Watching"), PATIENTLY);
  fs.writeFileSync(path.join(folder, "flags.yaml"), await cli.ok("export", "--yaml"));
  fs.writeFileSync(path.join(folder, "app.js"), 'flags.value("dark-mode")');
  fs.copyFileSync(inRoot("tests/transfer/files/unleash.json"), path.join(folder, "unleash.json"));

  for (const [line, expected] of [
    ["plan flags.yaml", /No changes/],
    ["list", /^dark-mode\tboolean\ton/m],
    ["show new-checkout", /Rule 3/],
    ["create gift-cards", /Saved/],
    ["rollout new-checkout 100 --env production", /Saved/],
    ["eval new-checkout --context key=ada --explain", /^true[^]*Rule 3: applied/],
    ["off dark-mode --env production", /Saved/],
    ["on dark-mode --env production", /Saved/],
    ["import unleash.json --env staging", /Saved/],
    ["apply flags.yaml --prune", /To delete: .*gift-cards[^]*Saved/],
    ["log --limit 1", /project\.applied/],
    ["types", /"dark-mode": boolean/],
    ["refs", /dark-mode\tin use\t\tapp\.js:1/],
    ["schema", /"formatVersion"/],
    ["logout", /Forgot/],
  ]) {
    assert.match(await cli.ok(...line.split(" ")), expected);
  }
  await eventually(() => watch.stdout.includes("project.applied"), PATIENTLY);
});

test("with no settings, dev keeps its token and data outside node_modules", async (t) => {
  const first = await startDev(t);
  assert.equal(first.printed(/Data +(\S+)/), path.join(team, ".burgee/state"));
  await first.stop();
  const second = await startDev(t);
  for (const secret of [/Admin token +(\S+)/, /Server key +(\S+)/])
    assert.equal(second.printed(secret), first.printed(secret));
});

async function newAccount(t) {
  const account = await startCloudflare();
  t.after(account.close);
  return { account, variables: wranglerVariables(account, temporaryFolder(t)) };
}

test("beside an application's wrangler file, deploy uploads Burgee under its own name", async (t) => {
  const { account, variables } = await newAccount(t);
  const folder = temporaryFolder(t);
  fs.writeFileSync(path.join(folder, "wrangler.toml"), 'name = "my-app"\nmain = "src/index.js"\n');
  const cli = installedIn(folder, variables);
  await cli.fails(["init"], /wrangler\.toml is in the way/);

  assert.match(await cli.ok("deploy", "--url", account.url), /Admin token: \w+/);
  assert.equal(account.worker.name, "burgee");
  assert.equal(account.changes.at(-1), "upload");
});

test("a folder from init takes over an instance that was deployed from a clone", async (t) => {
  const { account, variables } = await newAccount(t);
  const fromClone = npm(["run", "deploy", "--", "--url", account.url], variables);
  assert.equal(await fromClone.finished, 0, fromClone.output);
  const before = account.worker;

  const cli = installedIn(team, variables);
  await cli.ok("init");
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(team, "package.json"), "utf8"));
  assert.equal(dependencies.burgee, `file:vendor/burgee-${version}.tgz`);
  const inFolder = commandLine(["npm"], team, { ...env, ...variables });
  await inFolder.ok("install", "--prefer-offline", "--no-audit");

  // The file sets a variable, and lacks a Durable Object, as one from an earlier release would.
  const file = path.join(team, "wrangler.toml");
  const edited = fs
    .readFileSync(file, "utf8")
    .replace("[vars]", '[vars]\nMAX_STREAMS = "100"')
    .replace(/\[\[durable_objects.bindings\]\]\nname = "HUB"\n.*/, "");
  fs.writeFileSync(file, edited);
  account.changes.length = 0;
  assert.match(await cli.ok("deploy", "--dry-run"), /Total Upload/);
  await inFolder.ok("run", "deploy", "--", "--url", account.url);

  assert.deepEqual(account.changes, ["upload"]);
  assert.deepEqual(account.worker.secrets, before.secrets);
  const binding = (wanted) => account.worker.bindings.find(({ name }) => name === wanted);
  const ids = [account.databases[0].uuid, account.namespaces[0].id];
  assert.deepEqual([binding("DB").database_id, binding("RULESETS").namespace_id], ids);
  assert.deepEqual([binding("MAX_STREAMS").text, binding("HUB").class_name], ["100", "Hub"]);
  for (const id of ids) assert.ok(fs.readFileSync(file, "utf8").includes(id));
});
