import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import {
  ADMIN_TOKEN,
  createFlag,
  createMember,
  createToken,
  eventually,
  ok,
  PATIENTLY,
  startBurgee,
} from "../support/index.js";
import { NEEDS_TERMINAL, setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const { root } = burgee;

const PRODUCTION = ["--env", "production"];
const stateOf = async (cli, key) => (await cli.json("show", key)).environments.production;

test("a flag is created, rolled out, explained and switched, in the server's words", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await cli.ok("create", "gift-cards", "--tag", "checkout");
  await cli.ok("create", "page-size", "--type", "number", "--default", "24", "--config");
  await cli.ok("rollout", "gift-cards", "10", ...PRODUCTION);
  await cli.ok("rollout", "gift-cards", "100%", "--env", project.env.id);
  assert.deepEqual((await stateOf(cli, "gift-cards")).rules, [{ value: true, rolloutPercent: 100 }]);
  assert.equal(await cli.ok("eval", "gift-cards", "-c", "key=ada"), "true\n");
  assert.equal(await cli.ok("eval", "gift-cards", "-c", '{"key":"ada"}', "--env", "staging"), "false\n");
  assert.match(await cli.ok("eval", "gift-cards", "-c", "key=ada", "--explain"), /Rule 1: applied/);

  assert.match(
    await cli.ok("off", "gift-cards", ...PRODUCTION, "--dry-run"),
    /true → false[^]*nothing was saved/,
  );
  assert.equal((await stateOf(cli, "gift-cards")).enabled, true);
  const said = await cli.ok("off", "gift-cards", ...PRODUCTION, "--comment", "Incident 212");
  const [entry] = await cli.json("log", "gift-cards");
  assert.equal(entry.comment, "Incident 212");
  assert.equal(said, `${entry.summary.join("\n")}\nSaved.\n`);
  assert.equal(
    await cli.ok("list"),
    "gift-cards\tboolean\toff\tfalse\tcheckout\npage-size\tnumber\ton\t24\t\n",
  );
  assert.match(await cli.ok("off", "gift-cards", ...PRODUCTION), /Nothing to change/);

  await cli.ok("off", "page-size", "--everywhere");
  assert.match(await cli.ok("list", "--env", "staging"), /page-size\tnumber\toff everywhere/);
  assert.match(await cli.ok("on", "page-size", ...PRODUCTION), /master switch is off/);
});

test("a rollout keeps other rules exactly, and never guesses between shares", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await createFlag(burgee, project, { key: "big", defaultValue: false });
  const state = `/api/v1/envs/${project.env.id}/flags/big/state`;
  const rule = '{"if":{"field":"id","$equals":9007199254740993},"value":true,"rolloutPercent":5}';
  ok(await root.put(state, `{"defaultValue":false,"rules":[${rule}]}`));

  await cli.fails(["rollout", "big", "50", ...PRODUCTION], /--rule 1, or --rule new/);
  await cli.ok("rollout", "big", "100", "--rule", "1", ...PRODUCTION);
  assert.equal(await cli.ok("eval", "big", "-c", "key=a", "-c", "id=9007199254740993"), "true\n");
  assert.equal(await cli.ok("eval", "big", "-c", "key=a", "-c", "id=9007199254740992"), "false\n");

  await createFlag(burgee, project, { key: "already", defaultValue: true });
  await cli.fails(["rollout", "already", "5", ...PRODUCTION], /everyone would get it/);
  await cli.fails(["rollout", "already", "12,5", ...PRODUCTION], /not a percentage/);
  await cli.ok("rollout", "already", "0", "--default", "false", ...PRODUCTION);
  assert.equal(await cli.ok("eval", "already", "-c", "key=a"), "false\n");
});

test("a change that waits says so, with the address of its review", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await cli.ok("create", "sale");
  const later = await cli.json("off", "sale", "--env", "staging", "--at", "2099-01-01T00:00:00Z");
  assert.match(later.proposal.applyAt, /^2099/);
  assert.equal((await cli.json("off", "sale", "--env", "staging", "--propose")).outcome, "proposed");

  ok(await root.patch(`/api/v1/envs/${project.env.id}`, { protection: { approvals: 2 } }));
  const said = await cli.ok("rollout", "sale", "50", ...PRODUCTION);
  const [{ id }] = ok(await root.get(`/api/v1/proposals?envId=${project.env.id}`));
  const address = `${burgee.url}/projects/${project.id}/production/proposals/${id}`;
  assert.ok(said.endsWith(`Not live yet. It is proposed, and needs 2 approvals:\n${address}\n`), said);
  assert.deepEqual((await stateOf(cli, "sale")).rules, []);
});

test("a token that may only switch off can do that", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await cli.ok("create", "payments");
  const { token } = await createToken(
    burgee,
    { id: project.workspaceId },
    { actions: ["off"], envId: project.env.id },
  );
  const { code, stderr } = await cli(["off", "payments"], {
    env: { BURGEE_TOKEN: token, BURGEE_PROJECT: "" },
  });
  assert.equal(code, 0, stderr);
  assert.equal((await stateOf(cli, "payments")).enabled, false);
});

test("a mistake gets its cause and a suggestion", async (t) => {
  const { cli } = await setUp(t, burgee);
  await cli.ok("create", "dark-mode");
  for (const args of [["show"], ["eval"], ["log"], ["off", ...PRODUCTION]]) {
    await cli.fails([...args, "dark-mdoe"], /no flag "dark-mdoe". Did you mean "dark-mode"\?/);
  }
  await cli.fails(["off", "dark-mode"], /Name the environment with --env or BURGEE_ENV: production, staging/);
  await cli.fails(["list", "--env", "stagign"], /Did you mean "staging"/);
  await cli.fails(["lsit"], /Did you mean list/);
  await cli.fails(["off", "dark-mode", "--dryrun"], /Did you mean --dry-run/);
  await cli.fails(["create", "dark-mode", "--json"], /"code":"key_collision"/);
  await cli.fails(["create", "x", "--default", "yes"], /takes true or false/);
  await cli.fails(["list"], /Check BURGEE_TOKEN/, { env: { BURGEE_TOKEN: "not-the-token" } });
  await cli.fails(["list"], /burgee login/, { env: { BURGEE_URL: "" } });
});

test("a saved token is private, and is sent only to its own instance", async (t) => {
  const { project, cli, folder } = await setUp(t, burgee);
  const env = { BURGEE_URL: "", BURGEE_TOKEN: "", BURGEE_PROJECT: "" };
  await cli.ok("create", "saved");
  await cli.fails(["login", burgee.url], /standard input/, { env });
  const login = await cli(["login", `${burgee.url}/projects/x`, "-p", project.id], {
    env,
    input: `${ADMIN_TOKEN}\r\n`,
  });
  assert.equal(login.code, 0, login.stderr);
  assert.equal(fs.statSync(path.join(folder, "config/burgee/logins.json")).mode & 0o777, 0o600);
  assert.match((await cli(["list"], { env })).stdout, /^saved\t/);

  const sameServer = burgee.url.replace("127.0.0.1", "localhost");
  await cli.fails(["list", "--url", sameServer], /no token for http:..localhost/, { env });
  await cli(["logout"], { env });
  await cli.fails(["list"], /burgee login/, { env });
});

test("a sign-in link logs in once, and logging out ends that sign-in", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  const env = { BURGEE_URL: "", BURGEE_TOKEN: "", BURGEE_PROJECT: "" };
  const member = await createMember(burgee, project.workspace, "editor");
  const route = `/api/v1/workspaces/${project.workspace.id}/members/${member.id}/link`;
  const newLink = async () => ok(await burgee.root.post(route)).url;
  const signIns = async () =>
    ok(await member.client.get("/api/v1/sessions")).map(({ isTerminal }) => isTerminal);

  const link = await newLink();
  assert.ok((await cli(["login", link], { env })).stdout.includes(`as ${member.email}`));
  await cli.fails(["login", link], /has been used/, { env });
  assert.equal((await cli(["create", "by-link"], { env })).code, 0);
  assert.deepEqual(await signIns(), [true]);
  assert.match((await cli(["logout"], { env })).stdout, /^Signed out/);
  assert.deepEqual(await signIns(), []);

  await cli.fails(["login", burgee.url, "-p", "misspelt"], /no project/, { env, input: await newLink() });
  assert.match((await cli(["list"], { env })).stdout, /^by-link\t/);
});

test("nobody's text sends control codes", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  const text = "red\u001b[31m\u009b2J\u0007\u202e\r";
  await createFlag(burgee, project, { key: "odd", type: "string", defaultValue: text, description: text });
  const said = [
    await cli.ok("off", "odd", "--env", "staging", "--comment", text),
    (await cli(["show", text])).stderr,
    (await cli([text])).stderr,
  ];
  for (const args of [
    "list",
    "show odd",
    "show odd --json",
    "eval odd",
    "log",
    "export",
    "export --yaml",
    "types",
  ]) {
    said.push(await cli.ok(...args.split(" ")));
  }
  assert.doesNotMatch(said.join("").replaceAll(/[\n\t]/g, ""), /[\p{Cc}\u202e]/u);
  assert.equal((await cli.json("eval", "odd")).value, text);
});

test("a terminal gets headings and colour, unless NO_COLOR is set", NEEDS_TERMINAL, async (t) => {
  const { cli } = await setUp(t, burgee);
  await cli.ok("create", "bright");
  assert.ok((await cli(["list"], { terminal: true })).stdout.includes("\u001b[32mon"));
  const { stdout } = await cli(["list"], { terminal: true, env: { NO_COLOR: "1" } });
  assert.match(stdout, /KEY {5}TYPE {5}STATE {2}SERVES {2}TAGS\r\nbright {2}boolean {2}on/);
});

test("watch shows each change once and in order, through a restart", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  const watch = cli.start(["watch", "--json"]);
  t.after(() => watch.child.kill());
  await eventually(() => watch.stderr.includes("Watching"), PATIENTLY);
  await burgee.kill();
  await eventually(() => /No answer from .*Trying again/.test(watch.stderr), PATIENTLY);
  await burgee.restart();

  const keys = Array.from({ length: 25 }, (_, n) => `flag-${n}`);
  for (const key of keys) await createFlag(burgee, project, { key });
  const seen = () =>
    watch.stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).key);
  await eventually(() => assert.deepEqual(seen(), keys), PATIENTLY);
});
