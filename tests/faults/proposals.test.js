// Whichever call fails, a proposal is made, approved and applied exactly once.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, test } from "node:test";
import {
  createTeam,
  eventually,
  MINUTE,
  ok,
  proposed,
  serving,
  startBurgee,
  STATE,
  v1,
  versionOf,
} from "../review/support.js";
import { fromNow, published, versionInKv, withinClock } from "../support/live.js";
import { acknowledge, sweep } from "./sweep.js";

const burgee = await startBurgee({ isolates: 2, faults: true });
const [first, observer] = burgee.isolates;
after(() => burgee.dispose());

const team = await createTeam(observer);
const { project, production, item, author, reviewer } = team;
const throughFirst = (member) => v1(first.as(member.token));
const newState = () => serving(false, { rules: [{ ...STATE.rules[0], description: randomUUID() }] });

/** The actions of the audit entries that have this comment or name this proposal, oldest first. */
async function trailOf(mark) {
  const log = ok(await author.get(`/projects/${project.id}/audit-log?action=proposal&limit=10`));
  const isAboutIt = ({ comment, changes }) => comment === mark || mark.endsWith(changes.proposalId.to);
  return log
    .filter(isAboutIt)
    .map(({ action }) => action)
    .toReversed();
}

/** Or a run's retries in the background would count as calls of the next sweep. */
const finishRetries = () => burgee.advanceClock(10_000);

/** Gives a check that the proposal's change has since become one version, and reached KV. */
async function expectApplied(path, state) {
  const version = (await versionOf(observer, production)) + 1;
  return async () => {
    await burgee.cron();
    await withinClock(burgee, 20_000, async () => (await versionInKv(burgee, production)) >= version, 2500);
    await burgee.cron();
    await published(observer, production);
    await burgee.advanceClock(10_000);
    assert.equal(await versionOf(observer, production), version);
    assert.deepEqual(ok(await author.get(item)).rules, state.rules);
    assert.deepEqual(await trailOf(path), ["proposal.created", "proposal.approved", "proposal.applied"]);
  };
}

async function approved(query) {
  const state = newState();
  const path = await team.propose(query, state);
  ok(await reviewer.post(`${path}/approve`));
  return { path, isApplied: await expectApplied(path, state) };
}

await burgee.advanceClock(10_000);

test("proposing", (t) =>
  sweep(t, burgee, () => {
    const [key, state] = [randomUUID(), newState()];
    const act = () =>
      throughFirst(author).put(`${item}/state?comment=${key}`, state, {
        headers: { "Idempotency-Key": key },
      });
    return {
      act,
      async check(answer, isOutage) {
        proposed(isOutage && answer.status === 503 ? await act() : answer);
        assert.deepEqual(await trailOf(key), ["proposal.created"]);
        await finishRetries();
      },
    };
  }));

test("approving", (t) =>
  sweep(t, burgee, async () => {
    const path = await team.propose("", newState());
    const act = () => throughFirst(reviewer).post(`${path}/approve`);
    return {
      act,
      async check(answer, isOutage) {
        await acknowledge(answer, isOutage, act, 410);
        assert.equal(ok(await author.get(path)).approvals.length, 1);
        assert.deepEqual(await trailOf(path), ["proposal.created", "proposal.approved"]);
        await finishRetries();
      },
    };
  }));

test("applying", (t) =>
  sweep(t, burgee, async () => {
    const { path, isApplied } = await approved();
    const act = () => throughFirst(author).post(`${path}/apply`);
    return {
      act,
      finished: () => published(observer, production),
      async check(answer, isOutage) {
        await acknowledge(answer, isOutage, act, 410);
        await isApplied();
      },
    };
  }));

test("a scheduled apply", (t) =>
  sweep(t, burgee, async () => {
    const { path, isApplied } = await approved(`?applyAt=${fromNow(burgee, MINUTE)}`);
    // Answers once the scheduler has set its alarm.
    await burgee.cron();
    return {
      act: () => burgee.advanceClock(MINUTE),
      async finished() {
        await eventually(async () => ok(await author.get(path)).status === "applied");
        await published(observer, production);
      },
      check: isApplied,
    };
  }));
