import { Link } from "react-router";
import type { EnvironmentFlag, StaleFlag, Usage } from "../api/types";
import { holds, projectPath, useMe, useProject } from "../app/scope";
import { FlagState } from "../flags/FlagState";
import { staleReason } from "../flags/staleness";
import { letsNobodyIn } from "../insights/Unreachable";
import { count, dateTime } from "../lib/format";
import { Switch } from "../ui/controls";
import { Badge, When } from "../ui/feedback";
import type { Column } from "./columns";
import { dailyUsage, Sparkline } from "./usage";

const SHOWN_TAGS = 2;

/** Someone has asked for a switch to move, and has yet to confirm it. */
export interface Wish {
  envId: string;
  key: string;
  on: boolean;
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
        {flag.rollout && <Badge tone="accent">Rollout</Badge>}
        {flag.experimentId &&
          (letsNobodyIn(flag) ? (
            <Badge tone="warn">Experiment blocked</Badge>
          ) : (
            <Badge tone="accent">Experiment</Badge>
          ))}
        {stale && (
          <Badge tone="warn" title={staleReason(stale)}>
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

interface RowProps {
  flag: EnvironmentFlag;
  columns: Column[];
  usage?: Usage;
  stale?: StaleFlag;
  onSwitch: (wish: Wish) => void;
}

/** The cells of a flag's row, after its tick box. */
export function FlagCells({ flag, columns, usage, stale, onSwitch }: RowProps) {
  const { project, envId } = useProject();
  const me = useMe();
  return (
    <>
      <Identity flag={flag} stale={stale} />
      {columns.map(({ env, flags }) => {
        const state = flags?.get(flag.key);
        const canSwitch =
          flag.status === "active" && holds(me, "editor", { projectId: project.id, envId: env.id });
        return (
          <div key={env.id} role="cell" className="env" data-current={env.id === envId}>
            {state && canSwitch && (
              <Switch
                label={`${flag.name} in ${env.name}`}
                checked={state.enabled}
                isOverridden={!state.masterEnabled}
                onChange={(on) => onSwitch({ envId: env.id, key: flag.key, on })}
              />
            )}
            {state && (
              <Link to={projectPath(project, env, "flags", flag.key)}>
                <FlagState flag={state} />
              </Link>
            )}
          </div>
        );
      })}
      <div role="cell" className="changed hint">
        <When at={flag.updatedAt} />
      </div>
      <div role="cell" className="usage">
        {usage && <Sparkline daily={dailyUsage(usage, flag.key)} />}
      </div>
    </>
  );
}
