// `burgee experiments`, `results` and `ship`. An experiment is named by its flag.

import { Failure } from "../failure";
import { ofEitherKind } from "../instance/flags";
import { isStartOf, Scope, type ScopeOptions } from "../instance/scope";
import type { Environment, Experiment, ExperimentResults, MetricResult } from "../instance/types";
import { write, type WriteOptions } from "../instance/writing";
import { brief, note, print, printJson, printTable, toned } from "../terminal/output";
import { confirm } from "../terminal/questions";
import { readVariants, type VariantOptions } from "./variants";

interface CreateOptions extends WriteOptions, VariantOptions {
  name?: string;
  metric?: string[];
}

/** The experiments that each step can be taken with. */
const STEPS = {
  start: { statuses: ["draft"], noun: "draft experiment" },
  stop: { statuses: ["running"], noun: "running experiment" },
  delete: { statuses: ["draft", "stopped"], noun: "draft or stopped experiment" },
};

/** A draft is no part of a flag, so the dry run of its creation or deletion lists no changes. */
const neverUnchanged = () => false;

async function experimentsIn(scope: Scope, environment?: Environment) {
  const { data } = await scope.api.call("GET /projects/{projectId}/experiments", {
    path: await scope.projectPath(),
  });
  return data.filter(({ env_id }) => !environment || env_id === environment.id);
}

/** The one that is running, or else the one that ran last. */
async function latestExperiment(scope: Scope, key: string, environment: Environment) {
  const [latest] = (await experimentsIn(scope, environment))
    .filter(({ flag_key, started_at }) => flag_key === key && started_at)
    .toSorted((a, b) => Date.parse(b.started_at!) - Date.parse(a.started_at!));
  if (!latest) throw new Failure(`No experiment has run on "${key}" in ${environment.key}.`);
  return latest;
}

async function experimentFor(scope: Scope, step: keyof typeof STEPS, key: string, wanted?: string) {
  const environment = await scope.environmentToChange();
  const { statuses, noun } = STEPS[step];
  const fitting = (await experimentsIn(scope, environment)).filter(
    ({ flag_key, status }) => flag_key === key && statuses.includes(status),
  );
  if (fitting.length === 0) throw new Failure(`"${key}" has no ${noun} in ${environment.key}.`);
  const found = fitting.filter(
    ({ id, name }) => wanted === undefined || name === wanted || isStartOf(wanted, id),
  );
  if (found.length === 1) return found[0];
  const choices = fitting.map(({ id, name }) => `${id} (${name})`).join(", ");
  throw new Failure(`Name the ${noun} to ${step}, after the flag: ${choices}.`);
}

const describeVariants = ({ variants }: Experiment) =>
  variants.map(({ key, value, percentage }) => `${key}=${brief(value, 20)} ${percentage}%`).join(", ");

export async function list(options: ScopeOptions) {
  const scope = new Scope(options);
  const experiments = await experimentsIn(scope, await scope.namedEnvironment());
  if (options.json) return printJson(experiments);
  if (experiments.length === 0) return note("There are no experiments.");
  printTable(
    ["id", "flag", "environment", "name", "status", "variants"],
    experiments.map((one) => [
      one.id,
      one.flag_key,
      one.environment,
      one.name,
      one.status,
      describeVariants(one),
    ]),
  );
}

export async function create(key: string, options: CreateOptions) {
  const scope = new Scope(options);
  const { id: envId, key: environment } = await scope.environmentToChange();
  const flag = await ofEitherKind(scope, key, (kind) =>
    scope.api.call(`GET /envs/{envId}/${kind}/{key}`, { path: { envId, key } }),
  );
  const variants = readVariants(flag, options);
  const body = { name: options.name ?? key, environment, variants, metrics: options.metric };
  await write(
    scope,
    "POST /flags/{flagId}/experiments",
    { path: { flagId: flag.id }, body },
    options,
    neverUnchanged,
  );
  if (!options.dryRun && !options.json) note("Nobody is in it until `burgee experiments start`.");
}

export async function startOrStop(
  step: "start" | "stop",
  key: string,
  wanted: string | undefined,
  options: WriteOptions,
) {
  const scope = new Scope(options);
  const { id: experimentId } = await experimentFor(scope, step, key, wanted);
  await write(scope, `POST /experiments/{experimentId}/${step}`, { path: { experimentId } }, options);
}

export async function remove(
  key: string,
  wanted: string | undefined,
  options: WriteOptions & { yes?: boolean },
) {
  const scope = new Scope(options);
  const { id: experimentId, name, status } = await experimentFor(scope, "delete", key, wanted);
  if (status === "stopped" && !options.dryRun) await confirm(`Delete ${name}, with its results?`, options);
  await write(
    scope,
    "DELETE /experiments/{experimentId}",
    { path: { experimentId } },
    options,
    neverUnchanged,
  );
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
