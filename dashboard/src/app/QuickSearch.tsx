// Finds any flag, segment or page, from anywhere: Ctrl-K, ⌘K or `/`.

import * as Headless from "@headlessui/react";
import { useQuery } from "@tanstack/react-query";
import { Flag, type LucideIcon, Search, SlidersHorizontal, Target, UserSearch } from "lucide-react";
import { use, useEffect, useMemo, useState } from "react";
import { useNavigate } from "react-router";
import { flagsQuery } from "../flags/data";
import { count, words } from "../lib/format";
import { byText, search, toEntry } from "../list/search";
import { segmentsQuery } from "../segments/data";
import type { Closable } from "../ui/dialogs";
import { ErrorNotice } from "../ui/feedback";
import { projectPages, workspacePages } from "./destinations";
import { holds, ProjectContext, projectPath, useCan, useMe, useWorkspace } from "./scope";

const SHOWN_RESULTS = 30;
const SHORTCUT = /Mac|iPhone|iPad/.test(navigator.userAgent) ? "⌘K" : "Ctrl K";

interface Result {
  to: string;
  name: string;
  key: string;
  kind: string;
  icon: LucideIcon;
  description?: string | null;
  tags?: string[];
}

function useEverything() {
  const scope = use(ProjectContext);
  const workspace = useWorkspace();
  const isAdmin = useCan("admin");
  const isProjectAdmin = holds(useMe(), "admin", scope ? { projectId: scope.project.id } : undefined);
  const [envId, enabled] = [scope?.env.id ?? "", scope !== null];
  const flags = useQuery({ ...flagsQuery(envId), enabled });
  const segments = useQuery({ ...segmentsQuery(envId), enabled });

  const entries = useMemo(() => {
    const path = (...rest: string[]) => projectPath(scope!.project, scope!.env, ...rest);
    const pages = [
      ...(scope ? projectPages(isProjectAdmin) : []).map((page) => ({ ...page, to: path(page.path) })),
      ...workspacePages(isAdmin).map((page) => ({ ...page, to: `/workspaces/${workspace.id}/${page.path}` })),
    ].map((page) => ({ ...page, key: "", kind: "Page" }));
    const items = [
      ...[...(flags.data?.values() ?? [])].map(({ key, name, description, tags, kind, status }) => ({
        key,
        name,
        description,
        tags,
        to: path("flags", key),
        kind: status === "archived" ? "Archived" : words(kind),
        icon: kind === "config" ? SlidersHorizontal : Flag,
      })),
      ...(segments.data ?? []).map(({ key, name, description }) => ({
        key,
        name,
        description,
        to: path("segments", key),
        kind: "Segment",
        icon: Target,
      })),
    ];
    return [...pages, ...items.toSorted((a, b) => byText(a.name, b.name))].map(toEntry<Result>);
  }, [scope, workspace.id, isAdmin, isProjectAdmin, flags.data, segments.data]);

  return { entries, isLoading: flags.isLoading || segments.isLoading, error: flags.error ?? segments.error };
}

/** The very name or key first, then those that start with it, then those that hold it. */
function ranked(results: Result[], query: string): Result[] {
  const wanted = query.trim().toLowerCase();
  const closeness = (text: string) =>
    text === wanted ? 3 : text.startsWith(wanted) ? 2 : Number(text.includes(wanted));
  return results
    .map((result) => ({
      result,
      rank: Math.max(closeness(result.name.toLowerCase()), closeness(result.key.toLowerCase())),
    }))
    .toSorted((a, b) => b.rank - a.rank)
    .map(({ result }) => result);
}

function SearchDialog({ onClose }: Closable) {
  const navigate = useNavigate();
  const scope = use(ProjectContext);
  const [query, setQuery] = useState("");
  const { entries, isLoading, error } = useEverything();
  const found = ranked(search(entries, query), query);
  const results = found.slice(0, SHOWN_RESULTS);
  const text = query.trim();
  if (scope && text && !text.startsWith("#") && !isLoading) {
    const to = `${projectPath(scope.project, scope.env, "lookup")}?${new URLSearchParams({ context: text })}`;
    results.push({ to, name: `Look up “${text}”`, key: "", kind: "Person", icon: UserSearch });
  }

  function go(to: string | null) {
    if (to === null) return;
    onClose();
    void navigate(to);
  }

  return (
    <Headless.Dialog open onClose={onClose} className="dialog-layer" aria-label="Search">
      <Headless.DialogPanel className="dialog quick-search">
        <Headless.Combobox value={null} onChange={go} immediate>
          <Headless.ComboboxInput
            autoFocus
            autoComplete="off"
            aria-label="Find a flag, segment or page"
            placeholder="Find a flag, segment or page"
            onChange={(event) => setQuery(event.target.value)}
            onKeyDown={(event) => {
              // The list would take the first Escape for itself, and Tab as a choice.
              if (event.key === "Escape") onClose();
              if (event.key === "Tab") event.preventDefault();
            }}
          />
          <Headless.ComboboxOptions static modal={false} aria-label="Results">
            {results.map(({ to, name, key, kind, icon: Icon }) => (
              <Headless.ComboboxOption key={to} value={to} className="row nowrap">
                <Icon aria-hidden />
                <span className="grow truncate">
                  {name} {key !== name && key && <code className="hint">{key}</code>}
                </span>
                <span className="hint">{kind}</span>
              </Headless.ComboboxOption>
            ))}
          </Headless.ComboboxOptions>
        </Headless.Combobox>
        <ErrorNotice error={error} />
        <p className="hint" role="status">
          {isLoading
            ? "Loading flags…"
            : `${count(found.length)} found${scope ? ` in ${scope.project.name}` : ""}`}
          {found.length > SHOWN_RESULTS && ". Type more to narrow it down."}
        </p>
      </Headless.DialogPanel>
    </Headless.Dialog>
  );
}

function isShortcut(event: KeyboardEvent): boolean {
  if (event.ctrlKey || event.metaKey)
    return event.key.toLowerCase() === "k" && !event.shiftKey && !event.altKey;
  // The path reaches into the JSON editor's shadow root.
  const [target] = event.composedPath();
  const isTyping = target instanceof Element && target.matches("select, :read-write");
  return event.key === "/" && !isTyping;
}

export function QuickSearch() {
  const [isOpen, setOpen] = useState(false);
  useEffect(() => {
    function openOnShortcut(event: KeyboardEvent) {
      if (!isShortcut(event) || document.querySelector('[role="dialog"]')) return;
      event.preventDefault();
      setOpen(true);
    }
    addEventListener("keydown", openOnShortcut);
    return () => removeEventListener("keydown", openOnShortcut);
  }, []);

  return (
    <>
      <button
        type="button"
        className="button search-button"
        aria-keyshortcuts="Control+K Meta+K /"
        onClick={() => setOpen(true)}
      >
        <Search aria-hidden /> Find <kbd>{SHORTCUT}</kbd>
      </button>
      {isOpen && <SearchDialog onClose={() => setOpen(false)} />}
    </>
  );
}
