import { useQuery } from "@tanstack/react-query";
import { Flag, Plus, SearchX } from "lucide-react";
import { useMemo, useState } from "react";
import { Link } from "react-router";
import { useCounts } from "../api/hooks";
import type { EnvironmentFlag } from "../api/types";
import { useCanInProject, useProject } from "../app/scope";
import { flagsQuery } from "../flags/data";
import { NewFlag } from "../flags/NewFlag";
import { isOn } from "../flags/serving";
import { useStaleFlags } from "../flags/staleness";
import { count } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { Input, Select } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Empty, Loaded } from "../ui/feedback";
import { Page } from "../ui/page";
import { BulkActions } from "./BulkActions";
import { ColumnChoice, ColumnErrors, useColumns } from "./columns";
import { FlagTable } from "./FlagTable";
import { byText, search, sorted, SORTS, toEntry } from "./search";
import { totalUsage } from "./usage";

const KINDS = [
  ["", "Flags and configs"],
  ["flag", "Flags"],
  ["config", "Configs"],
] as const;

const statusesIn = (place: string) =>
  [
    ["active", "Not archived"],
    ["on", `On in ${place}`],
    ["off", `Off in ${place}`],
    ["stale", "Stale"],
    ["archived", "Archived"],
  ] as const;

function matchesStatus(flag: EnvironmentFlag, status: string, isStale: boolean): boolean {
  if (status === "archived" || flag.status === "archived") return status === flag.status;
  if (status === "stale") return isStale;
  return status === "active" || isOn(flag) === (status === "on");
}

function Flags({ flags }: { flags: Map<string, EnvironmentFlag> }) {
  const { projectId, env, path } = useProject();
  const [query, setQuery] = useSearchParam("q");
  const [kind, setKind] = useSearchParam("kind");
  const [tag, setTag] = useSearchParam("tag");
  const [status, setStatus] = useSearchParam("status", "active");
  const [sort, setSort] = useSearchParam("sort", "name");
  const [selectedIds, select] = useState<ReadonlySet<string>>(new Set());
  const columns = useColumns();
  const stale = useStaleFlags();
  const usage = useCounts("GET /projects/{projectId}/usage", {
    projectId,
    query: { environment: env.key },
  }).data;

  const entries = useMemo(
    () => sorted([...flags.values()], sort, (key) => totalUsage(usage, key)).map(toEntry),
    [flags, sort, usage],
  );
  const tags = useMemo(
    () => [...new Set(flags.values().flatMap((flag) => flag.tags))].toSorted(byText),
    [flags],
  );
  const matching = search(entries, query)
    .filter((flag) => (!kind || flag.kind === kind) && (!tag || flag.tags.includes(tag)))
    .filter((flag) => matchesStatus(flag, status, stale.has(flag.id)));
  // What a filter hides is never acted on.
  const selected = matching.filter(({ id }) => selectedIds.has(id));
  const tagOptions = tag && !tags.includes(tag) ? [...tags, tag] : tags;

  return (
    <div className="stack">
      <search className="row filters">
        <Input
          type="search"
          className="search"
          aria-label="Search"
          placeholder="Search by name, key or #tag"
          value={query}
          onChange={setQuery}
        />
        <Select aria-label="Kind" value={kind} options={KINDS} onChange={setKind} />
        <Select aria-label="Status" value={status} options={statusesIn(env.name)} onChange={setStatus} />
        <Select aria-label="Tag" value={tag} options={[["", "Any tag"], ...tagOptions]} onChange={setTag} />
        <Select aria-label="Sort by" value={sort} options={SORTS} onChange={setSort} />
        <ColumnChoice />
        <span className="hint push" role="status">
          {count(matching.length)} of {count(flags.size)}
        </span>
      </search>
      <ColumnErrors columns={columns} />
      {matching.length > 0 ? (
        <FlagTable
          flags={matching}
          columns={columns}
          usage={usage}
          stale={stale}
          sort={{ value: sort, onChange: setSort }}
          selection={{ value: selectedIds, onChange: select }}
        />
      ) : (
        <Empty
          icon={SearchX}
          title="Nothing matches"
          action={<Link to={path("flags")}>Clear the filters</Link>}
        >
          Try fewer words, or another kind, status or tag.
        </Empty>
      )}
      <BulkActions flags={selected} tags={tags} onClear={() => select(new Set())} />
    </div>
  );
}

export function FlagList() {
  const query = useQuery(flagsQuery(useProject().envId));
  const create = useCanInProject("editor") && (
    <Opens look="primary" icon={Plus} dialog={(close) => <NewFlag onClose={close} />}>
      New flag
    </Opens>
  );
  return (
    <Page title="Flags and configs" actions={create}>
      <Loaded query={query}>
        {(flags) =>
          flags.size > 0 ? (
            <Flags flags={flags} />
          ) : (
            <Empty icon={Flag} title="No flags yet">
              A flag turns a feature on for some people without a deploy. A config does the same for a
              setting.
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
