import { Failure } from "../failure";
import { readText } from "../files/text";
import { isStartOf, Scope, type ScopeOptions } from "../instance/scope";
import type { Environment, Webhook, WebhookDelivery, WebhookFormat } from "../instance/types";
import { counted, note, print, printJson, printTable, shortTime, toned } from "../terminal/output";
import { askSecret, canAsk, confirm } from "../terminal/questions";

interface Options extends ScopeOptions {
  comment?: string;
  yes?: boolean;
}

interface EditOptions extends Options {
  address?: string;
  name?: string;
  event?: string[];
  everyEnv?: boolean;
  everyEvent?: boolean;
  pause?: boolean;
  resume?: boolean;
}

const ONE = "/projects/{projectId}/webhooks/{webhookId}";
const KEPT_DELIVERIES = 100;

const webhooksOf = async (scope: Scope) =>
  scope.api.call("GET /projects/{projectId}/webhooks", { path: await scope.projectPath() });

/** What was typed is not repeated, since it may be a whole address. */
async function open(wanted: string, options: Options) {
  const scope = new Scope(options);
  const all = await webhooksOf(scope);
  const named = all.filter(({ name, host }) => name === wanted || host === wanted);
  const found = named.length > 0 ? named : all.filter(({ id }) => isStartOf(wanted, id));
  if (found.length !== 1) {
    const choices = (found.length > 0 ? found : all)
      .map(({ id, name, host }) => `${id} (${name ?? host})`)
      .join(", ");
    const problem = found.length > 0 ? "Several webhooks match" : "No webhook has that name, host or id";
    throw new Failure(`${problem}. ${choices ? `Name one of: ${choices}.` : "This project has none."}`);
  }
  const [webhook] = found;
  const sent = {
    path: { projectId: webhook.projectId, webhookId: webhook.id },
    query: { comment: options.comment },
  };
  return { scope, api: scope.api, webhook, sent };
}

/** An address is a secret, which this keeps out of the shell's history. */
async function readAddress(given = "-") {
  if (given !== "-") return given;
  if (canAsk()) return askSecret("The webhook's address");
  const piped = process.stdin.isTTY ? "" : (await readText("-")).trim();
  if (!piped) throw new Failure("Give the webhook's address, or send it on standard input.");
  return piped;
}

const environmentId = async (scope: Scope, { env }: Options) =>
  env === undefined ? undefined : (await scope.namedEnvironment())?.id;

function coverage({ events, envId }: Webhook, environments: Environment[]) {
  const environment = envId && (environments.find(({ id }) => id === envId)?.key ?? envId);
  return `${events?.join(", ") ?? "every event"} in ${environment ?? "every environment"}`;
}

function health({ enabled, failingSince, lastAttempt }: Webhook) {
  if (!enabled) return toned("yellow", "paused");
  if (failingSince || lastAttempt?.error) return toned("red", "failing");
  return lastAttempt ? toned("green", "working") : "unused";
}

function printSecret(secret: string) {
  print(`Its secret, which is not shown again: ${secret}`);
}

export async function list(options: Options) {
  const scope = new Scope(options);
  const [webhooks, environments] = await Promise.all([webhooksOf(scope), scope.environments()]);
  if (options.json) return printJson(webhooks);
  if (webhooks.length === 0) return note("This project has no webhooks. `burgee webhooks add` makes one.");
  printTable(
    ["id", "name", "host", "format", "tells of", "status", "waiting"],
    webhooks.map((one) => [
      one.id,
      one.name ?? "",
      one.host,
      one.format,
      coverage(one, environments),
      health(one),
      `${one.waiting}`,
    ]),
  );
}

export async function add(address: string | undefined, options: EditOptions & { format?: WebhookFormat }) {
  const scope = new Scope(options);
  const [path, envId] = [await scope.projectPath(), await environmentId(scope, options)];
  const webhook = await scope.api.call("POST /projects/{projectId}/webhooks", {
    path,
    query: { comment: options.comment },
    body: {
      url: await readAddress(address),
      name: options.name,
      format: options.format,
      envId,
      events: options.event,
    },
  });
  if (options.json) return printJson(webhook);
  print(`Added the ${webhook.format} webhook ${webhook.id} to ${webhook.host}.`);
  if (webhook.format === "json") printSecret(webhook.secret);
  print(`It tells of ${coverage(webhook, await scope.environments())}.`);
}

export async function edit(wanted: string, options: EditOptions) {
  const { scope, api, sent } = await open(wanted, options);
  const body = {
    url: options.address === undefined ? undefined : await readAddress(options.address),
    name: options.name,
    envId: options.everyEnv ? null : await environmentId(scope, options),
    events: options.everyEvent ? null : options.event,
    enabled: options.pause ? false : options.resume,
  };
  if (Object.values(body).every((value) => value === undefined))
    throw new Failure("Say what to change. `burgee webhooks edit --help` lists the options.");
  const webhook = await api.call(`PATCH ${ONE}`, { ...sent, body });
  if (options.json) return printJson(webhook);
  const paused = webhook.enabled ? "" : " It is paused.";
  print(`The webhook to ${webhook.host} tells of ${coverage(webhook, await scope.environments())}.${paused}`);
}

export async function remove(wanted: string, options: Options) {
  const { api, webhook, sent } = await open(wanted, options);
  await confirm(
    `Delete the webhook to ${webhook.host}, with ${counted(webhook.waiting, "waiting event")}?`,
    options,
  );
  await api.call(`DELETE ${ONE}`, sent);
  if (options.json) printJson({ id: webhook.id });
  else print(`Deleted the webhook to ${webhook.host}.`);
}

export async function rotate(wanted: string, options: Options & { grace?: number }) {
  const { api, sent } = await open(wanted, options);
  const webhook = await api.call(`POST ${ONE}/secret`, { ...sent, body: { graceSeconds: options.grace } });
  if (options.json) return printJson(webhook);
  printSecret(webhook.secret);
  const until = webhook.oldSecretsExpireAt;
  print(until ? `The old one also signs until ${until}.` : "The old one no longer signs.");
}

function printDelivery(delivery: WebhookDelivery, options: Options) {
  const { error, responseStatus, durationMs } = delivery.lastAttempt!;
  if (error) throw new Failure(`Not delivered. ${error}`);
  if (options.json) printJson(delivery);
  else print(`Delivered. It answered ${responseStatus} in ${durationMs} ms.`);
}

export async function test(wanted: string, options: Options) {
  const { api, sent } = await open(wanted, options);
  printDelivery(await api.call(`POST ${ONE}/test`, sent), options);
}

export async function deliveries(wanted: string, options: Options & { limit: number }) {
  const { api, sent } = await open(wanted, options);
  const all = await api.call(`GET ${ONE}/deliveries`, { path: sent.path, query: { limit: options.limit } });
  if (options.json) return printJson(all);
  if (all.length === 0) return note("Nothing has been sent yet.");
  printTable(
    ["id", "time", "event", "status", "attempts", "problem"],
    all.map(({ id, event, status, attempts, lastAttempt }) => [
      id,
      shortTime(event.timestamp),
      event.data.title,
      status,
      `${attempts}`,
      lastAttempt?.error ?? "",
    ]),
  );
}

export async function resend(wanted: string, wantedDelivery: string, options: Options) {
  const { api, sent } = await open(wanted, options);
  const all = await api.call(`GET ${ONE}/deliveries`, { path: sent.path, query: { limit: KEPT_DELIVERIES } });
  const found = all.filter(({ id }) => isStartOf(wantedDelivery, id));
  if (found.length !== 1) {
    const problem = found.length > 0 ? "Several deliveries have" : "No recent delivery has";
    throw new Failure(`${problem} an id that starts with "${wantedDelivery}".`);
  }
  const path = { ...sent.path, deliveryId: found[0].id };
  printDelivery(await api.call(`POST ${ONE}/deliveries/{deliveryId}/resend`, { path }), options);
}

export async function skip(wanted: string, options: Options & { all?: boolean }) {
  const { api, webhook, sent } = await open(wanted, options);
  let skipped = webhook.waiting;
  if (options.all) {
    await confirm(`Never send ${counted(skipped, "waiting event")} to ${webhook.host}?`, options);
    await api.call(`DELETE ${ONE}/backlog`, sent);
  } else {
    const [first] = await api.call(`GET ${ONE}/deliveries`, { path: sent.path, query: { limit: 1 } });
    if (first?.status !== "pending")
      throw new Failure("No delivery is being tried. --all skips any that wait.");
    await api.call(`POST ${ONE}/deliveries/{deliveryId}/skip`, {
      ...sent,
      path: { ...sent.path, deliveryId: first.id },
    });
    skipped = 1;
  }
  if (options.json) printJson({ skipped });
  else print(`Skipped ${counted(skipped, "event")}.`);
}
