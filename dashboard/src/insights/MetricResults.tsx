import type { ExperimentResults, MetricHistory, MetricResult, VariantMean } from "../api/types";
import { useCounts } from "../api/hooks";
import { count, percent } from "../lib/format";
import { showDifference, showMean, unitOfDifference } from "../metrics/data";
import { Badge, ErrorNotice, Notice, type Tone } from "../ui/feedback";
import { Table } from "../ui/page";
import { Value } from "../ui/values";
import { IntervalChart, type Look } from "./IntervalChart";

function toneOf({ better }: MetricResult, { significant, difference }: VariantMean): Tone | undefined {
  if (!significant || difference === null) return undefined;
  return difference > 0 === (better === "higher") ? "good" : "bad";
}

/** The absolute difference comes first: a relative one means little while the control's mean is small. */
function Difference({ metric, variant }: { metric: MetricResult; variant: VariantMean }) {
  const {
    kind,
    variants: [control],
  } = metric;
  const { difference, interval } = variant;
  if (variant === control) return <span className="muted">Baseline</span>;
  if (difference === null || !interval) return <span className="muted">Too early to say</span>;
  const tone = toneOf(metric, variant);
  const relative = control.mean && control.mean > 0 ? difference / control.mean : undefined;
  return (
    <>
      <b>
        {showDifference(kind, difference)} {unitOfDifference(kind)}
      </b>{" "}
      {tone && <Badge tone={tone}>{tone === "good" ? "Better" : "Worse"}</Badge>}
      <div className="hint">
        {showDifference(kind, interval.lower)} to {showDifference(kind, interval.upper)}
        {relative !== undefined && ` · ${percent(Math.abs(relative))} ${relative < 0 ? "less" : "more"}`}
      </div>
    </>
  );
}

function looksAt(history: MetricHistory | undefined, index: number): Look[] {
  return (history?.points ?? []).flatMap(
    ({
      at,
      variants: {
        [index]: { difference, interval },
      },
    }) => (difference !== null && interval ? [{ atMs: Date.parse(at), difference, ...interval }] : []),
  );
}

interface ReportProps {
  results: ExperimentResults;
  metric: MetricResult;
  history?: MetricHistory;
}

function MetricReport({ results, metric, history }: ReportProps) {
  const { name, kind, better, events, variants } = metric;
  const decides = metric === results.metrics[0];
  const charts = variants
    .map((variant, index) => ({ variant, looks: looksAt(history, index) }))
    .filter(({ looks }) => looks.length > 1);
  return (
    <section className="stack" aria-label={name}>
      <div className="row">
        <h4>{name}</h4>
        {decides && <Badge tone="accent">Decides</Badge>}
        <span className="hint">{better === "higher" ? "Higher" : "Lower"} is better</span>
      </div>
      {events === 0 && variants.some(({ people }) => people > 0) && (
        <Notice tone="warn">
          No event has come for this metric. Check that your application sends it to this environment.
        </Notice>
      )}
      <Table
        label={`Results for ${name}`}
        columns={[
          "Variant",
          "People",
          kind === "conversion" ? "Rate" : "Mean",
          "Difference, with its 95% interval",
        ]}
      >
        {variants.map((variant, index) => (
          <tr key={variant.key}>
            <td>
              <b>{variant.key}</b>{" "}
              {decides && variant.key === results.winner && <Badge tone="good">Best</Badge>}
              <div>
                <Value value={results.variants[index].value} />
              </div>
            </td>
            <td>{count(variant.people)}</td>
            <td>{variant.mean === null ? "–" : showMean(kind, variant.mean)}</td>
            <td>
              <Difference metric={metric} variant={variant} />
            </td>
          </tr>
        ))}
      </Table>
      {charts.length > 0 && (
        <div className="interval-charts">
          {charts.map(({ variant, looks }) => (
            <IntervalChart
              key={variant.key}
              title={`${variant.key} against ${variants[0].key}, over time`}
              kind={kind}
              looks={looks}
              tone={toneOf(metric, variant)}
            />
          ))}
        </div>
      )}
    </section>
  );
}

export function MetricResults({ results }: { results: ExperimentResults }) {
  const history = useCounts("GET /experiments/{experimentId}/results/history", {
    experimentId: results.experiment_id,
  });
  return (
    <>
      {results.metrics.map((metric, index) => (
        <MetricReport
          key={metric.key}
          results={results}
          metric={metric}
          history={history.data?.data[index]}
        />
      ))}
      <ErrorNotice error={history.error} retry={history.refetch} />
    </>
  );
}
