// What applying a document would do, and the requests that would do it.

import { Failure } from "../failure";
import { isRefusal, type Sent } from "../instance/api";
import { projectFlags } from "../instance/flags";
import type { Scope } from "../instance/scope";
import type { ApplyReport, ProjectDocument, TransferredItem } from "../instance/types";
import { toJson } from "../json";
import type { Findings } from "../terminal/findings";
import { withProgress } from "../terminal/progress";
import { divide, fitsOneRequest, isDivisible, standingAlone, withoutStates } from "./parts";

export interface PlanOptions {
  prune?: boolean;
  switchOn?: boolean;
  revision?: number;
}

type Report = Omit<ApplyReport, keyof Findings> & Findings & { summary: string[] };

export interface Step {
  document: ProjectDocument;
  prune?: boolean;
}

export interface Plan {
  report: Report;
  steps: Step[];
}

export const hasChanges = ({ created, updated, deleted }: Pick<Report, "created" | "updated" | "deleted">) =>
  created.length + updated.length + deleted.length > 0;

/** Refused unless the project is at `options.revision`, if that is given. */
export async function sendStep(scope: Scope, { document, prune }: Step, options: PlanOptions, sent: Sent) {
  const path = await scope.projectPath();
  return scope.api.send("PUT /projects/{projectId}/export", {
    ...sent,
    path,
    query: { ...sent.query, prune, keepSwitches: !options.switchOn },
    body: document,
    ifMatch: options.revision === undefined ? undefined : `"${path.projectId}-${options.revision}"`,
  });
}

const tryStep = async (scope: Scope, step: Step, options: PlanOptions) =>
  (await sendStep(scope, step, options, { query: { dryRun: true } })).body as Report;

/** Parts overlap in their environments and in what they use, so each thing is told once. */
function combine(reports: Report[]): Report {
  function all<T>(pick: (report: Report) => T[]) {
    return [...new Map(reports.flatMap(pick).map((item) => [toJson(item), item])).values()];
  }
  return {
    ...reports[0],
    created: all((report) => report.created),
    updated: all((report) => report.updated),
    changes: all((report) => report.changes),
    changesOmitted: reports.reduce((sum, report) => sum + report.changesOmitted, 0),
    keptOff: all((report) => report.keptOff),
    summary: all((report) => (hasChanges(report) ? report.summary : [])),
    markedSummary: all((report) => (hasChanges(report) ? report.markedSummary : [])),
    warnings: all((report) => report.warnings),
    affects: all((report) => report.affects),
    examples: reports.find(({ examples }) => examples.length > 0)?.examples ?? [],
    requiredApprovals: Math.max(...reports.map((report) => report.requiredApprovals)),
  };
}

/** The server cannot try a prune until the parts before it are saved. */
async function lacking(scope: Scope, document: ProjectDocument): Promise<TransferredItem[]> {
  const path = await scope.projectPath();
  function absent(type: TransferredItem["type"], present: { key: string }[], listed: { key: string }[]) {
    const kept = new Set(listed.map(({ key }) => key));
    return present.filter(({ key }) => !kept.has(key)).map(({ key }) => ({ type, key }));
  }
  return [
    ...absent(
      "environment",
      await scope.api.call("GET /projects/{projectId}/environments", { path }),
      document.environments,
    ),
    ...absent("flag", await projectFlags(scope), document.flags),
    ...absent(
      "segment",
      await scope.api.call("GET /projects/{projectId}/segments", { path }),
      document.segments,
    ),
    ...(document.metrics
      ? absent(
          "metric",
          await scope.api.call("GET /projects/{projectId}/metrics", { path }),
          document.metrics,
        )
      : []),
  ];
}

/** Only what differs is sent, so that a small change to a large project is still one transaction. */
function stepsFor(document: ProjectDocument, { created, updated, deleted }: Report): Step[] {
  const differing = new Set([...created, ...updated].map(({ type, key }) => `${type}/${key}`));
  const segments = document.segments.filter(({ key }) => differing.has(`segment/${key}`));
  const flags = document.flags.filter(({ key }) => differing.has(`flag/${key}`));
  const parts = divide({ ...document, segments, flags });
  if (deleted.length === 0) return parts.map((part) => ({ document: part }));

  // The last part also names everything else, so that the prune keeps it.
  const last = parts.pop()!;
  function withTheRest<E extends ProjectDocument["segments"][number]>(own: E[], all: E[]) {
    const byKey = new Map(own.map((entry) => [entry.key, entry]));
    return all.map((entry) => byKey.get(entry.key) ?? withoutStates(entry));
  }
  const pruning = {
    ...document,
    segments: withTheRest(last.segments, document.segments),
    flags: withTheRest(last.flags, document.flags),
  };
  return [...parts.map((part) => ({ document: part })), { document: pruning, prune: true }];
}

async function planInParts(scope: Scope, document: ProjectDocument, options: PlanOptions): Promise<Plan> {
  const parts = divide(document);
  const reports: Report[] = [];
  for (const [index, part] of parts.entries()) {
    const name = `part ${index + 1} of ${parts.length}`;
    const revision = reports[0]?.revision ?? options.revision;
    const step = { document: standingAlone(part, document) };
    const report = await withProgress(`Planning ${name}`, () =>
      tryStep(scope, step, { ...options, revision }),
    ).catch((error) => {
      throw isRefusal(error, 400) ? new Failure(`In ${name}: ${error.message}`) : error;
    });
    reports.push(report);
  }
  const report = { ...combine(reports), deleted: options.prune ? await lacking(scope, document) : [] };
  const steps = stepsFor(document, report);
  if (steps.length > 1 || !hasChanges(report)) return { report, steps };
  return { report: await tryStep(scope, steps[0], { ...options, revision: report.revision }), steps };
}

export async function makePlan(scope: Scope, document: ProjectDocument, options: PlanOptions): Promise<Plan> {
  if (fitsOneRequest(document) || !isDivisible(document)) {
    const step = { document, prune: options.prune };
    try {
      return { report: await withProgress("Planning", () => tryStep(scope, step, options)), steps: [step] };
    } catch (error) {
      // It may change too much at once. Any other fault is found again in its part.
      if (!isRefusal(error, 400, 413) || !isDivisible(document) || divide(document).length === 1) throw error;
    }
  }
  return planInParts(scope, document, options);
}
