import { distance } from "fastest-levenshtein";

export { Failure } from "../../scripts/lib/command.js";

/** ` Did you mean "dark-mode"?`, or nothing if no known name is close. */
export function suggestion(typed: string, known: string[]): string {
  const wanted = typed.toLowerCase();
  const [closest] = known
    .map((name) => ({ name, edits: distance(wanted, name.toLowerCase()) }))
    .filter(
      ({ name, edits }) => edits <= Math.max(2, wanted.length / 3) || name.toLowerCase().includes(wanted),
    )
    .toSorted((a, b) => a.edits - b.edits);
  return closest ? ` Did you mean "${closest.name}"?` : "";
}

/** The innermost cause, which for a failed connection is the only one that says anything. */
export function causeOf(error: unknown): string {
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  return error.cause ? causeOf(error.cause) : error.message;
}
