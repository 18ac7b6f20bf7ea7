// The commands for metrics, experiments and guarded rollouts, and their help.

import { type Command, Option } from "commander";
import { commandsOf } from "./help";
import {
  comment,
  dryRun,
  ofEnvironment,
  ofProject,
  ofWriting,
  positiveNumber,
  repeatable,
  wholeNumberFrom,
  yes,
} from "./options";

const experiments = () => import("./commands/experiments");
const guarded = () => import("./commands/guarded-rollouts");

function addMetricCommands(program: Command) {
  const command = commandsOf(program);

  command("metrics", "List the project's metrics", ofProject, ["metrics"]).action(async (options) =>
    (await import("./commands/metrics")).list(options),
  );

  command(
    "metric <key>",
    "Create, change or delete a metric",
    [...ofProject, ...ofWriting],
    [
      "metric errors --kind count --better lower",
      "metric revenue --event purchase --kind sum --better higher --cap 500",
    ],
  )
    .addOption(
      new Option("--kind <kind>", "what a person's events add up to").choices(["conversion", "count", "sum"]),
    )
    .addOption(new Option("--better <direction>").choices(["higher", "lower"]))
    .option("--name <name>", "as the dashboard shows it")
    .option("--event <name>", "of the events that it takes; otherwise its key")
    .option("--cap <number>", "the most that one person can add", positiveNumber)
    .option("--no-cap", "remove its cap")
    .option("--client-writable", "let client keys send it, and so anyone")
    .option("--no-client-writable", "take that back")
    .addOption(
      new Option("--delete", "delete it").conflicts([
        "kind",
        "better",
        "name",
        "event",
        "cap",
        "clientWritable",
      ]),
    )
    .action(async (key, options) => (await import("./commands/metrics")).change(key, options));
}

function addExperimentCommands(program: Command) {
  const command = commandsOf(program);

  const experimentCommand = commandsOf(
    command(
      "experiments",
      "Divide people between values, to see which does best",
      [],
      [
        "experiments create new-checkout --metric revenue --env production",
        "experiments start new-checkout --env production",
      ],
    ).addHelpText(
      "after",
      "\nWhere a flag has several that fit, name one by its name or the start of its id.",
    ),
  );

  experimentCommand("list", "List the project's experiments", ofEnvironment, ["experiments list"]).action(
    async (options) => (await experiments()).list(options),
  );

  experimentCommand(
    "create <flag>",
    "Create an experiment, as a draft",
    [...ofEnvironment, dryRun, comment],
    [
      "experiments create new-checkout --metric revenue --metric errors --env production",
      "experiments create page-size --variant control=24 --variant long=48 --split 80,20 --env production",
    ],
  )
    .option(
      "--variant <name=value>",
      "repeat it for each, the control first; a boolean flag needs none",
      repeatable,
    )
    .option("--split <percentages>", "one for each variant; otherwise they are even")
    .option(
      "--metric <key>",
      "what it measures; repeat it for several, of which the first decides",
      repeatable,
    )
    .option("--name <name>", "as the dashboard shows it; otherwise the flag's key")
    .action(async (flag, options) => (await experiments()).create(flag, options));

  for (const [action, description] of [
    ["start", "Start a draft, for everyone to whom no rule applies"],
    ["stop", "Stop an experiment for good, and serve the default again"],
  ] as const) {
    const lines = [`experiments ${action} new-checkout --env production`];
    experimentCommand(
      `${action} <flag> [experiment]`,
      description,
      [...ofEnvironment, ...ofWriting],
      lines,
    ).action(async (flag, name, options) => (await experiments()).startOrStop(action, flag, name, options));
  }

  experimentCommand(
    "delete <flag> [experiment]",
    "Delete a draft, or a stopped one with its results",
    [...ofEnvironment, dryRun, comment, yes],
    ["experiments delete new-checkout 3f2a --env production"],
  ).action(async (flag, name, options) => (await experiments()).remove(flag, name, options));

  command("results <flag>", "Show the results of a flag's latest experiment", ofEnvironment, [
    "results new-checkout",
  ]).action(async (flag, options) => (await experiments()).results(flag, options));

  command(
    "ship <flag> [variant]",
    "Stop an experiment, and serve its winner or the variant named",
    [...ofEnvironment, ...ofWriting],
    ["ship new-checkout --env production", "ship new-checkout control --env production"],
  ).action(async (flag, variant, options) => (await experiments()).ship(flag, variant, options));
}

function addRolloutCommands(program: Command) {
  const command = commandsOf(program);

  const rolloutCommand = commandsOf(
    command(
      "rollouts",
      "Roll a value out in steps, and back if a metric gets worse",
      [],
      [
        "rollouts start new-checkout --guard checkout-errors --env production",
        "rollouts show new-checkout --wait",
      ],
    ),
  );

  rolloutCommand("list", "List the project's guarded rollouts", ofEnvironment, ["rollouts list"]).action(
    async (options) => (await guarded()).list(options),
  );

  rolloutCommand(
    "start <flag>",
    "Start a guarded rollout",
    [...ofEnvironment, ...ofWriting],
    ["rollouts start page-size --value 48 --guard revenue --steps 10:1h,50:1d --env production"],
  )
    .requiredOption("--guard <metric>", "what must not get worse; repeat it for several", repeatable)
    .option("--steps <list>", "percentages up to 50, each with its least time", "5:15m,25:15m,50:1h")
    .option("--min-people <count>", "in each group, before a step ends; 100 by default", wholeNumberFrom(0))
    .option("--value <value>", "what is rolled out; true for a boolean flag")
    .option("--if <condition>", "whom it is for, as a rule's condition in JSON")
    .action(async (flag, options) => (await guarded()).start(flag, options));

  rolloutCommand("show <flag>", "Show a flag's latest rollout", ofEnvironment, ["rollouts show new-checkout"])
    .option("--wait", "until it ends, and exit with 2 if it was rolled back")
    .action(async (flag, options) => (await guarded()).show(flag, options));

  for (const [action, description] of [
    ["pause", "Keep a rollout at its step, still guarded"],
    ["resume", "Let a paused rollout go on"],
    ["roll-back", "Take a rollout back now"],
  ] as const) {
    const lines = [`rollouts ${action} new-checkout --env production`];
    rolloutCommand(`${action} <flag>`, description, [...ofEnvironment, dryRun, comment], lines).action(
      async (flag, options) => (await guarded()).steer(action, flag, options),
    );
  }
}

export function addMeasuringCommands(program: Command) {
  addMetricCommands(program);
  addExperimentCommands(program);
  addRolloutCommands(program);
}
