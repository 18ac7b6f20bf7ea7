// `burgee proposals`: reading and settling the changes that wait.

import { Failure } from "../failure";
import type { Query } from "../instance/api";
import { isStartOf, Scope, type ScopeOptions, UUID } from "../instance/scope";
import type { Proposal, ProposalStatus } from "../instance/types";
import { reviewAddress } from "../instance/writing";
import { printFindings, printSentences, printWarning } from "../terminal/findings";
import { counted, listed, note, print, printJson, printTable, toned } from "../terminal/output";
import { confirm } from "../terminal/questions";

interface DecisionOptions extends ScopeOptions {
  comment?: string;
  bypass?: boolean;
  yes?: boolean;
}

const DECISIONS = {
  approve: { question: "Approve this?", done: "Approved. Nothing has changed yet." },
  reject: { question: "Reject this?", done: "Rejected." },
  apply: { question: "Apply this now?", done: "Applied." },
  cancel: { question: "Cancel this proposal?", done: "Cancelled." },
};

async function proposalsOf(scope: Scope, filters: Query) {
  const query = { ...(await scope.projectPath()), ...filters };
  const proposals = [];
  for await (const page of scope.api.pages("GET /proposals", { query })) proposals.push(...page);
  return proposals;
}

async function find(scope: Scope, wanted: string) {
  // The address of its review ends with its id.
  const proposalId = wanted.slice(wanted.lastIndexOf("/") + 1);
  if (UUID.test(proposalId)) return scope.api.call("GET /proposals/{proposalId}", { path: { proposalId } });
  const found = (await proposalsOf(scope, { status: "pending" })).filter(({ id }) => isStartOf(wanted, id));
  if (found.length === 1) return found[0];
  const problem = found.length > 0 ? "Several pending proposals have" : "No pending proposal has";
  throw new Failure(`${problem} an id that starts with "${wanted}". \`burgee proposals list\` shows them.`);
}

function stateOf({ status, drifted, bypassed, approvals, requiredApprovals, applyAt }: Proposal) {
  if (bypassed) return "applied without approval";
  if (status !== "pending") return status;
  if (drifted) return "out of date";
  const missing = requiredApprovals - approvals.length;
  const time = applyAt && `scheduled for ${applyAt}`;
  if (missing > 0) return `${time ? `${time}, and ` : ""}needs ${counted(missing, "approval")}`;
  return time ?? "ready to apply";
}

async function environmentsOf(scope: Scope, { envIds }: Proposal) {
  const keys = (await scope.environments()).filter(({ id }) => envIds.includes(id)).map(({ key }) => key);
  return keys.join(",");
}

function printProposal(proposal: Proposal) {
  const { id, status, proposer, comment, approvals, failure, drift } = proposal;
  print(toned("bold", `Proposal ${id}`), `, by ${proposer.name}: ${stateOf(proposal)}`);
  if (comment) print(toned("dim", `Comment: ${comment}`));
  if (status === "applied") printSentences(proposal.markedSummary);
  // The first line has told of the approvals that are still missing.
  else printFindings({ ...proposal, requiredApprovals: 0 });
  for (const problem of failure ? [failure, ...drift] : drift) printWarning(problem);
  if (approvals.length > 0) print(`Approved by ${approvals.map(({ actor }) => actor.name).join(", ")}.`);
}

export async function list(options: ScopeOptions & { status: ProposalStatus }) {
  const scope = new Scope(options);
  const envId = (await scope.namedEnvironment())?.id;
  const proposals = await proposalsOf(scope, { status: options.status, envId });
  if (options.json) return printJson(proposals);
  if (proposals.length === 0) return note(`There are no ${options.status} proposals.`);
  const rows = proposals.map(async (proposal) => [
    proposal.id,
    listed(proposal.keys),
    await environmentsOf(scope, proposal),
    proposal.proposer.name,
    stateOf(proposal),
  ]);
  printTable(["id", "changes", "in", "by", "state"], await Promise.all(rows));
}

export async function show(wanted: string, options: ScopeOptions) {
  const scope = new Scope(options);
  const proposal = await find(scope, wanted);
  if (options.json) return printJson(proposal);
  printProposal(proposal);
  print(await reviewAddress(scope, proposal));
}

export async function decide(decision: keyof typeof DECISIONS, wanted: string, options: DecisionOptions) {
  const scope = new Scope(options);
  const proposal = await find(scope, wanted);
  const { question, done } = DECISIONS[decision];
  if (!options.json) printProposal(proposal);
  await confirm(question, { yes: options.yes || options.json });
  const decided = await scope.api.call(`POST /proposals/{proposalId}/${decision}`, {
    path: { proposalId: proposal.id },
    query: { comment: options.comment, bypass: options.bypass },
  });
  if (options.json) printJson(decided);
  else print(done, decided.status === "pending" ? ` Now: ${stateOf(decided)}.` : "");
}
