// The commands below `burgee proposals`, and their help.

import { type Command, Option } from "commander";
import { commandsOf } from "./help";
import { comment, ofEnvironment, ofProject, yes } from "./options";

const load = () => import("./commands/proposals");

const status = new Option("--status <status>")
  .choices(["pending", "applied", "failed", "rejected", "cancelled", "expired"])
  .default("pending");
const bypass = new Option("--bypass", "for an admin, with --comment: without the approvals that it lacks");

export function addProposalCommands(proposals: Command) {
  const command = commandsOf(proposals);

  command("list", "List the project's proposals, newest first", [status, ...ofEnvironment]).action(
    async (options) => (await load()).list(options),
  );

  command("show <proposal>", "Show what it would change, and who has approved", ofProject).action(
    async (proposal, options) => (await load()).show(proposal, options),
  );

  for (const [decision, description, ...own] of [
    ["approve", "Approve it, which does not apply it"],
    ["reject", "Reject it, which ends it"],
    ["apply", "Make its change now", bypass],
    ["cancel", "Withdraw it"],
  ] as const) {
    command(`${decision} <proposal>`, description, [...own, comment, yes, ...ofProject]).action(
      async (proposal, options) => (await load()).decide(decision, proposal, options),
    );
  }
}
