import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createFlag, createMember, evaluate, ok, startBurgee } from "../support/index.js";
import { setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

const ROLL_OUT = ["rollout", "pay", "100"];

async function protectedProject(t) {
  const { project, cli } = await setUp(t, burgee, ["production"]);
  await createFlag(burgee, project, { key: "pay" });
  ok(await burgee.root.patch(`/api/v1/envs/${project.env.id}`, { protection: { approvals: 1 } }));
  return { project, cli, served: async () => (await evaluate(burgee, project.env, "pay")).value };
}

test("a change that is not made is never told of in the past tense", async (t) => {
  const { cli } = await protectedProject(t);
  assert.match(await cli.ok(...ROLL_OUT, "--dry-run"), /^Would [^]*\nA dry run: nothing was saved\.\n$/);
  assert.match(await cli.ok(...ROLL_OUT), /^Would [^]*\nNot live yet/);
});

test("a proposal is listed, approved by someone else, and applied", async (t) => {
  const { project, cli, served } = await protectedProject(t);
  const { proposal, reviewUrl } = await cli.json(...ROLL_OUT, "--comment", "Tested in staging");
  assert.match(await cli.ok("proposals", "list"), /^\S+\tpay\tproduction\t.*\tneeds 1 approval\n$/);
  assert.match(
    await cli.ok("proposals", "show", reviewUrl),
    /Comment: Tested in staging\nWould [^]*false → true/,
  );
  await cli.fails(["proposals", "apply", proposal.id], /approval/);

  const { token, email } = await createMember(burgee, project.workspace, "editor");
  const approval = await cli(["proposals", "approve", proposal.id.slice(0, 8)], {
    env: { BURGEE_TOKEN: token },
  });
  assert.match(
    approval.stdout,
    /Approved\. Nothing has changed yet\. Now: ready to apply\.\n$/,
    approval.stderr,
  );
  assert.equal(await served(), false);
  assert.ok((await cli.ok("proposals", "apply", proposal.id)).endsWith(`Approved by ${email}.\nApplied.\n`));
  assert.equal(await served(), true);
  assert.deepEqual(await cli.json("proposals", "list"), []);
});

test("a proposal is cancelled, or applied without approval for a reason", async (t) => {
  const { cli, served } = await protectedProject(t);
  const propose = async () => (await cli.json(...ROLL_OUT)).proposal.id;
  assert.equal((await cli.json("proposals", "cancel", await propose())).status, "cancelled");
  await cli.fails(["proposals", "reject", "ffff"], /No pending proposal has an id that starts with "ffff"/);

  const bypass = ["proposals", "apply", await propose(), "--bypass"];
  await cli.fails(bypass, /comment/);
  await cli.ok(...bypass, "--comment", "Incident 212");
  assert.equal(await served(), true);
  assert.match(await cli.ok("proposals", "list", "--status", "applied"), /applied without approval/);
});
