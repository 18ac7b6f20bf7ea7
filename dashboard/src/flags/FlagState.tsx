// What a flag does in one environment: at a glance, and as a sentence.

import type { EnvironmentFlag } from "../api/types";
import { plural } from "../lib/format";
import { toJson } from "../lib/json";
import { Value } from "../ui/values";
import { describeServing, isOn, liveRules } from "./serving";

const serves = (value: unknown) =>
  value && typeof value === "object" ? "one value" : `serves ${toJson(value)}`;

function detailOf(flag: EnvironmentFlag): string {
  if (flag.status === "archived") return "";
  if (!isOn(flag) && flag.offValue !== false) return serves(flag.offValue);
  if (!isOn(flag)) return flag.masterEnabled ? "" : "by master switch";
  if (flag.rollout) return `rollout at ${flag.rollout.rolloutPercent}%`;
  const { rules, catchAll } = liveRules(flag, Date.now());
  if (rules.length > 0) return plural(flag.rules.length, "rule");
  if (catchAll?.split) return "a split";
  if (flag.experimentId && !catchAll) return "experiment";
  if (flag.prerequisites.length > 0) return plural(flag.prerequisites.length, "prerequisite");
  if (flag.mutexGroup !== null) return "mutex group";
  return serves(catchAll ? catchAll.value : flag.defaultValue);
}

export function FlagState({ flag }: { flag: EnvironmentFlag }) {
  const state = flag.status === "archived" ? "Archived" : isOn(flag) ? "On" : "Off";
  const detail = detailOf(flag);
  return (
    <span className="flag-state" data-state={state} data-withheld={detail === serves(false)}>
      <b>{state}</b>{" "}
      <span className="hint truncate" title={detail}>
        {detail}
      </span>
    </span>
  );
}

export function Serving({ flag }: { flag: EnvironmentFlag }) {
  return describeServing(flag, Date.now()).map((phrase, index) =>
    typeof phrase === "string" ? phrase : <Value key={index} value={phrase.value} />,
  );
}
