// The server's complaints about a draft, each shown beside the control that its path names.

import { createContext, use } from "react";

export const ProblemsContext = createContext<Record<string, string>>({});

/** Shows the problems at or under a path, but for those whose remainder matches `except`. */
export function Problems({ at, except }: { at: string; except?: RegExp }) {
  return Object.entries(use(ProblemsContext)).map(([path, message]) => {
    const rest = path.slice(at.length);
    if (!path.startsWith(at) || !/^($|[.[/])/.test(rest) || except?.test(rest)) return null;
    const place = rest.replace(/^\./, "");
    return (
      <p key={path} className="problem" role="alert">
        {place && !place.startsWith("$") && `${place}: `}
        {message}
      </p>
    );
  });
}
