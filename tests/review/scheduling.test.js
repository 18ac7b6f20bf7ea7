// A proposal with `applyAt` applies itself once, or fails where people can see it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fromNow, times } from "../support/live.js";
import {
  auditLog,
  createTeam,
  createToken,
  DAY,
  eventually,
  includes,
  invalid,
  MINUTE,
  ok,
  proposed,
  refused,
  RULES,
  startBurgee,
  STATE,
  stateOf,
  v1,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

const applyIn = (ms) => `?applyAt=${fromNow(burgee, ms)}`;

async function outcomeOf(path, ms = MINUTE) {
  await burgee.advanceClock(ms);
  await times(2, () => burgee.cron());
  return eventually(async () => {
    const proposal = ok(await api.get(path));
    assert.notEqual(proposal.status, "pending");
    return proposal;
  });
}

test("an approved change waits for a month without expiring, and then applies itself once", async () => {
  const { project, production, author, reviewer, propose } = await createTeam(burgee);
  const path = await propose(`${applyIn(30 * DAY)}&comment=Launch`);
  await burgee.advanceClock(29 * DAY);
  await burgee.cron();
  includes(ok(await reviewer.post(`${path}/approve`)), { status: "pending" });
  assert.deepEqual((await stateOf(burgee, production, "a")).rules, []);

  includes(await outcomeOf(path, DAY), { status: "applied", failure: null });
  assert.deepEqual((await stateOf(burgee, production, "a")).rules, RULES);
  const [applied, approved] = await auditLog(burgee, project);
  includes(applied, { action: "proposal.applied", comment: "Launch", key: "a" });
  assert.deepEqual([applied.actor.type, applied.changes.proposer.to], ["system", author.email]);
  assert.equal(approved.action, "proposal.approved");
});

test("with no protection it needs no approval, and no cron either", async () => {
  const { propose } = await createTeam(burgee, { approvals: 0 });
  const path = await propose(applyIn(MINUTE).replace("Z", "+00:00"));
  await burgee.advanceClock(MINUTE);
  await eventually(async () => assert.equal(ok(await api.get(path)).status, "applied"));
});

test("a time that is past or has no offset, or a change of nothing, is refused", async () => {
  const { item, author } = await createTeam(burgee);
  for (const query of [applyIn(-MINUTE), "?applyAt=2099-01-01T09:00:00", "?applyAt=soon"]) {
    invalid(await author.put(`${item}/state${query}`, STATE), "applyAt");
  }
  invalid(await author.post(`${item}/on${applyIn(MINUTE)}`), "applyAt");
});

const memberPath = ({ project, author }) => `/workspaces/${project.workspace.id}/members/${author.id}`;
const OBSTACLES = {
  "it has no approval": [/needs 1 approval/, undefined],
  "its flag was switched off": [/has changed/, ({ item }) => api.post(`${item}/off`)],
  "its author is now a viewer": [
    /author may no longer/,
    (team) => api.patch(memberPath(team), { role: "viewer" }),
  ],
  "its author has left": [/author has left/, (team) => api.delete(memberPath(team))],
};

for (const [name, [reason, arise]] of Object.entries(OBSTACLES)) {
  test(`it fails visibly if ${name}`, async () => {
    const team = await createTeam(burgee);
    const path = await team.propose(applyIn(MINUTE));
    if (arise) {
      ok(await team.reviewer.post(`${path}/approve`));
      ok(await arise(team));
    }
    includes(await outcomeOf(path), { status: "failed", failure: reason });
    assert.deepEqual((await stateOf(burgee, team.production, "a")).rules, []);
    const [entry, earlier] = await auditLog(burgee, team.project);
    assert.deepEqual([entry.action, earlier.action === entry.action], ["proposal.failed", false]);
    refused(await team.admin.post(`${path}/apply?bypass=true&comment=Late`), 410, "proposal_settled");
  });
}

test("a launch gives way to a later switch-off, even of a flag that was off already", async () => {
  const { production, flag, item, author } = await createTeam(burgee, { approvals: 0 });
  for (const setSwitch of [
    (enabled, query = "") => author.post(`${item}/${enabled ? "on" : "off"}${query}`),
    (enabled, query = "") => author.patch(`/flags/${flag.id}${query}`, { enabled }),
  ]) {
    ok(await setSwitch(false));
    const path = proposed(await setSwitch(true, applyIn(MINUTE)));
    ok(await setSwitch(false));
    includes(await outcomeOf(path), { status: "failed", failure: /switched off after/ });
  }
  includes(await stateOf(burgee, production, "a"), { enabled: false, masterEnabled: false });
});

test("a token that needs approval, or may only switch off, gains nothing by naming a time", async () => {
  const { project, item } = await createTeam(burgee, { approvals: 0 });
  const tokenWith = async (limits) => v1((await createToken(burgee, project.workspace, limits)).client);
  const [gated, alert] = [await tokenWith({ requireApproval: true }), await tokenWith({ actions: ["off"] })];
  refused(await alert.post(`${item}/off${applyIn(MINUTE)}`), 403, "scope_denied");
  const path = proposed(await gated.put(`${item}/state${applyIn(MINUTE)}`, STATE));
  includes(await outcomeOf(path), { status: "failed", failure: /needs 1 approval/ });
});
