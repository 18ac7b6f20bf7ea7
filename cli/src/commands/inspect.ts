// `list` and `show`.

import { environmentFlags, ofEitherKind } from "../instance/flags";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { EnvironmentFlag } from "../instance/types";
import { toJson } from "../json";
import { brief, counted, note, print, printJson, printTable, toned } from "../terminal/output";

function stateOf({ status, masterEnabled, enabled }: EnvironmentFlag) {
  if (status === "archived") return toned("dim", "archived");
  if (!masterEnabled) return toned("red", "off everywhere");
  return enabled ? toned("green", "on") : toned("red", "off");
}

function serving(flag: EnvironmentFlag) {
  if (flag.status === "archived") return "nothing";
  if (!flag.masterEnabled || !flag.enabled) return brief(flag.offValue);
  const earlier = [
    flag.mutexGroup && `group ${flag.mutexGroup}`,
    flag.prerequisites.length > 0 && counted(flag.prerequisites.length, "prerequisite"),
    flag.rules.length > 0 && counted(flag.rules.length, "rule"),
    flag.rollout && `a guarded rollout at ${flag.rollout.rolloutPercent}%`,
    flag.experimentId && "an experiment",
  ].filter(Boolean);
  return earlier.length > 0
    ? `${earlier.join(", ")}, then ${brief(flag.defaultValue)}`
    : brief(flag.defaultValue);
}

export async function list(options: ScopeOptions & { tag?: string[]; archived?: boolean }) {
  const scope = new Scope(options);
  const environment = await scope.environmentToRead();
  const flags = (await environmentFlags(scope, environment.id))
    .filter(({ status }) => options.archived || status === "active")
    .filter(({ tags }) => options.tag?.some((tag) => tags.includes(tag)) ?? true);
  if (options.json) return printJson(flags);

  if (process.stdout.isTTY) note(`${counted(flags.length, "flag")} in ${environment.key}`);
  if (flags.length === 0) return;
  printTable(
    ["key", "type", "state", "serves", "tags"],
    flags.map((flag) => [flag.key, flag.type, stateOf(flag), serving(flag), flag.tags.join(",")]),
  );
}

function printField(label: string, value: string | null | false) {
  if (value) print(toned("dim", `  ${label.padEnd(14)}`), value);
}

function printState(environment: string, flag: EnvironmentFlag) {
  print();
  print(toned("bold", environment), ": ", stateOf(flag));
  printField("Mutex group", flag.mutexGroup);
  for (const prerequisite of flag.prerequisites) printField("Prerequisite", toJson(prerequisite));
  for (const [index, rule] of flag.rules.entries()) printField(`Rule ${index + 1}`, toJson(rule));
  printField("Rollout", flag.rollout ? toJson(flag.rollout) : null);
  printField("Experiment", flag.experimentId);
  printField("Default", toJson(flag.defaultValue));
  printField("When off", toJson(flag.offValue));
}

export async function show(key: string, options: ScopeOptions) {
  const scope = new Scope(options);
  const named = await scope.namedEnvironment();
  const path = { ...(await scope.projectPath()), key };
  const environments = named ? [named] : await scope.environments();
  const { flag, states } = await ofEitherKind(scope, key, async (kind) => ({
    flag: await scope.api.call(`GET /projects/{projectId}/${kind}/{key}`, { path }),
    states: await Promise.all(
      environments.map(async ({ id: envId, key: environment }) => ({
        environment,
        state: await scope.api.call(`GET /envs/{envId}/${kind}/{key}`, { path: { envId, key } }),
      })),
    ),
  }));
  if (options.json) {
    const byEnvironment = states.map(({ environment, state }) => [environment, state]);
    return printJson({ ...flag, environments: Object.fromEntries(byEnvironment) });
  }

  print(toned("bold", flag.key), `: a ${flag.type} ${flag.kind}`);
  printField("Name", flag.name !== flag.key && flag.name);
  printField("Description", flag.description);
  printField("Tags", flag.tags.join(", "));
  printField("Seen by", flag.clientVisible ? "server and client keys" : "server keys");
  printField(
    "Scheduled",
    flag.scheduledAt && `${flag.enabled ? "off" : "on"} everywhere at ${flag.scheduledAt}`,
  );
  for (const { environment, state } of states) printState(environment, state);
}
