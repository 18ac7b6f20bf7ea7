// `results` and `ship`.

import { Failure } from "../failure";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { Environment, ExperimentResults, MetricResult } from "../instance/types";
import { write, type WriteOptions } from "../instance/writing";
import { print, printJson, printTable, toned } from "../terminal/output";

/** The one that is running, or else the one that ran last. */
async function latestExperiment(scope: Scope, key: string, environment: Environment) {
  const { data } = await scope.api.call("GET /projects/{projectId}/experiments", {
    path: await scope.projectPath(),
  });
  const [latest] = data
    .filter(({ flag_key, env_id, started_at }) => flag_key === key && env_id === environment.id && started_at)
    .toSorted((a, b) => Date.parse(b.started_at!) - Date.parse(a.started_at!));
  if (!latest) throw new Failure(`No experiment has run on "${key}" in ${environment.key}.`);
  return latest;
}

const resultsOf = async ({ api }: Scope, experimentId: string) =>
  (await api.call("GET /experiments/{experimentId}/results", { path: { experimentId } })).data;

const figure = (value: number | null, options?: Intl.NumberFormatOptions) =>
  value === null ? "" : Number(value).toLocaleString("en", { maximumSignificantDigits: 3, ...options });

function metricRows({ key, kind, variants }: MetricResult) {
  // A conversion's mean is a share, and its differences are in percentage points.
  const [factor, unit, style] =
    kind === "conversion" ? [100, " points", "percent" as const] : [1, "", undefined];
  const signed = (value: number) => figure(value * factor, { signDisplay: "exceptZero" });
  return variants.map(({ key: variant, people, mean, difference, interval }) => [
    key,
    variant,
    String(people),
    figure(mean, { style }),
    difference === null ? "" : signed(difference) + unit,
    interval ? `${signed(interval.lower)} to ${signed(interval.upper)}` : "",
  ]);
}

function printConversions({ variants }: ExperimentResults) {
  const lift = (value: number | null) => figure(value, { style: "percent", signDisplay: "exceptZero" });
  printTable(
    ["variant", "people", "conversions", "rate", "lift", "95% interval"],
    variants.map((variant) => [
      variant.key,
      String(variant.exposures),
      String(variant.conversions),
      figure(variant.rate, { style: "percent" }),
      lift(variant.lift),
      variant.interval ? `${lift(variant.interval.lower)} to ${lift(variant.interval.upper) || "any"}` : "",
    ]),
  );
}

export async function results(key: string, options: ScopeOptions) {
  const scope = new Scope(options);
  const experiment = await latestExperiment(scope, key, await scope.environmentToRead());
  const found = await resultsOf(scope, experiment.id);
  if (options.json) return printJson(found);
  print(toned("bold", experiment.name), ` in ${experiment.environment}, ${experiment.status}`);
  if (found.metrics.length === 0) printConversions(found);
  else
    printTable(
      ["metric", "variant", "people", "mean", "difference", "95% interval"],
      found.metrics.flatMap(metricRows),
    );
  print(found.summary);
  if (found.is_full) print(toned("yellow", "It has no room for more people, so newcomers are left out."));
}

export async function ship(key: string, chosen: string | undefined, options: WriteOptions) {
  const scope = new Scope(options);
  const { id: experimentId } = await latestExperiment(scope, key, await scope.environmentToChange());
  let variant = chosen;
  if (variant === undefined) {
    const { winner, summary } = await resultsOf(scope, experimentId);
    if (winner === null) throw new Failure(`${summary} To ship a variant anyway, name it.`);
    variant = winner;
  }
  await write(
    scope,
    "POST /experiments/{experimentId}/ship",
    { path: { experimentId }, body: { variant } },
    options,
  );
}
