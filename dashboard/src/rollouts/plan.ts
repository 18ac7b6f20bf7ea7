// A rollout's steps: the usual ones, and how they are worded.

import type { Rollout } from "../api/types";
import { plural } from "../lib/format";
import type { Tone } from "../ui/feedback";

export type Step = Required<Rollout["steps"][number]>;

export const HOLDS = [10, 60, 300, 900, 3600, 4 * 3600, 86_400, 3 * 86_400, 7 * 86_400];

const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;

/** The last step is the longest wait for people, since it is the last chance to see harm. */
export const USUAL_STEPS: Step[] = [
  { percent: 5, holdSeconds: 900, minPeople: 100 },
  { percent: 25, holdSeconds: 900, minPeople: 250 },
  { percent: 50, holdSeconds: 3600, minPeople: 1000 },
];

/** In the largest unit that divides it. */
export function duration(seconds: number): string {
  const [unit, length] = UNITS.find(([, size]) => seconds % size === 0) ?? ["second", 1];
  return plural(seconds / length, unit);
}

export const isLive = ({ status }: Rollout) => status === "running" || status === "paused";

export function statusOf({ status, cause }: Rollout): { label: string; tone?: Tone } {
  if (status === "running")
    return cause ? { label: "Held", tone: "warn" } : { label: "Running", tone: "accent" };
  if (status === "paused") return { label: "Paused", tone: "warn" };
  if (status === "completed") return { label: "Completed", tone: "good" };
  return { label: "Rolled back", tone: cause === "harm" ? "bad" : undefined };
}
