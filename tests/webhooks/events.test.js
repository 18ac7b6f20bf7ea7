// What a webhook is told, and in which words.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Webhook } from "standardwebhooks";
import { breakWritesTo, createSwitch, fromNow } from "../support/live.js";
import {
  accepted,
  auditLog,
  createExperiment,
  createFlag,
  createHook,
  createProject,
  createSegment,
  createTeam,
  DAY,
  drained,
  eventually,
  includes,
  ok,
  PATIENTLY,
  serving,
  setState,
  startBurgee,
  subjectsOf,
  typesOf,
  v1,
} from "./support.js";

const burgee = await startBurgee({ faults: true });
after(() => burgee.dispose());
const api = v1(burgee.root);

// Before any test moves the clock, since the library refuses a time that is five minutes out.
test("the published library verifies a change, which says who, where, why and what changed from what", async (t) => {
  const prepare = (project) =>
    createFlag(burgee, project, { key: "größe", type: "number", defaultValue: 24 });
  const { project, staging, author } = await createTeam(burgee, { prepare });
  const hook = await createHook(t, burgee, project);
  ok(await author.put(`/envs/${staging.id}/flags/größe/state?comment=Fewer+pages+🚩`, serving(48)));
  await accepted(hook, 1);

  const [{ id, text, headers }] = hook.receiver.attempts;
  const event = new Webhook(hook.secret).verify(text, headers);
  assert.throws(() => new Webhook(hook.secret).verify(text.replace("48", "49"), headers), /signature/);
  const [entry] = await auditLog(burgee, project);
  includes(event, { type: "flag.state_updated", timestamp: entry.createdAt });
  includes(event.data, {
    id,
    title: `Flag state updated: größe in ${project.key}/staging, by ${author.email}`,
    summary: entry.summary,
    comment: "Fewer pages 🚩",
    url: `${burgee.url}/projects/${project.id}/staging/flags/gr%C3%B6%C3%9Fe`,
    environment: { id: staging.id, key: "staging" },
    truncated: false,
  });
  assert.equal(id, entry.id);
  assert.match(event.data.summary.join(" "), /48 instead of 24/);
  assert.deepEqual(event.data.items[0].changes.defaultValue, { from: 24, to: 48 });
});

test("in a Slack message, people's words stay text", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project, { format: "slack" });
  const words = "<!channel> *bold* <https://example.com|Open> &amp; @here";
  const flag = { key: "banner", type: "string", defaultValue: "<@U1>" };
  ok(await api.post(`/projects/${project.id}/flags?comment=${encodeURIComponent(words)}`, flag));

  const [{ text, mrkdwn, blocks }] = await accepted(hook, 1);
  assert.deepEqual([text, mrkdwn], [`Flag created: banner in ${project.key}, by the admin token`, false]);
  const link = `<${burgee.url}/projects/${project.id}/production/flags/banner|Open in Burgee>`;
  assert.deepEqual(blocks.pop().elements, [{ type: "mrkdwn", text: link, verbatim: true }]);
  assert.deepEqual(new Set(blocks.map((block) => block.text.type)), new Set(["plain_text"]));
  assert.match(blocks[1].text.text, /&lt;@U1&gt;/);
  assert.equal(
    blocks[2].text.text,
    "Why: &lt;!channel&gt; *bold* &lt;https://example.com|Open&gt; &amp;amp; @here",
  );
});

test("proposals are told with what they would change, and so is each way that one ends", async (t) => {
  const { project, author, reviewer, admin, propose } = await createTeam(burgee);
  const hook = await createHook(t, burgee, project, { events: ["proposal"] });
  const applied = await propose("?comment=For+pro");
  ok(await reviewer.post(`${applied}/approve`));
  ok(await author.post(`${applied}/apply`));
  ok(await admin.post(`${await propose("", serving(true))}/apply?bypass=true`, { comment: "Incident 212" }));
  ok(await reviewer.post(`${await propose()}/reject`));
  ok(await author.post(`${await propose()}/cancel`));
  await propose(`?applyAt=${fromNow(burgee, DAY)}`);
  await propose();
  await burgee.advanceClock(DAY);
  await accepted(hook, 12);
  await burgee.advanceClock(6 * DAY);
  await burgee.cron();
  await accepted(hook, 13);
  await burgee.cron();

  const events = await drained(burgee, hook);
  assert.equal(
    typesOf(events).join(" ").replaceAll("proposal.", ""),
    "created approved applied created bypassed created rejected created cancelled created created failed expired",
  );
  const told = Object.fromEntries(events.toReversed().map(({ type, data }) => [type.split(".")[1], data]));
  includes(told.created, {
    comment: "For pro",
    url: `${burgee.url}/projects/${project.id}/production${applied}`,
  });
  assert.match(told.created.proposal.summary.join(" "), /^Would add .* plan is pro/);
  assert.match(told.applied.summary.join(" "), /plan is "?pro/);
  includes(told.bypassed, { notable: true, comment: "Incident 212" });
  assert.match(told.failed.summary[0], /^Could not apply .*approval/);
  assert.match(told.expired.summary[0], /^Time ran out for the proposal by /);
});

test("filters choose by environment, type and family, and a family takes its changes by any route", async (t) => {
  const { project, production, staging, admin, propose } = await createTeam(burgee);
  const hooks = {
    staging: await createHook(t, burgee, project, { envId: staging.id, events: ["flag", "proposal"] }),
    flags: await createHook(t, burgee, project, { envId: production.id, events: ["flag.*"] }),
    alerts: await createHook(t, burgee, project, { events: ["proposal.bypassed", "segment.created"] }),
  };
  await setState(burgee, staging, "a", serving(true));
  ok(await admin.post(`${await propose()}/apply?bypass=true`, { comment: "Now" }));
  await createSegment(burgee, project, { key: "beta" });
  await createFlag(burgee, project, { key: "everywhere" });
  await createFlag(burgee, await createProject(burgee, { workspace: project.workspace }));

  assert.deepEqual(typesOf(await drained(burgee, hooks.staging)), ["flag.state_updated", "flag.created"]);
  assert.deepEqual(typesOf(await drained(burgee, hooks.flags)), ["proposal.bypassed", "flag.created"]);
  assert.deepEqual(typesOf(await drained(burgee, hooks.alerts)), ["proposal.bypassed", "segment.created"]);
});

test("a scheduled toggle that keeps failing is told once, and then its success", async (t) => {
  const project = await createProject(burgee);
  const flag = await createSwitch(burgee, project, { scheduled_at: fromNow(burgee, DAY) });
  const hook = await createHook(t, burgee, project, {
    events: ["flag.schedule_failed", "flag.scheduled_toggle"],
  });
  const mend = await breakWritesTo(burgee, flag, "this row is broken");
  await burgee.advanceClock(DAY);
  for (let minute = 0; minute < 3; minute += 1) {
    await burgee.advanceClock(61_000);
    await burgee.cron();
  }
  await mend();
  await burgee.advanceClock(61_000);
  await accepted(hook, 2);

  const events = await drained(burgee, hook);
  assert.deepEqual(typesOf(events), ["flag.schedule_failed", "flag.scheduled_toggle"]);
  assert.deepEqual(subjectsOf(events), [flag.key, flag.key]);
  assert.match(events[0].data.summary[0], /^Could not run the toggle of switch-\d+ that was scheduled for /);
});

test("an experiment's steps lead to its page", async (t) => {
  const project = await createProject(burgee);
  const flag = await createFlag(burgee, project, { key: "dark" });
  const hook = await createHook(t, burgee, project, { envId: project.env.id, events: ["experiment"] });
  const { id } = await createExperiment(burgee, flag, [false, true]);
  for (const step of ["start", "stop"]) ok(await api.post(`/experiments/${id}/${step}`));

  const events = await drained(burgee, hook);
  assert.deepEqual(typesOf(events), ["experiment.created", "experiment.started", "experiment.stopped"]);
  for (const { data } of events) assert.match(data.url, /production\/flags\/dark\/experiments$/);
});

test("a change too large for one message keeps its sentences, and says that it was cut", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  await createFlag(burgee, project, { key: "long", type: "string", defaultValue: "x".repeat(30_000) });
  const [{ data }] = await accepted(hook, 1);
  includes(data, { key: "long", truncated: true, items: [], itemCount: 1 });
  assert.match(data.summary[0], /long/);
  assert.ok(hook.receiver.attempts[0].text.length < 20_000);
});

test("a webhook tells of the end of its environment or project, and then goes too", async (t) => {
  const project = await createProject(burgee, { environments: ["production", "staging"] });
  const ofProject = await createHook(t, burgee, project, { events: ["project"] });
  const ofStaging = await createHook(t, burgee, project, { envId: project.envs.staging.id });
  const remaining = burgee.db
    .prepare("SELECT count(*) AS n FROM webhooks WHERE project_id = ?")
    .bind(project.id);

  ok(await api.delete(`/envs/${project.envs.staging.id}`));
  includes((await accepted(ofStaging, 1))[0].data, { title: /^Environment deleted in .*\/staging/ });
  await eventually(async () => (await remaining.first("n")) === 1, PATIENTLY);
  ok(await api.delete(`/projects/${project.id}`));
  assert.deepEqual(typesOf(await accepted(ofProject, 1)), ["project.deleted"]);
  await eventually(async () => (await remaining.first("n")) === 0, PATIENTLY);
});
