import { Failure } from "../failure";
import { parseData } from "../files/data";
import { decode, nameOf, readBytes } from "../files/text";
import type { Sent } from "../instance/api";
import { Scope } from "../instance/scope";
import type { ImportReport } from "../instance/types";
import { asWrite, type Outcome, outcomeOf, printOutcome, type WriteOptions } from "../instance/writing";
import { isObject } from "../json";
import { hasChanges } from "../project/plan";
import { type Findings, printFindings } from "../terminal/findings";
import { counted, listed, print, printJson, toned } from "../terminal/output";
import { withProgress } from "../terminal/progress";
import { confirm } from "../terminal/questions";

interface ImportOptions extends WriteOptions {
  format?: string;
  sourceEnv?: string;
  clientVisible?: boolean;
  yes?: boolean;
}

const TELLING_MEMBERS = {
  unleash: ["features", "strategies", "featureStrategies"],
  launchdarkly: ["flags", "flagValues", "items", "variations", "path"],
};

/** The server refuses the other vendor's file, so a wrong guess imports nothing. */
async function guessFormat(bytes: Buffer, file: string) {
  const data = await parseData(decode(bytes, file), file);
  const members = isObject(data) ? Object.keys(data) : [];
  if (members.includes("formatVersion"))
    throw new Failure(`${file} is Burgee's own document. Use \`burgee apply\`.`);
  for (const [format, telling] of Object.entries(TELLING_MEMBERS)) {
    if (telling.some((name) => members.includes(name))) return format;
  }
  throw new Failure(`Cannot tell whose file ${file} is. Give --format unleash or --format launchdarkly.`);
}

function printReport(report: ImportReport & Findings, environment: string) {
  const { imported, segments, skipped, switchedOff, sourceEnvironment } = report;
  const warnings = report.warnings.map(({ code, key, message }) => ({
    message: code === "import" ? `${key}: ${message}` : message,
  }));
  printFindings({ ...report, warnings, markedSummary: hasChanges(report) ? report.markedSummary : [] });
  for (const { type, key, reason } of skipped)
    print(toned("red", "Skipped"), ` the ${type} ${key}: ${reason}`);
  if (switchedOff.length > 0) print(toned("yellow", "On in the file, but off here: "), listed(switchedOff));
  const source = sourceEnvironment ? ` from its ${sourceEnvironment}` : "";
  const counts = `${counted(imported.length, "flag")} and ${counted(segments.length, "segment")}`;
  print(toned("bold", `The file gives ${environment} ${counts}${source}; ${skipped.length} skipped.`));
}

export async function importFile(file: string, options: ImportOptions) {
  // The server reads the bytes themselves, as it does for the dashboard.
  const body = await readBytes(file);
  const format = options.format ?? (await guessFormat(body, nameOf(file)));
  const scope = new Scope(options);
  const environment = await scope.environmentToChange();
  const query = { format, environment: options.sourceEnv, clientVisible: options.clientVisible };
  const send = (activity: string, more: Sent) =>
    withProgress(activity, () =>
      scope.api.send("POST /envs/{envId}/import", {
        ...more,
        path: { envId: environment.id },
        query: { ...query, ...more.query },
        body,
      }),
    );

  const report = (await send("Reading the file", { query: { dryRun: true } })).body as ImportReport &
    Findings;
  if (!options.json) printReport(report, environment.key);
  let result: Outcome = { outcome: hasChanges(report) ? "dry-run" : "unchanged" };
  if (hasChanges(report) && !options.dryRun) {
    await confirm(`Import this into ${environment.key}?`, { yes: options.yes || options.json });
    result = await outcomeOf(scope, await send("Importing", asWrite(options)));
  }
  if (options.json) printJson({ ...report, dryRun: Boolean(options.dryRun), ...result });
  else printOutcome(result);
}
