// Questions go to standard error, so that standard output holds only the result.

import { Failure } from "../failure";
import { safe } from "./output";

export const canAsk = () => Boolean(process.stdin.isTTY && process.stderr.isTTY && !process.env.CI);

const prompts = () => import("@clack/prompts");
const output = process.stderr;

function answered<T>(answer: T | symbol): T {
  if (typeof answer === "symbol") throw new Failure("Cancelled. Nothing was changed.");
  return answer;
}

export async function askText(message: string) {
  return answered<string>(await (await prompts()).text({ message, output }));
}

export async function askSecret(message: string) {
  return answered<string>(await (await prompts()).password({ message, output }));
}

export async function choose<T extends { key: string; name: string }>(message: string, choices: T[]) {
  const options = choices.map(({ key, name }, value) => ({ value, label: safe(key), hint: safe(name) }));
  return choices[answered<number>(await (await prompts()).select({ message, options, output }))];
}

/** Fails unless the person agrees. Where nobody can be asked, running the command was the agreement. */
export async function confirm(message: string, { yes }: { yes?: boolean }) {
  if (yes || !canAsk()) return;
  const answer = await (await prompts()).confirm({ message: safe(message), initialValue: false, output });
  answered(answer || Symbol("declined"));
}
