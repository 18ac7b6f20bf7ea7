import assert from "node:assert/strict";
import { after, test } from "node:test";
import { people, purchase, REVENUE, startTrial } from "../metrics/support.js";
import { evaluate, startBurgee } from "../support/index.js";
import { setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

test("a metric is created, changed, listed, exported and deleted", async (t) => {
  const { cli, write } = await setUp(t, burgee);
  await cli.fails(["metric", "revenue", "--cap", "5"], /give --kind and --better/);
  const created = await cli.ok("metric", "revenue", "--kind", "sum", "--better", "higher", "--cap", "250");
  assert.match(created, /^Created the metric revenue: .*up to 250.*\nSaved\.\n$/);
  assert.match(await cli.ok("metric", "revenue", "--cap", "250"), /^Nothing to change/);
  const file = write("flags.yaml", await cli.ok("export", "--yaml"));
  await cli.ok("metric", "revenue", "--no-cap", "--client-writable");
  assert.equal(await cli.ok("metrics"), "revenue\trevenue\tsum\thigher\t\tservers and clients\n");
  assert.match(await cli.ok("metric", "revenue", "--delete"), /^Deleted the metric revenue\.\nSaved/);
  await cli.ok("apply", file, "--yes");
  assert.partialDeepStrictEqual(await cli.json("metrics"), [
    { key: "revenue", cap: 250, clientWritable: false },
  ]);
});

test("an experiment's results are shown, and its winner is shipped once there is one", async (t) => {
  const { cli } = await setUp(t, burgee);
  const { project, env, expose, send } = await startTrial(burgee, [REVENUE]);
  const hero = ["hero", "--project", project.key];
  await cli.fails(["ship", ...hero], /Not enough data yet.* name it/);
  const served = [...(await expose(people(400)))];
  await send(served.map(([key, variant], n) => purchase(key, (n % 2) + (variant === "new" ? 3 : 1))));
  assert.match(
    await cli.ok("results", ...hero),
    /\nrevenue\tnew\t\d+\t3\.\d+\t\+[\d.]+\t\+[\d.]+ to \+[\d.]+\n"new" beats/,
  );
  assert.match(await cli.ok("ship", ...hero), /Saved/);
  assert.equal((await evaluate(burgee, env, "hero")).value, "b");
});
