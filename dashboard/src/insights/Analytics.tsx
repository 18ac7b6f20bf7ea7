import { useQuery } from "@tanstack/react-query";
import { ChartLine } from "lucide-react";
import { useMemo } from "react";
import { apiQuery } from "../api/hooks";
import type { Analytics as Counts } from "../api/types";
import { useProject } from "../app/scope";
import { useFlag } from "../flags/data";
import { count, percent } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { Select } from "../ui/controls";
import { Empty, Loaded } from "../ui/feedback";
import { Section, Table } from "../ui/page";
import { DailyChart } from "./DailyChart";

const CHARTED_VALUES = 6;
const REFRESH_MS = 30_000;
const PERIODS = ["7", "30", "90"].map((days) => [days, `Last ${days} days`] as const);

function Report({ counts }: { counts: Counts }) {
  const { total_evaluations: total, last_24h: lastDay } = counts;
  const { values, dates, series } = useMemo(() => {
    const values = Object.entries(counts.by_value).toSorted(([, a], [, b]) => b - a);
    const series = values.slice(0, CHARTED_VALUES).map(([label]) => ({
      label,
      counts: counts.daily.map(({ by_value }) => (Object.hasOwn(by_value, label) ? by_value[label] : 0)),
    }));
    return { values, series, dates: counts.daily.map(({ date }) => date) };
  }, [counts]);

  if (total === 0) {
    return (
      <Empty icon={ChartLine} title="No evaluations in this period">
        Counts appear shortly after your app asks for this flag.
      </Empty>
    );
  }
  return (
    <div className="stack">
      <dl className="figures">
        {(
          [
            [`Evaluations in ${counts.days} days`, total],
            ["Evaluations in 24 hours", lastDay.evaluations],
            ["People in 24 hours", lastDay.unique_contexts],
          ] as const
        ).map(([label, amount]) => (
          <div key={label} className="card">
            <dt>{label}</dt>
            <dd>{count(amount)}</dd>
          </div>
        ))}
      </dl>
      <div className="card">
        <DailyChart dates={dates} series={series} />
      </div>
      <Table label="Values served" columns={["Value", "Evaluations", "Share"]}>
        {values.map(([label, amount], index) => (
          <tr key={label}>
            <td>
              <i className="swatch" data-series={index} /> <code>{label}</code>
            </td>
            <td>{count(amount)}</td>
            <td>{percent(amount / total)}</td>
          </tr>
        ))}
      </Table>
    </div>
  );
}

export function Analytics() {
  const { env } = useProject();
  const [days, setDays] = useSearchParam("days", "7");
  const query = useQuery({
    ...apiQuery("GET /flags/{flagId}/analytics", {
      flagId: useFlag().id,
      query: { days: Number(days), environment: env.key },
    }),
    refetchInterval: REFRESH_MS,
  });
  return (
    <Section
      title={`Evaluations in ${env.name}`}
      about="Days are in UTC."
      actions={<Select aria-label="Period" value={days} options={PERIODS} onChange={setDays} />}
    >
      <Loaded query={query}>{({ data }) => <Report counts={data} />}</Loaded>
    </Section>
  );
}
