import type { EnvironmentFlag } from "../api/types";
import { plural } from "../lib/format";
import { toJson } from "../lib/json";

function describe(flag: EnvironmentFlag): [state: string, detail: string] {
  if (flag.status === "archived") return ["Archived", ""];
  if (!flag.masterEnabled) return ["Off", "everywhere"];
  if (!flag.enabled) return ["Off", "here"];
  if (flag.rules.length > 0) return ["On", plural(flag.rules.length, "rule")];
  if (flag.experimentId) return ["On", "experiment"];
  return ["On", flag.type === "json" ? "no rules" : `serves ${toJson(flag.defaultValue)}`];
}

/** A flag's state in one environment, at a glance. */
export function FlagState({ flag }: { flag: EnvironmentFlag }) {
  const [state, detail] = describe(flag);
  return (
    <span className="state" data-state={state}>
      <b>{state}</b> <span className="truncate">{detail}</span>
    </span>
  );
}
