import type { MetricKind } from "../api/types";
import { dateTime } from "../lib/format";
import { showDifference } from "../metrics/data";
import type { Tone } from "../ui/feedback";

export interface Look {
  atMs: number;
  difference: number;
  lower: number;
  upper: number;
}

/** The first intervals can be many times as wide as the last, which they would flatten. They are cut off. */
const MOST_WIDTHS = 3;

function axisFor(looks: Look[]) {
  const { lower, upper } = looks.at(-1)!;
  const room = ((MOST_WIDTHS - 1) / 2) * (upper - lower);
  const bottom = Math.max(lower - room, Math.min(...looks.map((look) => look.lower)));
  const top = Math.min(upper + room, Math.max(...looks.map((look) => look.upper)));
  const margin = (Math.max(0, top) - Math.min(0, bottom)) / 10;
  return { bottom: Math.min(0, bottom) - margin, top: Math.max(0, top) + margin };
}

interface ChartProps {
  title: string;
  kind: MetricKind;
  /** At least two, oldest first. */
  looks: Look[];
  tone?: Tone;
}

/** A difference and its interval over time, against the line of no difference. */
export function IntervalChart({ title, kind, looks, tone }: ChartProps) {
  const [first, last] = [looks[0], looks.at(-1)!];
  const { bottom, top } = axisFor(looks);
  const y = (value: number) => (100 * (top - value)) / (top - bottom);
  const line = (side: "lower" | "upper" | "difference") =>
    looks.map((look) => `${(100 * (look.atMs - first.atMs)) / (last.atMs - first.atMs)},${y(look[side])}`);
  const range = ({ lower, upper }: Look) =>
    `${showDifference(kind, lower)} to ${showDifference(kind, upper)}`;
  // One too near zero would be written over it.
  const ticks = [0, ...[last.lower, last.upper].filter((value) => Math.abs(y(value) - y(0)) > 10)];

  return (
    <figure className="interval-chart" data-tone={tone}>
      <figcaption>{title}</figcaption>
      <svg className="plot" viewBox="0 0 100 100" preserveAspectRatio="none" role="img">
        <title>{`${title}: the interval was ${range(first)} at first, and is now ${range(last)}.`}</title>
        <polygon points={[...line("upper"), ...line("lower").toReversed()].join(" ")} />
        <line x1={0} x2={100} y1={y(0)} y2={y(0)} />
        <polyline points={line("difference").join(" ")} />
      </svg>
      <svg aria-hidden>
        {ticks.map((value) => (
          <text key={value} x={6} y={`${y(value)}%`}>
            {showDifference(kind, value)}
          </text>
        ))}
      </svg>
      <div className="hint">
        <span>{dateTime(first.atMs)}</span>
        <span>{dateTime(last.atMs)}</span>
      </div>
    </figure>
  );
}
