import { useQueries, useQuery } from "@tanstack/react-query";
import { Flag, Plus, SearchX } from "lucide-react";
import { useMemo } from "react";
import { useCounts } from "../api/hooks";
import type { EnvironmentFlag } from "../api/types";
import { useCan, useProject } from "../app/scope";
import { count } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { Input, Select } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Empty, Loaded } from "../ui/feedback";
import { Page } from "../ui/page";
import { flagsQuery } from "./data";
import { FlagTable } from "./FlagTable";
import { NewFlag } from "./NewFlag";

const MAX_COLUMNS = 3;

const KINDS = [
  ["", "Flags and configs"],
  ["flag", "Flags"],
  ["config", "Configs"],
] as const;

const STATUSES = [
  ["active", "Active"],
  ["on", "Switched on"],
  ["off", "Switched off"],
  ["stale", "Stale"],
  ["archived", "Archived"],
] as const;

const byKey = new Intl.Collator("en", { numeric: true }).compare;

function matchesStatus(flag: EnvironmentFlag, status: string, isStale: boolean): boolean {
  if (status === "archived" || flag.status === "archived") return status === flag.status;
  if (status === "stale") return isStale;
  return status === "active" || (flag.enabled && flag.masterEnabled) === (status === "on");
}

function useColumns(enabled: boolean) {
  const { environments, env } = useProject();
  const first = environments.slice(0, MAX_COLUMNS);
  const shown = first.includes(env) ? first : [...first.slice(0, -1), env];
  const queries = useQueries({ queries: shown.map(({ id }) => ({ ...flagsQuery(id), enabled })) });
  return shown.map((env, index) => ({ env, flags: queries[index].data }));
}

export function FlagList() {
  const { projectId, env } = useProject();
  const [search, setSearch] = useSearchParam("q");
  const [kind, setKind] = useSearchParam("kind");
  const [tag, setTag] = useSearchParam("tag");
  const [status, setStatus] = useSearchParam("status", "active");
  const flags = useQuery(flagsQuery(env.id));
  // The rest waits, so that the rows come first.
  const hasRows = flags.data !== undefined;
  const columns = useColumns(hasRows);
  const usage = useCounts(
    "GET /projects/{projectId}/usage",
    {
      projectId,
      query: { environment: env.key },
    },
    hasRows,
  ).data;
  const staleFlags = useCounts("GET /projects/{projectId}/stale-flags", { projectId }, hasRows).data;

  const stale = useMemo(() => new Map(staleFlags?.map((flag) => [flag.key, flag])), [staleFlags]);
  const all = useMemo(
    () =>
      [...(flags.data?.values() ?? [])]
        .toSorted((a, b) => byKey(a.key, b.key))
        .map((flag) => ({
          flag,
          text: [flag.key, flag.name, flag.description, ...flag.tags].join(" ").toLowerCase(),
        })),
    [flags.data],
  );
  const tags = useMemo(() => [...new Set(all.flatMap(({ flag }) => flag.tags))].toSorted(byKey), [all]);
  const terms = search.toLowerCase().split(/\s+/);
  const matching = all
    .filter(({ text }) => terms.every((term) => text.includes(term)))
    .map(({ flag }) => flag)
    .filter((flag) => (!kind || flag.kind === kind) && (!tag || flag.tags.includes(tag)))
    .filter((flag) => matchesStatus(flag, status, stale.has(flag.key)));

  const create = useCan("editor") && (
    <Opens look="primary" icon={Plus} dialog={(close) => <NewFlag onClose={close} />}>
      New flag
    </Opens>
  );

  return (
    <Page title="Flags and configs" actions={create}>
      <Loaded query={flags}>
        {() =>
          all.length === 0 ? (
            <Empty icon={Flag} title="No flags yet">
              A flag turns a feature on for some people without a deploy. A config does the same for a
              setting.
            </Empty>
          ) : (
            <div className="stack">
              <search className="row">
                <Input
                  type="search"
                  className="search"
                  aria-label="Search"
                  placeholder="Search by name, key or tag"
                  value={search}
                  onChange={setSearch}
                />
                <Select aria-label="Kind" value={kind} options={KINDS} onChange={setKind} />
                <Select aria-label="Status" value={status} options={STATUSES} onChange={setStatus} />
                <Select aria-label="Tag" value={tag} options={[["", "Any tag"], ...tags]} onChange={setTag} />
                <span className="hint push" role="status">
                  {count(matching.length)} of {count(all.length)}
                </span>
              </search>
              {matching.length > 0 ? (
                <FlagTable flags={matching} columns={columns} usage={usage} stale={stale} />
              ) : (
                <Empty icon={SearchX} title="Nothing matches">
                  Try fewer words, or another kind, status or tag.
                </Empty>
              )}
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}
