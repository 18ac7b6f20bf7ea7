import { projectFlags } from "../instance/flags";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { StaleFlag } from "../instance/types";
import { findMentions, type Mention } from "../project/mentions";
import { counted, listed, note, printJson, printTable, toned } from "../terminal/output";
import { withProgress } from "../terminal/progress";

/** In the order that they are listed. */
const FINDINGS = {
  archived: toned("red", "archived, still in code"),
  stale: toned("yellow", "stale, still in code"),
  unmentioned: toned("yellow", "in no code"),
  used: toned("green", "in use"),
};

interface FlagUses {
  key: string;
  finding: keyof typeof FINDINGS;
  stale: StaleFlag | null;
  mentions: Mention[];
}

function staleness({ stale }: FlagUses) {
  if (!stale) return "";
  return stale.reason === "not_evaluated" ? "never evaluated" : `always ${stale.value}`;
}

export async function refs(folder: string, options: ScopeOptions & { days: number }) {
  const scope = new Scope(options);
  const path = await scope.projectPath();
  const query = { days: options.days, environment: (await scope.namedEnvironment())?.key };
  const [flags, staleFlags] = await Promise.all([
    projectFlags(scope),
    scope.api.call("GET /projects/{projectId}/stale-flags", { path, query }),
  ]);
  const search = await withProgress("Searching the code", () =>
    findMentions(
      folder,
      flags.map(({ key }) => key),
    ),
  );
  const staleByKey = new Map(staleFlags.map((flag) => [flag.key, flag]));

  const order = Object.keys(FINDINGS);
  const uses = flags
    .flatMap(({ key, status }): FlagUses[] => {
      const found = { key, mentions: search.mentions.get(key) ?? [], stale: staleByKey.get(key) ?? null };
      if (found.mentions.length === 0)
        return status === "archived" ? [] : [{ ...found, finding: "unmentioned" }];
      if (status === "archived") return [{ ...found, finding: "archived" }];
      return [{ ...found, finding: found.stale ? "stale" : "used" }];
    })
    .toSorted((a, b) => order.indexOf(a.finding) - order.indexOf(b.finding));
  if (options.json)
    return printJson({ filesSearched: search.filesSearched, unread: search.unread, flags: uses });

  printTable(
    ["key", "finding", `last ${options.days} days`, "where"],
    uses.flatMap((flag) => {
      const places = flag.mentions.map(({ file, line }) => `${file}:${line}`);
      return (places.length > 0 ? places : [""]).map((place) => [
        flag.key,
        FINDINGS[flag.finding],
        staleness(flag),
        place,
      ]);
    }),
  );
  note(`Searched ${counted(search.filesSearched, "file")}. A key that code builds from pieces is not found.`);
  if (search.unread.length > 0) note(`Too large or unreadable: ${listed(search.unread)}`);
}
