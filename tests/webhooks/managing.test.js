// Setting webhooks up, and sending by hand. The rule for addresses is tested in core/tests/webhooks, with no connection.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Webhook } from "standardwebhooks";
import {
  accepted,
  auditLog,
  backingOff,
  createFlag,
  createHook,
  createProject,
  deliveriesOf,
  drained,
  includes,
  invalid,
  ok,
  refused,
  SECRET_PATH,
  show,
  startBurgee,
  startReceiver,
  subjectsOf,
  tablesHolding,
  UNKNOWN_ID,
  v1,
} from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());
const api = v1(burgee.root);

test("bad settings are refused by name, and create nothing", async (t) => {
  const [project, other] = [await createProject(burgee), await createProject(burgee)];
  const { url, host } = await startReceiver(t);
  const all = `/projects/${project.id}/webhooks`;
  const cases = [
    ["url", {}],
    ["url", { url: "" }],
    ["url", { url: SECRET_PATH }],
    ["url", { url: url.replace("http", "ftp") }],
    ["url", { url: `http://ada:${SECRET_PATH}@${host}/` }],
    ["url", { url: url + "x".repeat(2048) }],
    ["format", { url, format: "xml" }],
    ["envId", { url, envId: other.env.id }],
    ["events", { url, events: [] }],
    ["events[1]", { url, events: ["flag", "flag.changed"] }],
  ];
  for (const [field, body] of cases) {
    assert.doesNotMatch(JSON.stringify(invalid(await api.post(all, body), field)), new RegExp(SECRET_PATH));
  }
  invalid(await api.post(`${all}?dryRun=true`, { url }), "dryRun");
  assert.deepEqual(ok(await api.get(all)), []);

  const create = () => api.post(all, { url, events: ["segment"] });
  for (let count = 0; count < 10; count += 1) ok(await create());
  assert.match(invalid(await create()).error, /at most 10 webhooks/);
  const [{ id }] = ok(await api.get(all));
  refused(await api.get(`/projects/${other.id}/webhooks/${id}`), 404, "not_found");
  refused(await api.post(`${all}/${id}/deliveries/${UNKNOWN_ID}/resend`), 404, "not_found");
  invalid(await api.patch(`${all}/${id}`, { format: "slack" }), "format");
});

test("a deployed Burgee, which lacks ALLOW_LOOPBACK, refuses loopback", async (t) => {
  const deployed = await startBurgee({ vars: { ALLOW_LOOPBACK: "" } });
  t.after(() => deployed.dispose());
  const { id } = await createProject(deployed, { environments: [] });
  const { url } = await startReceiver(t);
  assert.match(
    invalid(await v1(deployed.root).post(`/projects/${id}/webhooks`, { url }), "url").error,
    /https/,
  );
});

test("only the host of an address is ever shown, and a secret only once", async (t) => {
  const project = await createProject(burgee);
  const watcher = await createHook(t, burgee, project, { events: ["webhook"] });
  const hook = await createHook(t, burgee, project, { format: "slack" });
  const { receiver } = hook;
  receiver.answer = (response) => response.writeHead(404).end(`There is nothing at ${receiver.url}`);
  await createFlag(burgee, project);
  await backingOff(burgee, hook);
  includes(ok(await api.patch(hook.path, { url: `${receiver.url}-2`, name: "ops" })), {
    host: receiver.host,
  });

  const [creation, edit] = await drained(burgee, watcher);
  assert.deepEqual(creation.data.summary, [`Created the webhook to ${receiver.host}, for every event.`]);
  assert.deepEqual(edit.data.summary, [
    'A webhook now has the name "ops" instead of no name.',
    `Gave the webhook ops to ${receiver.host} a new address.`,
  ]);
  const shown = JSON.stringify([
    ok(await api.get(`/projects/${project.id}/webhooks`)),
    ok(await api.get(`/projects/${project.id}/export`)),
    await deliveriesOf(burgee, hook),
    await auditLog(burgee, project),
    await burgee.logsSoFar(),
  ]);
  assert.match(shown, /webhook_attempt_failed/);
  for (const secret of [SECRET_PATH, hook.secret]) {
    assert.ok(!shown.includes(secret), secret);
    assert.deepEqual(await tablesHolding(burgee, secret), ["webhooks"]);
  }
});

test("after a rotation both secrets verify, until the old one is ended", async (t) => {
  const hook = await createHook(t, burgee, await createProject(burgee));
  async function verifiedBy(...secrets) {
    includes(ok(await api.post(`${hook.path}/test`)), { status: "delivered" });
    const { text, headers } = hook.receiver.attempts.at(-1);
    for (const secret of secrets)
      includes(new Webhook(secret).verify(text, headers), { type: "webhook.test" });
  }
  const second = ok(await api.post(`${hook.path}/secret`));
  assert.ok(Date.parse(second.oldSecretsExpireAt) > burgee.now() + 23 * 3_600_000);
  await verifiedBy(hook.secret, second.secret);

  const third = ok(await api.post(`${hook.path}/secret`, { graceSeconds: 0 }));
  await verifiedBy(third.secret);
  for (const { secret } of [hook, second]) await assert.rejects(verifiedBy(secret), /No matching signature/);
});

test("a test says what went wrong, follows no redirect, and can be sent again", async (t) => {
  const hook = await createHook(t, burgee, await createProject(burgee), { format: "slack" });
  const elsewhere = await startReceiver(t);
  const outcomeOf = async (answer) => {
    hook.receiver.answer = answer;
    return ok(await api.post(`${hook.path}/test`));
  };
  const redirected = await outcomeOf((response) =>
    response.writeHead(307, { location: elsewhere.url }).end(),
  );
  includes(redirected.lastAttempt, { responseStatus: 307, error: /redirect/ });
  assert.deepEqual(elsewhere.attempts, []);
  includes((await outcomeOf((response) => response.writeHead(404).end("no_service"))).lastAttempt, {
    error: /404 \(no_service\)/,
  });
  includes((await outcomeOf((response) => response.destroy())).lastAttempt, {
    responseStatus: null,
    error: /connection/,
  });
  includes(await outcomeOf((response) => response.writeHead(200).write("never ends")), {
    status: "delivered",
  });

  hook.receiver.answer = 200;
  includes(ok(await api.post(`${hook.path}/deliveries/${redirected.id}/resend`)), {
    status: "delivered",
    attempts: 2,
  });
  const { attempts } = hook.receiver;
  includes(attempts.at(-1), { id: redirected.id, text: attempts[0].text });
  const statuses = (await deliveriesOf(burgee, hook)).map(({ status }) => status);
  assert.deepEqual(statuses, ["delivered", "failed", "failed", "delivered"]);
});

test("an event that its receiver refuses can be skipped, and so can a backlog", async (t) => {
  const project = await createProject(burgee);
  const hook = await createHook(t, burgee, project);
  const { receiver } = hook;
  receiver.answer = (response) =>
    response.writeHead(receiver.attempts.at(-1).body.data.key === "poison" ? 400 : 200).end();
  for (const key of ["poison", "behind"]) await createFlag(burgee, project, { key });
  includes(await backingOff(burgee, hook), { waiting: 2 });
  const skip = `${hook.path}/deliveries/${receiver.attempts[0].id}/skip`;
  includes(ok(await api.post(skip)), { status: "skipped" });
  assert.deepEqual(subjectsOf(await drained(burgee, hook)), ["behind"]);
  refused(await api.post(skip), 409, "wrong_status");

  ok(await api.patch(hook.path, { enabled: false }));
  for (const key of ["stale-1", "stale-2"]) await createFlag(burgee, project, { key });
  ok(await api.delete(`${hook.path}/backlog`));
  assert.match((await auditLog(burgee, project))[0].summary[0], /^Skipped 2 events for the webhook/);
  await createFlag(burgee, project, { key: "kept" });
  includes(await show(burgee, hook), { enabled: false, waiting: 1 });
  ok(await api.patch(hook.path, { enabled: true }));
  assert.deepEqual(subjectsOf(await drained(burgee, hook)), ["behind", "kept"]);
});

test("410 pauses a webhook, tells the others, and loses nothing once it has a new address", async (t) => {
  const project = await createProject(burgee);
  const watcher = await createHook(t, burgee, project, { events: ["webhook.disabled"] });
  const hook = await createHook(t, burgee, project);
  hook.receiver.answer = 410;
  for (const key of ["first", "second"]) await createFlag(burgee, project, { key });
  assert.match((await accepted(watcher, 1))[0].data.summary[0], /^Paused .* 410 Gone/);
  includes(await show(burgee, hook), { enabled: false, waiting: 2 });
  assert.equal(hook.receiver.attempts.length, 1);

  const receiver = await startReceiver(t);
  ok(await api.patch(hook.path, { url: receiver.url, enabled: true }));
  assert.deepEqual(subjectsOf(await drained(burgee, { ...hook, receiver })), ["first", "second"]);
});
