// Draws only the rows in view, so its cost does not grow with the project.

import { useWindowVirtualizer } from "@tanstack/react-virtual";
import { ArrowDown, ArrowUp } from "lucide-react";
import { type CSSProperties, useState } from "react";
import type { EnvironmentFlag, StaleFlag, Usage } from "../api/types";
import { EnvironmentName } from "../app/EnvironmentName";
import { useCanInProject, useProject } from "../app/scope";
import { EnvironmentSwitchDialog } from "../flags/SwitchDialogs";
import type { Editing } from "../ui/values";
import type { Column } from "./columns";
import { FlagCells, type Wish } from "./FlagRow";

const ROW_HEIGHT = 58;

interface HeadingProps {
  /** The order that a first press gives. */
  first: string;
  className: string;
  title?: string;
  sort: Editing<string>;
  children: string;
}

function SortHeading({ first, className, title, sort, children }: HeadingProps) {
  const second = first.startsWith("-") ? first.slice(1) : `-${first}`;
  const isSorted = sort.value === first || sort.value === second;
  const descends = sort.value.startsWith("-");
  const Arrow = descends ? ArrowDown : ArrowUp;
  return (
    <div
      role="columnheader"
      className={className}
      aria-sort={isSorted ? (descends ? "descending" : "ascending") : undefined}
    >
      <button
        type="button"
        className="sort"
        title={title}
        onClick={() => sort.onChange(sort.value === first ? second : first)}
      >
        {children} {isSorted && <Arrow aria-hidden />}
      </button>
    </div>
  );
}

function Tick({ label, value, onChange }: Editing<boolean> & { label: string }) {
  return (
    <label className="checkbox" title={label}>
      <input type="checkbox" checked={value} onChange={(event) => onChange(event.target.checked)} />
      <span className="visually-hidden">{label}</span>
    </label>
  );
}

interface TableProps {
  flags: EnvironmentFlag[];
  columns: Column[];
  usage?: Usage;
  stale: Map<string, StaleFlag>;
  sort: Editing<string>;
  /** By id. */
  selection: Editing<ReadonlySet<string>>;
}

export function FlagTable({ flags, columns, usage, stale, sort, selection }: TableProps) {
  const { env: current } = useProject();
  const canEdit = useCanInProject("editor");
  const [body, setBody] = useState<HTMLElement | null>(null);
  // Held here, since a row is gone once it scrolls out of view.
  const [wish, setWish] = useState<Wish>();
  const scrollMargin = body ? body.getBoundingClientRect().top + scrollY : 0;
  const rows = useWindowVirtualizer({
    count: flags.length,
    estimateSize: () => ROW_HEIGHT,
    overscan: 4,
    scrollMargin,
  });
  const wishedColumn = columns.find(({ env }) => env.id === wish?.envId);
  const wishedFlag = wish && wishedColumn?.flags?.get(wish.key);

  return (
    <div className="flag-table" style={{ "--environments": columns.length } as CSSProperties}>
      <div role="table" aria-label="Flags and configs" aria-rowcount={flags.length + 1}>
        <div role="row" aria-rowindex={1} className="flag-row heading">
          {canEdit && (
            <div role="columnheader" className="tick">
              <Tick
                label="Select all"
                value={flags.every(({ id }) => selection.value.has(id))}
                onChange={(on) => selection.onChange(new Set(on ? flags.map(({ id }) => id) : []))}
              />
            </div>
          )}
          <SortHeading first="name" className="identity" sort={sort}>
            Name
          </SortHeading>
          {columns.map(({ env }) => (
            <div key={env.id} role="columnheader" className="env" data-current={env === current}>
              <EnvironmentName env={env} />
            </div>
          ))}
          <SortHeading
            first="-changed"
            className="changed"
            title={`Its details, or its state in ${current.name}`}
            sort={sort}
          >
            Changed
          </SortHeading>
          <SortHeading first="-usage" className="usage" title={`Evaluations in ${current.name}`} sort={sort}>
            Use in 14 days
          </SortHeading>
        </div>
        <div role="rowgroup" ref={setBody} style={{ height: rows.getTotalSize() }}>
          {rows.getVirtualItems().map(({ index, start }) => {
            const flag = flags[index];
            const isSelected = selection.value.has(flag.id);
            return (
              <div
                key={flag.id}
                role="row"
                aria-rowindex={index + 2}
                className="flag-row"
                data-selected={isSelected}
                style={{ height: ROW_HEIGHT, top: start - scrollMargin }}
              >
                {canEdit && (
                  <div role="cell" className="tick">
                    <Tick
                      label={`Select ${flag.name}`}
                      value={isSelected}
                      onChange={() =>
                        selection.onChange(selection.value.symmetricDifference(new Set([flag.id])))
                      }
                    />
                  </div>
                )}
                <FlagCells
                  flag={flag}
                  columns={columns}
                  usage={usage}
                  stale={stale.get(flag.id)}
                  onSwitch={setWish}
                />
              </div>
            );
          })}
        </div>
      </div>
      {wishedFlag && (
        <EnvironmentSwitchDialog
          flag={wishedFlag}
          env={wishedColumn!.env}
          on={wish.on}
          onClose={() => setWish(undefined)}
        />
      )}
    </div>
  );
}
