import { useQuery } from "@tanstack/react-query";
import { apiQuery } from "../api/hooks";
import type { ExperimentResults, VariantResult, Verdict } from "../api/types";
import { count, percent, plural } from "../lib/format";
import { Badge, Loaded, Notice, type Tone } from "../ui/feedback";
import { Table } from "../ui/page";
import { Value } from "../ui/values";
import { MetricResults } from "./MetricResults";
import { Ship } from "./Ship";

const REFRESH_MS = 30_000;

const TONES: Record<Verdict, Tone> = {
  not_enough_data: "accent",
  no_clear_difference: "accent",
  sample_ratio_mismatch: "bad",
  winner: "good",
  control_wins: "warn",
};

const signed = (fraction: number) => (fraction > 0 ? "+" : "") + percent(fraction);

/** An interval on an axis from `-reach` to `reach`, with no change in the middle. */
function Lift({
  variant: { interval, lift, significant, is_control },
  reach,
}: {
  variant: VariantResult;
  reach: number;
}) {
  if (!interval) return <span className="muted">{is_control ? "Baseline" : "Too early to say"}</span>;
  const x = (value: number) => 80 + (76 * value) / reach;
  const { lower, upper } = interval;
  return (
    <div className="row nowrap">
      <svg
        className="interval"
        viewBox="0 0 160 24"
        data-tone={significant ? (lower > 0 ? "good" : "bad") : undefined}
        aria-hidden
      >
        <line x1={80} x2={80} y1={0} y2={24} />
        <rect x={x(lower)} width={x(upper ?? reach) - x(lower)} y={8} height={8} rx={4} />
        {lift !== null && <circle cx={x(lift)} cy={12} r={4} />}
      </svg>
      <div>
        {lift !== null && <b>{signed(lift)}</b>}
        <div className="hint">
          {upper === null ? `at least ${signed(lower)}` : `${signed(lower)} to ${signed(upper)}`}
        </div>
      </div>
    </div>
  );
}

/** Those that were sent with the experiment's id. */
function Conversions({ results }: { results: ExperimentResults }) {
  const { variants, unexposed_conversions: unexposed, unverified_conversions: unverified } = results;
  const bounds = variants.flatMap(({ interval, lift }) => [interval?.lower, interval?.upper, lift]);
  const reach = Math.max(0.1, ...bounds.map((bound) => Math.abs(bound ?? 0)));
  return (
    <>
      <Table
        label="Results"
        columns={["Variant", "People", "Conversions", "Rate", "Lift, with its 95% interval"]}
      >
        {variants.map((variant) => (
          <tr key={variant.key}>
            <td>
              <b>{variant.key}</b> {variant.key === results.winner && <Badge tone="good">Best</Badge>}
              <div>
                <Value value={variant.value} />
              </div>
            </td>
            <td>{count(variant.exposures)}</td>
            <td>{count(variant.conversions)}</td>
            <td>{variant.rate === null ? "–" : percent(variant.rate)}</td>
            <td>
              <Lift variant={variant} reach={reach} />
            </td>
          </tr>
        ))}
      </Table>
      {results.includes_anonymous_conversions && (
        <Notice tone="warn">Some conversions named no user, so they may count a person twice.</Notice>
      )}
      {unexposed > 0 && (
        <p className="hint">
          Left out: {plural(unexposed, "conversion")} by people who had not been served a variant when they
          converted.
        </p>
      )}
      {unverified > 0 && (
        <p className="hint">
          Left out: {plural(unverified, "conversion")} that a client key sent with no user. Anyone can send
          those; add a <code>user_id</code> to have them count.
        </p>
      )}
    </>
  );
}

function Report({ results }: { results: ExperimentResults }) {
  const hasMetrics = results.metrics.length > 0;
  return (
    <>
      <Notice tone={TONES[results.verdict]}>{results.summary}</Notice>
      {results.is_full && (
        <Notice tone="warn">
          This experiment has no room for more people. Those whom it has still count.
        </Notice>
      )}
      <Ship results={results} />
      {hasMetrics && <MetricResults results={results} />}
      {(!hasMetrics || results.variants.some(({ conversions }) => conversions > 0)) && (
        <Conversions results={results} />
      )}
    </>
  );
}

export function Results({ experimentId }: { experimentId: string }) {
  const query = useQuery({
    ...apiQuery("GET /experiments/{experimentId}/results", { experimentId }),
    refetchInterval: REFRESH_MS,
  });
  return <Loaded query={query}>{({ data }) => <Report results={data} />}</Loaded>;
}
