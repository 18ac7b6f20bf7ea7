// `export`, `plan`, `apply` and `schema`.

import fs from "node:fs";
import { inRoot } from "../../../scripts/lib/command.js";
import { causeOf, Failure } from "../failure";
import { isRefusal } from "../instance/api";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { TransferredItem } from "../instance/types";
import { asWrite, type Outcome, outcomeOf, printOutcome, type WriteOptions } from "../instance/writing";
import { readDocument } from "../project/document";
import { hasChanges, makePlan, type Plan, type PlanOptions, sendStep } from "../project/plan";
import { printFindings, printWarning } from "../terminal/findings";
import { listed, print, printJson, printText, toned } from "../terminal/output";
import { withProgress } from "../terminal/progress";
import { confirm } from "../terminal/questions";

type ApplyOptions = WriteOptions & PlanOptions & { yes?: boolean };

const EXIT_CODE_FOR_CHANGES = 2;

export async function exportProject(options: ScopeOptions & { yaml?: boolean }) {
  const scope = new Scope(options);
  const path = await scope.projectPath();
  const { text, body } = await withProgress("Exporting", () =>
    scope.api.send("GET /projects/{projectId}/export", { path }),
  );
  printText(options.yaml ? (await import("../files/yaml")).toYaml(body) : text);
}

export const schema = () => printText(fs.readFileSync(inRoot("build/cli/project.schema.json"), "utf8"));

const named = (items: TransferredItem[]) => items.map(({ type, key }) => `${type} ${key}`);

async function printPlan(scope: Scope, { report, steps }: Plan) {
  const { created, updated, deleted, keptOff, revision } = report;
  if (hasChanges(report)) printFindings(report);
  // The sentences of a large change are cut short, and no deletion may go unseen.
  if (created.length > 1) print(`To create: ${listed(named(created))}`);
  if (updated.length > 1) print(`To update: ${listed(named(updated))}`);
  if (deleted.length > 0) print(toned("red", `To delete: ${named(deleted).join(", ")}`));
  for (const { key, environment } of keptOff) {
    printWarning(
      `${key} is off ${environment ? `in ${environment}` : "everywhere"} and stays off, though the file has it on. --switch-on changes that.`,
    );
  }
  const project = `${(await scope.project()).key}, at revision ${revision}`;
  if (!hasChanges(report)) return print(`No changes to ${project}.`);
  const parts = steps.length > 1 ? `, in ${steps.length} parts` : "";
  const counts = `${created.length} to create, ${updated.length} to update, ${deleted.length} to delete${parts}`;
  print(toned("bold", `Plan for ${project}: ${counts}.`));
}

const planAsJson = ({ report, steps }: Plan) => ({
  ...report,
  hasChanges: hasChanges(report),
  parts: steps.length,
});

export async function plan(file: string, options: ScopeOptions & PlanOptions) {
  const document = await readDocument(file);
  const scope = new Scope(options);
  const planned = await makePlan(scope, document, options);
  if (options.json) printJson(planAsJson(planned));
  else await printPlan(scope, planned);
  if (hasChanges(planned.report)) process.exitCode = EXIT_CODE_FOR_CHANGES;
}

/** Each step is refused unless the project is as the plan, or the step before, left it. */
async function carryOut(scope: Scope, { report, steps }: Plan, options: ApplyOptions): Promise<Outcome> {
  let { revision } = report;
  for (const [index, step] of steps.entries()) {
    const activity = steps.length > 1 ? `Applying part ${index + 1} of ${steps.length}` : "Applying";
    try {
      const answer = await withProgress(activity, () =>
        sendStep(scope, step, { ...options, revision }, asWrite(options)),
      );
      if (index === steps.length - 1) return await outcomeOf(scope, answer);
      if (answer.status === 202)
        throw new Failure("This part became a proposal, which the rest cannot build on.");
      revision = answer.body.revision;
    } catch (error) {
      if (index === 0) throw error;
      throw new Failure(
        `${causeOf(error)}\n${index} of ${steps.length} parts were saved. Applying again does the rest.`,
      );
    }
  }
  return { outcome: "unchanged" };
}

async function decide(scope: Scope, planned: Plan, options: ApplyOptions): Promise<Outcome> {
  if (!hasChanges(planned.report)) return { outcome: "unchanged" };
  if (options.dryRun) return { outcome: "dry-run" };
  const becomesProposal = planned.report.requiredApprovals > 0 || options.propose || options.at;
  if (becomesProposal && planned.steps.length > 1) {
    throw new Failure(
      "This change is too large for one proposal, so nothing was changed. Make it in smaller steps.",
    );
  }
  await confirm(becomesProposal ? "Propose this?" : "Apply this?", { yes: options.yes || options.json });
  return carryOut(scope, planned, options);
}

export async function apply(file: string, options: ApplyOptions) {
  const document = await readDocument(file);
  const scope = new Scope(options);
  const planned = await makePlan(scope, document, options);
  if (!options.json) await printPlan(scope, planned);
  const result = await decide(scope, planned, options).catch((error) => {
    throw isRefusal(error, 412)
      ? Object.assign(error, { message: `${error.message} Nothing was applied.` })
      : error;
  });
  if (options.json) printJson({ ...planAsJson(planned), dryRun: Boolean(options.dryRun), ...result });
  else if (result.outcome !== "unchanged") printOutcome(result);
}
