import type { GuardEvidence, GuardVerdict, Rollout } from "../api/types";
import { showDifference, showMean, unitOfDifference } from "../metrics/data";
import { Badge, type Tone } from "../ui/feedback";
import { Table } from "../ui/page";

const VERDICTS: Record<GuardVerdict, [label: string, tone?: Tone]> = {
  no_events: ["No event yet", "warn"],
  not_enough_data: ["Too little data"],
  no_harm_shown: ["No harm shown", "good"],
  worse: ["Worse", "bad"],
};

function GuardRow({ guard }: { guard: GuardEvidence }) {
  const [label, tone] = VERDICTS[guard.verdict];
  const mean = (value: number | null) => (value === null ? "–" : showMean(guard.kind, value));
  const difference = (value: number | null) =>
    value === null ? "–" : `${showDifference(guard.kind, value)} ${unitOfDifference(guard.kind)}`;
  return (
    <tr>
      <td>
        <code className="key">{guard.key}</code>
        <div className="hint">{guard.better === "lower" ? "Lower" : "Higher"} is better</div>
      </td>
      <td>{mean(guard.treatmentMean)}</td>
      <td>{mean(guard.controlMean)}</td>
      <td>
        <div>
          <b>{difference(guard.difference)}</b>
          {guard.threshold !== null && <div className="hint">Harm from {difference(guard.threshold)}</div>}
        </div>
      </td>
      <td>
        <Badge tone={tone}>{label}</Badge>
      </td>
    </tr>
  );
}

export function Guards({ guards }: Pick<Rollout, "guards">) {
  const measured = guards.filter((guard) => "verdict" in guard);
  if (measured.length === 0)
    return <p className="hint">Guarded by {guards.map(({ key }) => key).join(", ")}.</p>;
  return (
    <Table label="Guards" columns={["Guard", "With the value", "Without", "Difference", "Verdict"]}>
      {measured.map((guard) => (
        <GuardRow key={guard.key} guard={guard} />
      ))}
    </Table>
  );
}
