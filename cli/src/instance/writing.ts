// How every command changes something: it shows the server's account of the change, and then what became of it.

import { randomUUID } from "node:crypto";
import { isObject } from "../json";
import { asPlanned, printFindings, printSentences, printWarning } from "../terminal/findings";
import { counted, note, print, printJson, toned } from "../terminal/output";
import { type Answer, isRefusal, type Route, type Sent } from "./api";
import type { Scope, ScopeOptions } from "./scope";
import type { DryRun, Proposal } from "./types";

export interface WriteOptions extends ScopeOptions {
  dryRun?: boolean;
  comment?: string;
  at?: string;
  propose?: boolean;
}

/** What turns a request into the write that the options ask for. Its key makes it safe to repeat. */
export const asWrite = ({ comment, at, propose }: WriteOptions) => ({
  query: { comment, propose, applyAt: at },
  idempotencyKey: randomUUID(),
});

/** The dashboard's page for a proposal. */
export async function reviewAddress(scope: Scope, { id, projectId, envIds = [] }: Proposal) {
  const environments = await scope.environments().catch(() => []);
  const environment = environments.find((candidate) => envIds.includes(candidate.id)) ?? environments[0];
  const page = environment ? `/${encodeURIComponent(environment.key)}/proposals/${id}` : "";
  return `${scope.api.url}/projects/${projectId}${page}`;
}

export type Outcome =
  | { outcome: "saved" | "unchanged" | "dry-run" }
  | { outcome: "proposed"; reviewUrl: string; proposal: Proposal };

export async function outcomeOf(scope: Scope, { status, body }: Answer<unknown>): Promise<Outcome> {
  if (status !== 202) return { outcome: "saved" };
  const proposal = body as Proposal;
  return { outcome: "proposed", reviewUrl: await reviewAddress(scope, proposal), proposal };
}

export function printOutcome(result: Outcome) {
  if (result.outcome !== "proposed") {
    const words = {
      saved: "Saved.",
      unchanged: "Nothing to change.",
      "dry-run": "A dry run: nothing was saved.",
    };
    return print(words[result.outcome]);
  }
  const { applyAt, requiredApprovals } = result.proposal;
  const needs = requiredApprovals > 0 ? `, and needs ${counted(requiredApprovals, "approval")}` : "";
  print(
    toned("yellow", "Not live yet."),
    ` It is ${applyAt ? `scheduled for ${applyAt}` : "proposed"}${needs}:`,
  );
  print(result.reviewUrl);
}

const isStillOff = (state: unknown) =>
  isObject(state) && state.enabled === true && state.masterEnabled === false;

/** A real write answers with no sentences, so they come from a dry run just before it. */
export async function write(
  scope: Scope,
  route: Route,
  sent: Sent,
  options: WriteOptions,
  changesNothing = (trial: DryRun) => trial.changes.length === 0,
) {
  const asTrial = { query: { dryRun: true }, isOptional: !options.dryRun };
  const trial = await scope.api.send(route, { ...sent, ...asTrial }).then(
    ({ body }) => body as DryRun,
    (error) => {
      // A token may write without `read`, and no failure to explain should keep a flag from being switched off.
      if (options.dryRun || isRefusal(error, 400, 401, 404)) throw error;
      return undefined;
    },
  );
  const isUnchanged = trial !== undefined && changesNothing(trial);
  let result: Outcome = { outcome: "dry-run" };
  let answer;
  if (!options.dryRun) {
    // Even if it changes nothing: asking for off also stops what was scheduled to switch the flag on.
    answer = await scope.api.send(route, { ...sent, ...asWrite(options) });
    result = await outcomeOf(scope, answer);
  }
  if (isUnchanged && result.outcome !== "proposed") result = { outcome: "unchanged" };

  if (options.json) return printJson({ ...trial, dryRun: Boolean(options.dryRun), ...result });
  if (trial && !isUnchanged && options.dryRun) printFindings(trial);
  else if (trial) {
    const sentences = result.outcome === "saved" ? trial.markedSummary : asPlanned(trial.markedSummary);
    if (!isUnchanged) printSentences(sentences);
    for (const { message } of trial.warnings) printWarning(message);
  }
  // The server warns of this only when something changes.
  if (isUnchanged && isStillOff(answer?.body))
    printWarning("Its master switch is off, so it is still off here. `on --everywhere` sets that.");
  const codes = answer?.headers.get("x-burgee-warnings");
  if (codes && !trial) note(toned("yellow", "Warnings: "), codes);
  printOutcome(result);
}
