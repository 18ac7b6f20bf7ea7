// The options that commands share. Each command lists those that it heeds, so that no option is silently ignored.

import { InvalidArgumentError, Option } from "commander";

export const json = new Option("--json", "print JSON");
export const project = new Option("-p, --project <key or id>", "the project, or BURGEE_PROJECT");
export const environment = new Option("-e, --env <key or id>", "the environment, or BURGEE_ENV");
export const yes = new Option("-y, --yes", "do not ask first");

export const ofProject = [project, new Option("--url <address>", "the instance, or BURGEE_URL"), json];
export const ofEnvironment = [environment, ...ofProject];

export const comment = new Option("-m, --comment <why>", "kept in the audit log");
export const dryRun = new Option("--dry-run", "say what would change, and save nothing");

export const ofWriting = [
  dryRun,
  comment,
  new Option("--at <time>", "make the change then, as in 2027-03-01T09:00:00+01:00"),
  new Option("--propose", "ask for a review, even where none is needed"),
];

export const ofPlanning = [
  new Option("--prune", "also delete the flags, segments, metrics and environments that the file lacks"),
  new Option("--switch-on", "let the file switch on flags that are off"),
];

export const repeatable = (value: string, earlier: string[] = []) => [...earlier, value];

export const wholeNumberFrom = (least: number) => (text: string) => {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
};

export function positiveNumber(text: string) {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Give a number above 0.");
}
