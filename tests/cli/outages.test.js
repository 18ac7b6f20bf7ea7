import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { createFlag, eventually, ok, startBurgee } from "../support/index.js";
import { setUp } from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

const OFF = ["off", "pay", "--env", "production"];

/** Stands before Burgee, and answers 503 where `isRefused(request, forward)` says so. Its `env` points the command at it. */
async function startGate(t, isRefused) {
  const refused = [];
  const server = http.createServer(async (request, response) => {
    const { method, url } = request;
    const { "content-length": _, ...headers } = request.headers;
    const body = method === "GET" ? undefined : await buffer(request);
    const forward = () => fetch(burgee.url + url, { method, headers, body });
    const type = { "content-type": "application/json" };
    if (await isRefused(`${method} ${url}`, forward)) {
      refused.push(`${method} ${url}`);
      response.writeHead(503, { ...type, "retry-after": "0" });
      return response.end(JSON.stringify({ error: "There is no room just now.", code: "unavailable" }));
    }
    const answer = await forward();
    response.writeHead(answer.status, type).end(await answer.text());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return { refused, env: { BURGEE_URL: `http://127.0.0.1:${server.address().port}` } };
}

const isOn = async ({ env }) => ok(await burgee.root.get(`/api/v1/envs/${env.id}/flags/pay`)).enabled;

test("a read waits for the database to come back", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await createFlag(burgee, project, { key: "pay" });
  await burgee.faults.fail("DB");
  const listing = cli.start(["list"]);
  t.after(() => listing.child.kill());
  await eventually(() => /busy or unavailable/.test(listing.stderr), { timeout: 60_000 });
  await burgee.faults.heal();
  assert.match((await listing.finished).stdout, /^pay\t/);
});

test("an export gives up after five repeats, with the server's reason", async (t) => {
  const { cli } = await setUp(t, burgee);
  const { env, refused } = await startGate(t, (request) => request.endsWith("/export"));
  await cli.fails(["export"], /error: There is no room just now\.\n$/, { env });
  assert.equal(refused.length, 6);
});

test("an apply is repeated, and so is its plan", async (t) => {
  const { project, cli, write } = await setUp(t, burgee);
  const document = await cli.json("export");
  const file = write("flags.json", { ...document, flags: [{ key: "pay", type: "boolean" }] });
  let puts = 0;
  const { env, refused } = await startGate(t, (request) => request.startsWith("PUT") && puts++ % 2 === 0);
  const { stdout, stderr } = await cli(["apply", file], { env });
  assert.match(stdout, /\nWould create[^]*Saved\.\n$/, stderr);
  assert.equal(refused.length, 2);
  assert.equal(await isOn(project), true);
});

test("the repeat of a write that was saved does not undo a later one", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await createFlag(burgee, project, { key: "pay" });
  const { env, refused } = await startGate(t, async (request, forward) => {
    if (!request.endsWith("/off") || refused.length > 0) return false;
    assert.equal((await forward()).status, 200);
    ok(await burgee.root.post(`/api/v1/envs/${project.env.id}/flags/pay/on`));
    return true;
  });
  assert.equal((await cli(OFF, { env })).code, 0);
  assert.equal(refused.length, 1);
  assert.equal(await isOn(project), true);
});

test("switching off does not wait for its explanation", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  await createFlag(burgee, project, { key: "pay" });
  const { env, refused } = await startGate(t, (request) => request.includes("dryRun"));
  assert.equal((await cli(OFF, { env })).stdout, "Saved.\n");
  assert.equal(refused.length, 1);
  assert.equal(await isOn(project), false);
});

test("a write that cannot be repeated safely is sent once", async (t) => {
  const { cli } = await setUp(t, burgee);
  const { env, refused } = await startGate(t, (request) => request.startsWith("POST"));
  await cli.fails(["webhooks", "add", burgee.url], /no room just now\. `burgee log` shows whether/, { env });
  assert.equal(refused.length, 1);
});
