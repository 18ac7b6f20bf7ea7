// Requests that people really send, around the edges of review.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fromNow } from "../support/live.js";
import {
  answered,
  createTeam,
  createToken,
  eventually,
  invalid,
  MINUTE,
  ok,
  onPlan,
  proposed,
  refused,
  serving,
  setState,
  startBurgee,
  v1,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());

test("a change for the last day of the calendar can be listed and cancelled", async () => {
  const { production, author, propose } = await createTeam(burgee);
  const path = await propose("?applyAt=9999-12-31T00:00:00Z");
  assert.equal(ok(await author.get(`/proposals?envId=${production.id}`)).length, 1);
  ok(await author.post(`${path}/cancel`, { reason: "An older client's own member" }));
});

test("a dry run refuses a past time, as the write would", async () => {
  const { item, author } = await createTeam(burgee);
  invalid(await author.post(`${item}/off?dryRun=true&applyAt=2001-01-01T00:00:00Z`), "applyAt");
});

test("dryRun in a body that the route does not read is refused", async () => {
  const { staging, flag, item, author, admin } = await createTeam(burgee, { approvals: 0 });
  invalid(await author.post(`${item}/off`, { dryRun: true }), "dryRun");
  invalid(await author.post(`/flags/${flag.id}/toggle`, { propose: true }), "propose");
  invalid(await admin.delete(`/envs/${staging.id}`, { dryRun: true }), "dryRun");
  ok(await author.post(`${item}/off`, { alert: "An alerting tool's own body", dryRun: false }));
});

test("what has moved in one environment is not told to a token for another", async () => {
  const { project, production, staging, flag, author } = await createTeam(burgee, { approvals: 0 });
  const token = v1((await createToken(burgee, project.workspace, { envId: staging.id })).client);
  const path = proposed(
    await author.patch(`/flags/${flag.id}?applyAt=${fromNow(burgee, MINUTE)}`, { enabled: false }),
  );
  await setState(burgee, production, "a", serving(false, { rules: [onPlan("confidential")] }));
  assert.match(ok(await author.get(path)).drift[0], /In production: .*confidential/);
  assert.equal(ok(await token.get(path)).drifted, true);
  assert.doesNotMatch(JSON.stringify(ok(await token.get(path))), /confidential/);

  await burgee.cron();
  await burgee.advanceClock(MINUTE);
  await eventually(async () => ok(await author.get(path)).status === "failed");
  assert.doesNotMatch(JSON.stringify(ok(await token.get(path))), /confidential/);
});

test("a waiting change of the off value does not outlast a switch-off", async () => {
  const { item, author, propose } = await createTeam(burgee, { approvals: 0 });
  ok(await author.post(`${item}/off`));
  const path = await propose("?propose=true", serving(false, { offValue: true }));
  ok(await author.post(`${item}/off`));
  assert.match(
    refused(await author.post(`${path}/apply`), 409, "proposal_drift").error,
    /switched off after/,
  );
});

test("its author cannot bring forward what was approved for a set time, but a reviewer can", async () => {
  const { project, author, reviewer, propose } = await createTeam(burgee);
  const path = await propose(`?applyAt=${fromNow(burgee, 60 * MINUTE)}`);
  ok(await reviewer.post(`${path}/approve`));
  refused(await author.post(`${path}/apply`), 409, "approvals_missing");
  ok(await reviewer.post(`${path}/apply`));
  const [applied, approved] = ok(await author.get(`/projects/${project.id}/audit-log`));
  assert.match(applied.summary[0], new RegExp(`^Applied .*, approved by ${reviewer.email}\\.$`));
  assert.equal(approved.summary.length, 1);
});

test("a proposal that is made again keeps its time and comment, and takes the old one's place", async () => {
  const { author, propose } = await createTeam(burgee);
  const path = await propose(`?applyAt=${fromNow(burgee, 60 * MINUTE)}&comment=Launch`);
  const { applyAt, comment } = answered(await author.post(`${path}/remake`), 202);
  const old = ok(await author.get(path));
  assert.deepEqual([applyAt, comment, old.status], [old.applyAt, "Launch", "cancelled"]);
});

test("a repeated request with an Idempotency-Key gives the id that the first one did", async () => {
  const { flag, author } = await createTeam(burgee, { approvals: 0 });
  const variants = [true, false].map((value) => ({ key: String(value), value, percentage: 50 }));
  const create = async () =>
    ok(
      await author.post(
        `/flags/${flag.id}/experiments`,
        { name: "Test", variants },
        { headers: { "Idempotency-Key": "once" } },
      ),
    ).data.id;
  assert.equal(await create(), await create());
});

test("switching on in an environment warns while the master switch is off", async () => {
  const { flag, item, author } = await createTeam(burgee, { approvals: 0 });
  ok(await author.post(`${item}/off`));
  ok(await author.patch(`/flags/${flag.id}`, { enabled: false }));
  assert.equal((await author.post(`${item}/on`)).headers.get("X-Burgee-Warnings"), "stays_off");
});
