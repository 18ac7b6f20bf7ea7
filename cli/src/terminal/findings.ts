// Prints the server's account of a change.

import type { DryRun, Phrase } from "../instance/types";
import { toJson } from "../json";
import { brief, counted, listed, print, toned } from "./output";

/** What any route's dry run tells. */
export type Findings = Pick<DryRun, "markedSummary" | "affects" | "examples" | "requiredApprovals"> & {
  warnings: { message: string }[];
};

const MARK_TONES = { added: "green", removed: "red" } as const;

/** The sentences for a change that is not made: "Would switch" for "Switched". */
export const asPlanned = (sentences: Phrase[][]) =>
  sentences.map((phrases) => phrases.map(({ text, planned, mark }) => ({ text: planned ?? text, mark })));

export function printSentences(sentences: Phrase[][], margin = "") {
  for (const phrases of sentences) {
    print(margin, ...phrases.map(({ text, mark }) => toned(mark ? MARK_TONES[mark] : undefined, text)));
  }
}

export const printWarning = (message: string) => print(toned("yellow", "Warning: "), message);

/** For a change that is not made. */
export function printFindings({ markedSummary, warnings, affects, examples, requiredApprovals }: Findings) {
  printSentences(asPlanned(markedSummary));
  for (const { message } of warnings) printWarning(message);
  if (affects.length > 0) print(`Results can change for: ${listed(affects)}`);
  for (const { key, environment, context, request, before, after } of examples) {
    const who = toJson(context) + (request ? ` from ${toJson(request)}` : "");
    print(toned("dim", `  ${key} in ${environment}: ${brief(before)} → ${brief(after)} for ${who}`));
  }
  if (requiredApprovals > 0) print(`It needs ${counted(requiredApprovals, "approval")}.`);
}
