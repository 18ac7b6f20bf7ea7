import type { Usage } from "../api/types";
import { plural } from "../lib/format";

export const dailyUsage = ({ flags, dates }: Usage, key: string) =>
  Object.hasOwn(flags, key) ? flags[key] : dates.map(() => 0);

const sum = (daily: number[]) => daily.reduce((total, day) => total + day, 0);

export const totalUsage = (usage: Usage | undefined, key: string) =>
  usage ? sum(dailyUsage(usage, key)) : 0;

const compact = new Intl.NumberFormat("en", { notation: "compact" });

export function Sparkline({ daily }: { daily: number[] }) {
  const peak = Math.max(...daily, 1);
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
      <span className="hint" title={plural(sum(daily), "evaluation")}>
        {compact.format(sum(daily))}
      </span>
    </>
  );
}
