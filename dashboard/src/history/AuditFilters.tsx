import { useSearchParams } from "react-router";
import type { Environment } from "../api/types";
import { optionLabel } from "../app/EnvironmentName";
import { words } from "../lib/format";
import { useDebounced, useSearchParam } from "../lib/hooks";
import { Button, Field, Input, Select } from "../ui/controls";

const TYPING_PAUSE_MS = 300;
const FILTERS = ["actor", "action", "key", "envId", "from", "to"];

const ACTIONS = {
  project: {
    flag: "Flags and configs",
    "flag.switched_off": "Switched off",
    "flag.switched_on": "Switched on",
    segment: "Segments",
    metric: "Metrics",
    experiment: "Experiments",
    rollout: "Guarded rollouts",
    proposal: "Proposals",
    "proposal.bypassed": "Applied without approval",
    "proposal.failed": "Failed schedules",
    environment: "Environments",
    "environment.unprotected": "Protection lifted",
    key: "SDK keys",
    project: "The project",
  },
  workspace: {
    member: "Members",
    token: "API tokens",
    feature_flag: "Workspace flags",
    project: "Projects",
    workspace: "The workspace",
  },
};

/** A day in the viewer's time zone begins and ends at other times than the same date in UTC. */
function instant(date: string | null, time: string) {
  const moment = new Date(`${date}T${time}`);
  return Number.isNaN(moment.getTime()) ? undefined : moment.toISOString();
}

/** The filters in the address, as the audit routes take them. */
export function useAuditQuery() {
  const [current] = useSearchParams();
  const params = new URLSearchParams(useDebounced(current.toString(), TYPING_PAUSE_MS));
  const text = (name: string) => params.get(name)?.trim() || undefined;
  return {
    actor: text("actor"),
    action: text("action"),
    key: text("key"),
    envId: text("envId"),
    from: instant(params.get("from"), "00:00:00"),
    to: instant(params.get("to"), "23:59:59.999"),
  };
}

function Typed({
  name,
  label,
  ...input
}: {
  name: string;
  label: string;
  type?: string;
  placeholder?: string;
}) {
  const [value, setValue] = useSearchParam(name);
  return (
    <Field label={label}>
      <Input {...input} value={value} onChange={setValue} />
    </Field>
  );
}

/** Without `environments`, they are a workspace's. */
export function AuditFilters({ environments }: { environments?: Environment[] }) {
  const [params, setParams] = useSearchParams();
  const [action, setAction] = useSearchParam("action");
  const [envId, setEnvId] = useSearchParam("envId");
  const actions: Record<string, string> = {
    "": "Anything",
    ...ACTIONS[environments ? "project" : "workspace"],
  };
  return (
    <div className="audit-filters" role="search" aria-label="Filters">
      <Field label="What">
        <Select
          value={action}
          options={Object.entries({ ...actions, [action]: actions[action] ?? words(action) })}
          onChange={setAction}
        />
      </Field>
      {environments && (
        <Field label="Where">
          <Select
            value={envId}
            options={[["", "Anywhere"], ...environments.map((env) => [env.id, optionLabel(env)] as const)]}
            onChange={setEnvId}
          />
        </Field>
      )}
      <Typed
        name="key"
        label={environments ? "Flag or segment" : "Workspace flag"}
        placeholder="Its whole key"
      />
      <Typed name="actor" label="Who" placeholder="Email or token name" />
      <Typed name="from" label="From" type="date" />
      <Typed name="to" label="To" type="date" />
      {FILTERS.some((name) => params.has(name)) && (
        <Button onClick={() => setParams({}, { replace: true, preventScrollReset: true })}>
          Clear filters
        </Button>
      )}
    </div>
  );
}
