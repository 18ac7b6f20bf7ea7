// The commands below `burgee webhooks`, and their help.

import { type Command, Option } from "commander";
import { commandsOf } from "./help";
import { comment, ofProject, repeatable, wholeNumberFrom, yes } from "./options";

const load = () => import("./commands/webhooks");

// Not BURGEE_ENV, which would narrow a webhook without anyone asking.
const environment = new Option("-e, --env <key or id>", "only what concerns this environment");
const name = new Option("--name <name>", "such as the channel's, to tell it from others");
const event = new Option(
  "--event <type>",
  "only this type, such as proposal.bypassed, or family, such as flag; repeat it for several",
).argParser(repeatable);

export function addWebhookCommands(webhooks: Command) {
  const command = (usage: string, description: string, own: Option[] = []) =>
    commandsOf(webhooks)(usage, description, [...own, ...ofProject]);

  command("list", "List the project's webhooks, and how each is doing").action(async (options) =>
    (await load()).list(options),
  );

  command("add [address]", "Add a webhook. Without an address, it asks or reads standard input", [
    new Option("--format <format>", "slack for Slack's addresses, and otherwise json").choices([
      "json",
      "slack",
    ]),
    name,
    environment,
    event,
    comment,
  ]).action(async (address, options) => (await load()).add(address, options));

  command("edit <webhook>", "Change where it goes or what it tells of, or pause it", [
    new Option("--address <address>", "a new address, or - for standard input"),
    name,
    environment,
    new Option("--every-env", "drop its environment").conflicts("env"),
    event,
    new Option("--every-event", "drop its list of events").conflicts("event"),
    new Option("--pause", "keep its events waiting"),
    new Option("--resume", "send what has waited, and go on").conflicts("pause"),
    comment,
  ]).action(async (webhook, options) => (await load()).edit(webhook, options));

  command("remove <webhook>", "Delete it, with all that it has yet to send", [comment, yes]).action(
    async (webhook, options) => (await load()).remove(webhook, options),
  );

  command("rotate <webhook>", "Give it a new secret", [
    new Option("--grace <seconds>", "how long the old one signs too; a day by default").argParser(
      wholeNumberFrom(0),
    ),
    comment,
  ]).action(async (webhook, options) => (await load()).rotate(webhook, options));

  command("test <webhook>", "Send a test event. It exits with 1 unless that is delivered").action(
    async (webhook, options) => (await load()).test(webhook, options),
  );

  command("deliveries <webhook>", "List its newest deliveries", [
    new Option("-n, --limit <count>", "how many, up to 100").argParser(wholeNumberFrom(1)).default(20),
  ]).action(async (webhook, options) => (await load()).deliveries(webhook, options));

  command("resend <webhook> <delivery>", "Send a delivery again now, under the same id").action(
    async (webhook, delivery, options) => (await load()).resend(webhook, delivery, options),
  );

  command("skip <webhook>", "Stop trying the event that holds the others up", [
    new Option("--all", "skip every event that is waiting"),
    comment,
    yes,
  ]).action(async (webhook, options) => (await load()).skip(webhook, options));
}
