// Draws only the rows in view, so its cost does not grow with the project.

import { useWindowVirtualizer } from "@tanstack/react-virtual";
import { useState } from "react";
import { Link } from "react-router";
import type { Environment, EnvironmentFlag, StaleFlag, Usage } from "../api/types";
import { projectPath, useProject } from "../app/scope";
import { count, dateTime, plural } from "../lib/format";
import { Badge } from "../ui/feedback";
import { FlagState } from "./FlagState";

const ROW_HEIGHT = 58;
const SHOWN_TAGS = 2;

interface TableProps {
  flags: EnvironmentFlag[];
  columns: { env: Environment; flags?: Map<string, EnvironmentFlag> }[];
  usage?: Usage;
  stale: Map<string, StaleFlag>;
}

function Sparkline({ daily }: { daily: number[] }) {
  const peak = Math.max(...daily, 1);
  const total = daily.reduce((sum, day) => sum + day, 0);
  const height = (day: number) => 1 + Math.ceil((day / peak) * 19);
  return (
    <>
      <svg className="sparkline" viewBox={`0 0 ${daily.length * 5} 20`} aria-hidden>
        {daily.map((day, index) => (
          <rect
            key={index}
            x={index * 5}
            y={20 - height(day)}
            width={3.5}
            height={height(day)}
            data-used={day > 0}
          />
        ))}
      </svg>
      <span className="hint" title={plural(total, "evaluation")}>
        {total.toLocaleString("en", { notation: "compact" })}
      </span>
    </>
  );
}

function Identity({ flag, stale }: { flag: EnvironmentFlag; stale?: StaleFlag }) {
  const { path } = useProject();
  const { name, key, tags } = flag;
  return (
    <div role="rowheader" className="identity">
      <div className="row nowrap">
        <Link className="truncate" to={path("flags", key)}>
          {name}
        </Link>
        {flag.kind === "config" && <Badge>Config</Badge>}
        {flag.scheduledAt && (
          <Badge tone="accent" title={dateTime(flag.scheduledAt)}>
            Scheduled
          </Badge>
        )}
        {flag.experimentId && <Badge tone="accent">Experiment</Badge>}
        {stale && (
          <Badge
            tone="warn"
            title={
              stale.reason === "not_evaluated"
                ? "Not evaluated for 30 days"
                : `Has served only ${stale.value} for 30 days`
            }
          >
            Stale
          </Badge>
        )}
      </div>
      <div className="hint truncate">
        {name === key ? (flag.description ?? flag.type) : <code>{key}</code>}
        {tags.slice(0, SHOWN_TAGS).map((tag) => (
          <span key={tag} className="tag">
            {tag}
          </span>
        ))}
        {tags.length > SHOWN_TAGS && ` +${count(tags.length - SHOWN_TAGS)}`}
      </div>
    </div>
  );
}

export function FlagTable({ flags, columns, usage, stale }: TableProps) {
  const { project, envId } = useProject();
  const [body, setBody] = useState<HTMLElement | null>(null);
  const scrollMargin = body ? body.getBoundingClientRect().top + scrollY : 0;
  const rows = useWindowVirtualizer({
    count: flags.length,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
    scrollMargin,
  });
  const daily = (key: string, { flags, dates }: Usage) =>
    Object.hasOwn(flags, key) ? flags[key] : dates.map(() => 0);

  return (
    <div className="flag-table" role="table" aria-label="Flags and configs" aria-rowcount={flags.length + 1}>
      <div role="row" aria-rowindex={1} className="flag-row heading">
        <div role="columnheader" className="identity">
          Name
        </div>
        {columns.map(({ env }) => (
          <div key={env.id} role="columnheader" className="env truncate" data-current={env.id === envId}>
            {env.name}
          </div>
        ))}
        <div role="columnheader" className="usage">
          Last 14 days
        </div>
      </div>
      <div role="rowgroup" ref={setBody} style={{ height: rows.getTotalSize() }}>
        {rows.getVirtualItems().map(({ index, start }) => {
          const flag = flags[index];
          return (
            <div
              key={flag.id}
              role="row"
              aria-rowindex={index + 2}
              className="flag-row"
              style={{ height: ROW_HEIGHT, top: start - scrollMargin }}
            >
              <Identity flag={flag} stale={stale.get(flag.key)} />
              {columns.map(({ env, flags }) => {
                const state = flags?.get(flag.key);
                return (
                  <div key={env.id} role="cell" className="env" data-current={env.id === envId}>
                    {state && (
                      <Link to={projectPath(project, env, "flags", flag.key)}>
                        <FlagState flag={state} />
                      </Link>
                    )}
                  </div>
                );
              })}
              <div role="cell" className="usage">
                {usage && <Sparkline daily={daily(flag.key, usage)} />}
              </div>
            </div>
          );
        })}
      </div>
    </div>
  );
}
