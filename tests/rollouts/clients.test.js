// The command line and the example script, as a newcomer would run them.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { inRoot } from "../../scripts/lib/command.js";
import { ensureDemo } from "../../scripts/lib/demo.js";
import { commandLine, launch } from "../cli/support.js";
import { temporaryFolder } from "../commands/npm.js";
import {
  ADMIN_TOKEN,
  createShop,
  eventually,
  follow,
  includes,
  ok,
  PATIENTLY,
  startBurgee,
  step,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const connection = { BURGEE_URL: burgee.url, BURGEE_TOKEN: ADMIN_TOKEN };

test("the command line starts, steers and waits for a rollout", async (t) => {
  const { project, visit, fail } = await createShop(burgee);
  const folder = temporaryFolder(t);
  const cli = commandLine([process.execPath, inRoot("build/cli/burgee.js")], folder, {
    ...connection,
    XDG_CONFIG_HOME: folder,
    BURGEE_PROJECT: project.key,
  });
  const start = ["rollouts", "start", "pay", "--guard", "errors"];
  await cli.fails(["rollouts", "show", "pay"], /has had no guarded rollout/);
  await cli.fails([...start, "--steps", "5:soon"], /"5:soon" is not a step/);
  assert.match(await cli.ok(...start, "--steps", "40%:2h,50:1d", "--min-people", "20"), /40% for 2 hours/);
  const shown = await cli.json("rollouts", "show", "pay");
  includes(shown, { status: "running", steps: [step(40, 7200, 20), step(50, 86_400, 20)] });
  assert.match(await cli.ok("rollouts", "pause", "pay"), /Paused the guarded rollout[^]*Saved/);
  assert.equal(await cli.ok("rollouts", "list"), "pay\tproduction\tpaused\t40%\trequested\n");
  await cli.ok("rollouts", "resume", "pay");

  const waiting = cli.start(["rollouts", "show", "pay", "--wait"]);
  t.after(() => waiting.child.kill());
  await eventually(() => /running at 40%/.test(waiting.stdout + waiting.stderr), PATIENTLY);
  await fail((await visit(200)).treated);
  await follow(burgee, shown.id).until({ status: "rolled_back" });
  const { code, stdout, stderr } = await waiting.finished;
  assert.equal(code, 2, stderr);
  assert.match(stdout, /rolled back[^]*errors is worse/);

  await cli.ok(...start);
  assert.match(await cli.ok("rollouts", "roll-back", "pay"), /Rolled back the guarded rollout/);
});

test("the example's bad release is taken back in the demo, and leaves no key behind", async (t) => {
  const demo = await ensureDemo({ url: burgee.url, token: ADMIN_TOKEN, stateDir: temporaryFolder(t) });
  const script = [process.execPath, inRoot("examples/bad-release/play.js")];
  const { code, stdout, stderr } = await launch(script, { env: connection }).finished;
  assert.equal(code, 0, stderr);
  t.diagnostic(stdout);
  assert.match(stdout, /Rolled back\. The guard checkout-errors is worse/);
  assert.equal(ok(await burgee.root.get(`/api/v1/envs/${demo.environmentId}/keys`)).length, 2);
});
