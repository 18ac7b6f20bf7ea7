import type { ExperimentResults } from "../api/types";
import { useCanHere } from "../app/scope";
import { change } from "../changes/change";
import { ConfirmChange } from "../changes/ChangeDialog";
import { useFlag } from "../flags/data";
import { listed } from "../lib/format";
import { toJson } from "../lib/json";
import { Notice } from "../ui/feedback";
import { Value } from "../ui/values";

/** Offered once there is a winner, for as long as it is not what everyone gets. */
export function Ship({ results }: { results: ExperimentResults }) {
  const [flag, canEdit] = [useFlag(), useCanHere("editor")];
  const isRunning = results.status === "running";
  const winner = results.variants.find(({ key }) => key === results.winner);
  if (!winner || !canEdit) return null;
  if (!isRunning && (flag.experimentId || toJson(flag.defaultValue) === toJson(winner.value))) return null;

  const worse = results.metrics.filter(({ better, variants }) =>
    variants.some(
      ({ key, significant, difference }) =>
        key === winner.key && significant && difference! > 0 !== (better === "higher"),
    ),
  );
  return (
    <div className="row">
      <ConfirmChange
        label={`Ship ${winner.key}`}
        look="primary"
        title={`Ship ${winner.key}?`}
        verb="Ship"
        done="Shipped."
        change={change("POST /experiments/{experimentId}/ship", {
          experimentId: results.experiment_id,
          body: { variant: winner.key },
        })}
      >
        <p>
          {isRunning && "The experiment stops, and its results stay. "}Everyone to whom no rule applies gets{" "}
          <Value value={winner.value} />.
        </p>
        {worse.length > 0 && (
          <Notice tone="warn">
            It is clearly worse than the control on {listed(worse.map(({ name }) => name))}.
          </Notice>
        )}
      </ConfirmChange>
    </div>
  );
}
