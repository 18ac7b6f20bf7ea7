import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, evaluate, ok, startBurgee } from "../support/index.js";
import { setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

test("a boolean flag's experiment is created, started, stopped and deleted", async (t) => {
  const { project, cli } = await setUp(t, burgee, ["production"]);
  await createFlag(burgee, project, { key: "pay" });
  await cli.ok("metric", "sales", "--kind", "count", "--better", "higher");
  const reason = async () => (await evaluate(burgee, project.env, "pay")).reason;
  const before = await reason();

  await cli.fails(["experiments", "start", "pay"], /"pay" has no draft experiment in production/);
  assert.match(await cli.ok("experiments", "create", "pay", "--dry-run"), /^Would [^]*nothing was saved/);
  assert.match(await cli.ok("experiments", "create", "pay", "--metric", "sales"), /^Created [^]*Saved/);
  assert.match(
    await cli.ok("experiments", "list"),
    /^\S+\tpay\tproduction\tpay\tdraft\tcontrol=false 50%, treatment=true 50%\n$/,
  );

  assert.match(await cli.ok("experiments", "start", "pay"), /^Started [^]*Saved/);
  assert.equal(await reason(), "VARIANT");
  assert.match(await cli.ok("results", "pay"), /\nsales\tcontrol\t/);
  assert.match(await cli.ok("experiments", "stop", "pay"), /^Stopped [^]*Saved/);
  assert.equal(await reason(), before);
  assert.match(await cli.ok("experiments", "delete", "pay"), /^Deleted [^]*Saved/);
  assert.deepEqual(await cli.json("experiments", "list"), []);
});

test("variants take the flag's type, and the command never guesses between drafts", async (t) => {
  const { project, cli } = await setUp(t, burgee, ["production"]);
  await cli.ok("create", "size", "--type", "number", "--config");
  const create = ["experiments", "create", "size"];
  const variants = ["--variant", "control=24", "--variant", "long=48"];
  await cli.fails(create, /--variant name=value at least twice/);
  await cli.fails([...create, ...variants, "--variant", "huge"], /Give a name and a value/);
  await cli.fails([...create, ...variants, "--variant", "huge=many"], /takes a number/);
  await cli.fails([...create, ...variants, "--split", "100"], /needs 2 percentages/);
  await cli.ok(...create, ...variants, "--split", "80%, 20%", "--name", "Careful");
  await cli.ok(...create, ...variants, "--variant", "huge=96", "--name", "Bold");
  const shares = (await cli.json("experiments", "list")).map(({ name, variants }) => [
    name,
    variants.map(({ percentage }) => percentage),
  ]);
  assert.deepEqual(Object.fromEntries(shares), { Careful: [80, 20], Bold: [33.334, 33.333, 33.333] });

  await cli.fails(["experiments", "start", "size"], /Name the draft experiment to start.*\(Bold\)/);
  ok(await burgee.root.patch(`/api/v1/envs/${project.env.id}`, { protection: { approvals: 1 } }));
  assert.match(
    await cli.ok("experiments", "start", "size", "Bold"),
    /^Would start .*\(huge\)[^]*Not live yet/,
  );
});
