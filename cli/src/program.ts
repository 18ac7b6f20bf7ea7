// Every command and its help. A command's own code is loaded only when it runs, which keeps the start fast.

import { Command, Option } from "commander";
import { version } from "../../package.json";
import { commandsOf, examples } from "./help";
import { addMeasuringCommands } from "./measuring-program";
import {
  comment,
  dryRun,
  json,
  ofEnvironment,
  ofPlanning,
  ofProject,
  ofWriting,
  project,
  repeatable,
  wholeNumberFrom,
  yes,
} from "./options";
import { addProposalCommands } from "./proposal-program";
import { safeLines } from "./terminal/output";
import { addWebhookCommands } from "./webhook-program";

export const program = new Command("burgee")
  .description("Feature flags and remote config on your own Cloudflare account")
  .version(version, "-v, --version")
  .enablePositionalOptions()
  .configureOutput({ outputError: (text, write) => write(safeLines(text)) })
  .showHelpAfterError("Add --help for its options and examples.")
  .addHelpText(
    "after",
    examples(["dev", "login https://flags.example.com", "off new-checkout --env production", "plan --help"]),
  );

const command = commandsOf(program);

program.commandsGroup("Running Burgee:");

command("dev", "Serve Burgee on this machine, with a demo project", [], ["dev", "dev --port 8788"])
  .option("--port <number>", "or PORT; 8787 by default. ADMIN_TOKEN and BURGEE_STATE_DIR are heeded too")
  .action(async (options) => (await import("./hosting/dev")).dev(options));

command(
  "init [folder]",
  "Write a folder to keep in git and deploy from",
  [json],
  ["init", "init flags --name acme-flags"],
)
  .option("--name <name>", "of the Worker and its database", "burgee")
  .action(async (folder = ".", options) => (await import("./hosting/init")).init(folder, options));

command(
  "deploy",
  "Put Burgee on your Cloudflare account, or upgrade it there",
  [],
  ["deploy --dry-run", "deploy"],
)
  .option("--dry-run", "check the upload, with no account")
  .option("--url <address>", "where to check /health, if on your own domain")
  .action(async (options) => (await import("./hosting/deploy")).deploy(options));

program.commandsGroup("Connecting:");

command(
  "login [address]",
  "Save an instance's address and your token, or use a sign-in link",
  [project, json],
  [
    "login https://flags.example.com",
    "login 'https://flags.example.com/sign-in#bg_link_…'",
    "login 127.0.0.1:8787 --project shop < token.txt",
  ],
).action(async (address, options) => (await import("./commands/login")).login(address, options));

command("logout [address]", "Forget a saved token", [json], ["logout"]).action(async (address, options) =>
  (await import("./commands/login")).logout(address, options),
);

program.commandsGroup("Flags and configs:");

command("list", "List an environment's flags", ofEnvironment, ["list", "list --env staging --tag checkout"])
  .option("--tag <tag>", "only those with this tag; repeat it for any of several", repeatable)
  .option("--archived", "include archived flags")
  .action(async (options) => (await import("./commands/inspect")).list(options));

command("show <flag>", "Show a flag, and its rules in each environment", ofEnvironment, [
  "show new-checkout",
]).action(async (flag, options) => (await import("./commands/inspect")).show(flag, options));

command(
  "create <flag>",
  "Create a flag in every environment",
  [...ofProject, ...ofWriting],
  ["create gift-cards --tag checkout", "create page-size --type number --default 24 --config"],
)
  .addOption(new Option("--type <type>").choices(["boolean", "string", "number", "json"]).default("boolean"))
  .option("--default <value>", 'what it serves; otherwise false, "", 0 or null')
  .option("--name <name>", "as the dashboard shows it")
  .option("--description <text>", "what it is for")
  .option("--tag <tag>", "repeat it for several", repeatable)
  .option("--client-visible", "let client keys see it")
  .option("--config", "make it a config")
  .action(async (flag, options) => (await import("./commands/change")).create(flag, options));

for (const position of ["on", "off"] as const) {
  const effect = position === "on" ? "so that its rules decide" : "so that everyone gets its off value";
  command(
    `${position} <flag>`,
    `Switch a flag ${position}, ${effect}`,
    [...ofEnvironment, ...ofWriting],
    [
      `${position} card-payments --env production --comment "Incident 212"`,
      `${position} winter-sale --everywhere --at 2027-01-04T09:00:00Z`,
    ],
  )
    .addOption(
      new Option("--everywhere", "set its master switch, which covers every environment").conflicts("env"),
    )
    .action(async (flag, options) => (await import("./commands/change")).setSwitch(position, flag, options));
}

command(
  "rollout <flag> <percent>",
  "Serve a value to a share of people",
  [...ofEnvironment, ...ofWriting],
  ["rollout new-checkout 50 --env production --dry-run", "rollout page-size 10 --value 48 --env staging"],
)
  .option("--value <value>", "what the share gets; true for a boolean flag")
  .option("--default <value>", "what the rest get, if that should change")
  .option("--rule <number, id or new>", "the rule to change, if not the one for everyone")
  .action(async (flag, percent, options) =>
    (await import("./commands/rollout")).rollout(flag, percent, options),
  );

command("eval <flag>", "Evaluate a flag for a context", ofEnvironment, [
  "eval new-checkout --context key=ada --context plan=pro --explain",
  `eval search --context '{"key": "ada", "company": {"size": 40}}'`,
])
  .option("-c, --context <context>", "name=value, a JSON object, or @file; repeat it to add more", repeatable)
  .option("--explain", "show each rule that was tried")
  .action(async (flag, options) => (await import("./commands/evaluate")).evaluate(flag, options));

command("log [flag]", "Show who changed what, newest first", ofEnvironment, [
  "log",
  "log new-checkout --since 2027-03-01",
])
  .option("--actor <who>", "a name, an email address or an id")
  .option("--action <action>", "such as flag.switched_off, or a family such as proposal")
  .option("--since <time>", "a time, or a date in UTC")
  .option("--until <time>", "the same, included")
  .option("-n, --limit <count>", "how many changes", wholeNumberFrom(1), 20)
  .action(async (flag, options) => (await import("./commands/history")).log(flag, options));

command("watch [flag]", "Show changes as they are made", ofEnvironment, [
  "watch --env production",
  "watch --json",
]).action(async (flag, options) => (await import("./commands/history")).watch(flag, options));

program.commandsGroup("Metrics, experiments and guarded rollouts:");

addMeasuringCommands(program);

program.commandsGroup("Flags as code:");

const flagsAsCode = () => import("./commands/flags-as-code");

command("export", "Print the project as one document", ofProject, [
  "export > flags.json",
  "export --yaml > flags.yaml",
])
  .addOption(new Option("--yaml", "print YAML").conflicts("json"))
  .action(async (options) => (await flagsAsCode()).exportProject(options));

command(
  "plan <file>",
  "Say what applying a document would change",
  [...ofProject, ...ofPlanning],
  ["plan flags.yaml --prune"],
)
  .addHelpText("after", "\nIt exits with 0 for no change, 2 for changes and 1 for an error.")
  .action(async (file, options) => (await flagsAsCode()).plan(file, options));

command(
  "apply <file>",
  "Make the project match a document",
  [...ofProject, ...ofPlanning, ...ofWriting, yes],
  ["apply flags.yaml", 'apply flags.yaml --prune --revision 41 --comment "Spring clean"'],
)
  .option(
    "--revision <number>",
    "refuse unless the project is still as in the plan that gave this",
    wholeNumberFrom(0),
  )
  .action(async (file, options) => (await flagsAsCode()).apply(file, options));

command(
  "import <file>",
  "Bring in flags from Unleash or LaunchDarkly",
  [...ofEnvironment, ...ofWriting, yes],
  ["import features.json --env staging --dry-run"],
)
  .addOption(
    new Option("--format <vendor>", "if the file does not show it").choices(["unleash", "launchdarkly"]),
  )
  .option("--source-env <name>", "which of the file's environments to read")
  .option("--client-visible", "let client keys see the new flags")
  .action(async (file, options) => (await import("./commands/import")).importFile(file, options));

command(
  "schema",
  "Print the document's JSON Schema, for editors",
  [json],
  ["schema > flags.schema.json"],
).action(async () => (await flagsAsCode()).schema());

program.commandsGroup("Your team:");

addProposalCommands(
  command(
    "proposals",
    "Review the changes that wait for approval or for their time",
    [],
    ["proposals list", 'proposals approve 3f2a --comment "Looks right"', "proposals apply 3f2a"],
  ).addHelpText(
    "after",
    "\nName a proposal by its id or its address, or a pending one by the start of its id.",
  ),
);

addWebhookCommands(
  command(
    "webhooks",
    "Tell Slack or your own server of changes",
    [],
    [
      "webhooks list",
      "webhooks add --name releases --env production --event flag < slack-address.txt",
      "webhooks test releases",
      "webhooks deliveries 3f2a",
    ],
  ).addHelpText(
    "after",
    "\nName a webhook by its name, its host or the start of its id, and a delivery by the start of its id.",
  ),
);

command(
  "storage",
  "Show the database's size, or set how long the workspace keeps its records",
  [...ofProject, dryRun, comment, yes],
  ["storage", "storage --keep-days 365 --dry-run"],
)
  .option(
    "--keep-days <days>",
    "delete older versions, audit entries and settled proposals",
    wholeNumberFrom(1),
  )
  .addOption(new Option("--keep-all", "delete none of them").conflicts("keepDays"))
  .action(async (options) => (await import("./commands/storage")).storage(options));

program.commandsGroup("Your code:");

command("types", "Write TypeScript declarations of the flags", ofProject, ["types --out src/burgee.d.ts"])
  .option("-o, --out <file>", "a .d.ts file; otherwise they are printed")
  .option("--client-visible", "only the flags that client keys see")
  .action(async (options) => (await import("./commands/types")).types(options));

command("refs [folder]", "Find each flag in the code, beside the stale list", ofEnvironment, [
  "refs",
  "refs src --days 14",
])
  .option("--days <count>", "how far back to judge staleness", wholeNumberFrom(1), 30)
  .action(async (folder = ".", options) => (await import("./commands/refs")).refs(folder, options));
