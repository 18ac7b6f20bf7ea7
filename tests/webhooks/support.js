// A server on loopback that takes a webhook's deliveries, and checks each with the published library.
//
//   const hook = await createHook(t, burgee, project, { events: ["flag"] });   // { id, secret, path, receiver }
//   hook.receiver.answer = 500;          // or (response) => …, to answer by hand or not at all
//   hook.receiver.attempts               // [{ id, url, headers, text, body, status }], refused ones too
//   await accepted(hook, 2);             // the first two distinct events that it answered with 2xx, verified
//   await drained(burgee, hook);         // until nothing waits; gives all such events

import assert from "node:assert/strict";
import { text as readText } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { created, eventually, ok, PATIENTLY, v1 } from "../api/support.js";
import { startServer } from "../support/server.js";

export * from "../review/support.js";

/** In each receiver's address, where a real one has its secret. */
export const SECRET_PATH = "do-not-show-this";

export async function startReceiver(t) {
  const receiver = { answer: 204, attempts: [] };
  const server = await startServer(async (request, response) => {
    const text = await readText(request).catch(() => undefined);
    if (text === undefined) return;
    const { url, headers } = request;
    const attempt = { id: headers["webhook-id"], url, headers, text, body: JSON.parse(text) };
    receiver.attempts.push(attempt);
    if (typeof receiver.answer === "function") receiver.answer(response);
    else response.writeHead(receiver.answer).end();
    attempt.status = response.headersSent ? response.statusCode : undefined;
  });
  t.after(server.close);
  receiver.host = new URL(server.url).host;
  return Object.assign(receiver, { url: `http://${receiver.host}/${SECRET_PATH}?token=${SECRET_PATH}` });
}

export async function createHook(t, { root }, project, fields) {
  const receiver = await startReceiver(t);
  const all = `/projects/${project.id}/webhooks`;
  const webhook = created(await v1(root).post(all, { url: receiver.url, ...fields }));
  const path = `${all}/${webhook.id}`;
  // Its receiver's port may be someone else's once it is closed.
  t.after(() => v1(root).delete(path));
  return { ...webhook, path, receiver };
}

/** The library's own `verify` also reads the real clock, which a test that moves Burgee's has left behind. */
export function isSignedWith(secret, { id, headers, text }) {
  const signature = new Webhook(secret).sign(id, new Date(headers["webhook-timestamp"] * 1000), text);
  return headers["webhook-signature"].split(" ").includes(signature);
}

function acceptedSoFar({ secret, receiver }) {
  const attempts = receiver.attempts.filter(({ status }) => status < 300);
  for (const attempt of attempts) assert.ok(isSignedWith(secret, attempt), `Badly signed: ${attempt.text}`);
  return [...new Map(attempts.map(({ id, body }) => [id, body])).values()];
}

export const accepted = (hook, count) =>
  eventually(() => {
    const events = acceptedSoFar(hook);
    assert.ok(events.length >= count, `Only these came: ${typesOf(events)}`);
    return events.slice(0, count);
  }, PATIENTLY);

export const show = async ({ root }, hook) => ok(await v1(root).get(hook.path));

export const deliveriesOf = async ({ root }, hook) =>
  ok(await v1(root).get(`${hook.path}/deliveries?limit=100`));

export async function drained(burgee, hook) {
  await eventually(async () => assert.equal((await show(burgee, hook)).waiting, 0), PATIENTLY);
  return acceptedSoFar(hook);
}

/** Until the sender has stored a failure, and waits to try again. */
export const backingOff = (burgee, hook) =>
  eventually(async () => {
    const webhook = await show(burgee, hook);
    assert.ok(Date.parse(webhook.nextAttemptAt) > burgee.now());
    return webhook;
  }, PATIENTLY);

export const typesOf = (events) => events.map(({ type }) => type);
export const subjectsOf = (events) => events.map(({ data }) => data.key);
