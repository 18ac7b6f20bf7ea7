// `burgee rollouts`: guarded rollouts, each named by its flag.

import { setTimeout as sleep } from "node:timers/promises";
import { causeOf, Failure } from "../failure";
import { isRefusal } from "../instance/api";
import { ofEitherKind } from "../instance/flags";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { Rollout } from "../instance/types";
import { write, type WriteOptions } from "../instance/writing";
import { parseJson } from "../json";
import { brief, note, print, printJson, printTable, toned } from "../terminal/output";
import { readValue } from "./values";

interface StartOptions extends WriteOptions {
  guard: string[];
  steps: string;
  minPeople?: number;
  value?: string;
  if?: string;
}

const EXIT_CODE_FOR_ROLL_BACK = 2;
const POLL_MS = 2000;
const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };
const TONES = { running: "bold", paused: "yellow", rolled_back: "red", completed: "green" } as const;

const words = (name: string) => name.replaceAll("_", " ");
const isLive = ({ status }: Rollout) => status === "running" || status === "paused";
const statusOf = ({ status }: Rollout) => toned(TONES[status], words(status));
/** The server writes 1.0, which is read as an `ExactNumber`. */
const figure = (value: number | null) =>
  value === null ? "-" : String(Number(value.valueOf().toPrecision(3)));

export function readSteps(text: string, minPeople?: number) {
  return text.split(",").map((step) => {
    const [, percent, length, unit] = /^(\d+(?:\.\d+)?)%?:(\d+)([smhd])$/.exec(step.trim()) ?? [];
    if (!unit)
      throw new Failure(
        `"${step}" is not a step. Give a percentage and a time in s, m, h or d, as in 5:15m.`,
      );
    return { percent: Number(percent), holdSeconds: Number(length) * UNIT_SECONDS[unit], minPeople };
  });
}

/** The one that has not ended, or else the newest. */
async function latestOf(scope: Scope, envId: string, key: string) {
  const [latest] = await ofEitherKind(scope, key, (kind) =>
    scope.api.call(`GET /envs/{envId}/${kind}/{key}/rollouts`, { path: { envId, key } }),
  );
  if (!latest) throw new Failure(`"${key}" has had no guarded rollout in this environment.`);
  return latest;
}

function printRollout(rollout: Rollout) {
  const { flagKey, environment, value, percent, steps, step, people, reason, guards, timeline } = rollout;
  print(toned("bold", `${flagKey} in ${environment}`), ": ", statusOf(rollout));
  print(`${percent}% get ${brief(value)}. Step ${step + 1} of ${steps.length}.`);
  if (reason) print(reason);
  if (people) print(`People: ${people.treatment} with the value, ${people.control} without.`);
  printTable(
    ["guard", "with", "without", "harm from", "verdict"],
    guards.map((guard) =>
      "verdict" in guard
        ? [
            guard.key,
            ...[guard.treatmentMean, guard.controlMean, guard.threshold].map(figure),
            words(guard.verdict),
          ]
        : [guard.key, "-", "-", "-", "not read"],
    ),
  );
  for (const { at, event, step: index, by } of timeline)
    print(toned("dim", at), ` ${words(event)} (${steps[index].percent}%)${by ? ` by ${by}` : ""}`);
}

/** A wait can last days, so it outlives an outage. */
async function untilEnded(rollout: Rollout, read: () => Promise<Rollout>) {
  let told = "";
  const tell = (news: string) => news !== told && note((told = news));
  let outage: string | undefined;
  while (isLive(rollout)) {
    const { status, percent, cause } = rollout;
    tell(outage ?? `${words(status)} at ${percent}%${cause ? `: ${words(cause)}` : ""}`);
    await sleep(POLL_MS);
    try {
      [rollout, outage] = [await read(), undefined];
    } catch (error) {
      if (isRefusal(error, 400, 401, 403, 404)) throw error;
      outage = `${causeOf(error)} Trying again.`;
    }
  }
  return rollout;
}

export async function list(options: ScopeOptions) {
  const scope = new Scope(options);
  const named = await scope.namedEnvironment();
  const all = await scope.api.call("GET /projects/{projectId}/rollouts", { path: await scope.projectPath() });
  const rollouts = all.filter(({ envId }) => !named || envId === named.id);
  if (options.json) return printJson(rollouts);
  if (rollouts.length === 0) return note("There are no guarded rollouts.");
  printTable(
    ["flag", "environment", "status", "share", "why"],
    rollouts.map((one) => [
      one.flagKey,
      one.environment,
      statusOf(one),
      `${one.percent}%`,
      words(one.cause ?? ""),
    ]),
  );
}

export async function show(key: string, options: ScopeOptions & { wait?: boolean }) {
  const scope = new Scope(options);
  const { id: rolloutId } = await latestOf(scope, (await scope.environmentToRead()).id, key);
  const read = () => scope.api.call("GET /rollouts/{rolloutId}", { path: { rolloutId } });
  const rollout = options.wait ? await untilEnded(await read(), read) : await read();
  if (options.json) printJson(rollout);
  else printRollout(rollout);
  if (options.wait && rollout.status === "rolled_back") process.exitCode = EXIT_CODE_FOR_ROLL_BACK;
}

export async function start(key: string, options: StartOptions) {
  const steps = readSteps(options.steps, options.minPeople);
  const condition = options.if === undefined ? undefined : parseJson(options.if, "--if");
  const scope = new Scope(options);
  const path = { envId: (await scope.environmentToChange()).id, key };
  await ofEitherKind(scope, key, async (kind) => {
    const { type } = await scope.api.call(`GET /envs/{envId}/${kind}/{key}`, { path });
    if (options.value === undefined && type !== "boolean")
      throw new Failure(`Say with --value what this ${type} flag should roll out.`);
    const value = readValue("--value", options.value ?? "true", type);
    const body = { value, if: condition, steps, guards: options.guard };
    await write(scope, `POST /envs/{envId}/${kind}/{key}/rollouts`, { path, body }, options);
  });
}

export async function steer(action: "pause" | "resume" | "roll-back", key: string, options: WriteOptions) {
  const scope = new Scope(options);
  const { id: rolloutId, status } = await latestOf(scope, (await scope.environmentToChange()).id, key);
  const route = `POST /rollouts/{rolloutId}/${action}` as const;
  // A pause changes no flag, so its dry run lists nothing.
  await write(scope, route, { path: { rolloutId } }, options, () => status === "rolled_back");
}
