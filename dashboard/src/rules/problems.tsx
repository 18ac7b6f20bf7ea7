// The server's complaints about a draft, each shown beside the control that its path names.

import { createContext, use } from "react";
import type { FieldProblem } from "../api/client";
import type { ValueType } from "../api/types";
import { capitalised } from "../lib/format";
import { Problem } from "../ui/parsed";
import { type Labelled, ValueInput } from "../ui/values";

export const ProblemsContext = createContext<FieldProblem[]>([]);

/** The problems at or under a path, but for those whose remainder matches `except`. */
function useProblemsAt(at: string, except?: RegExp): FieldProblem[] {
  return use(ProblemsContext).flatMap(({ path, message, pointer }) => {
    const rest = path.slice(at.length);
    if (!path.startsWith(at) || !/^($|[.[/])/.test(rest) || except?.test(rest)) return [];
    const place = rest.replace(/^\./, "");
    const isPlaced = place && !place.startsWith("$");
    return { path, pointer, message: isPlaced ? `${place}: ${message}` : capitalised(message) };
  });
}

export function Problems({ at, except }: { at: string; except?: RegExp }) {
  return useProblemsAt(at, except).map(({ message }, index) => <Problem key={index}>{message}</Problem>);
}

/** A value that a flag serves, with the problems at its path. */
export function CheckedValueInput({ at, ...input }: Labelled<unknown> & { at: string; type: ValueType }) {
  return (
    <>
      <ValueInput {...input} complaints={useProblemsAt(at)} />
      <Problems at={at} />
    </>
  );
}
