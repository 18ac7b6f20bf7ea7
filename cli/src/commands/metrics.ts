// `metrics` and `metric`.

import { Failure } from "../failure";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { Better, DryRun, MetricKind } from "../instance/types";
import { write, type WriteOptions } from "../instance/writing";
import { note, printJson, printTable } from "../terminal/output";

interface MetricOptions extends WriteOptions {
  name?: string;
  event?: string;
  kind?: MetricKind;
  better?: Better;
  /** `false` removes it. */
  cap?: number | false;
  clientWritable?: boolean;
  delete?: boolean;
}

const metricsOf = async (scope: Scope) =>
  scope.api.call("GET /projects/{projectId}/metrics", { path: await scope.projectPath() });

export async function list(options: ScopeOptions) {
  const metrics = await metricsOf(new Scope(options));
  if (options.json) return printJson(metrics);
  if (metrics.length === 0)
    return note("There are no metrics yet. `burgee metric --help` shows how to create one.");
  printTable(
    ["key", "event", "kind", "better", "cap", "sent by"],
    metrics.map(({ key, event, kind, better, cap, clientWritable }) => [
      key,
      event,
      kind,
      better,
      String(cap ?? ""),
      clientWritable ? "servers and clients" : "servers",
    ]),
  );
}

/** A metric is no flag or segment, so only the sentences tell of it. */
const changesNothing = ({ summary }: DryRun) => summary.length === 0;

export async function change(key: string, options: MetricOptions) {
  const scope = new Scope(options);
  const { name, event, kind, better, cap, clientWritable } = options;
  const body = { key, name, event, kind, better, cap: cap === false ? null : cap, clientWritable };
  const path = { ...(await scope.projectPath()), metricKey: key };
  if (options.delete) {
    return write(
      scope,
      "DELETE /projects/{projectId}/metrics/{metricKey}",
      { path },
      options,
      changesNothing,
    );
  }
  if ((await metricsOf(scope)).some((metric) => metric.key === key)) {
    return write(
      scope,
      "PATCH /projects/{projectId}/metrics/{metricKey}",
      { path, body },
      options,
      changesNothing,
    );
  }
  if (!kind || !better)
    throw new Failure(`There is no metric "${key}". To create it, give --kind and --better.`);
  return write(scope, "POST /projects/{projectId}/metrics", { path, body }, options, changesNothing);
}
