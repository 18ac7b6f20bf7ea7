import { Link } from "react-router";
import { useProject } from "../app/scope";
import { useMetrics } from "../metrics/data";
import { Checkbox } from "../ui/controls";
import { Loaded } from "../ui/feedback";
import type { Editing } from "../ui/values";

/** The keys of the metrics that must not get worse. */
export function GuardChoice({ value: guards, onChange }: Editing<string[]>) {
  const { path } = useProject();
  const choose = (key: string, isOn: boolean) =>
    onChange(isOn ? [...guards, key] : guards.filter((other) => other !== key));
  return (
    <div className="stack tight" role="group" aria-label="Guards">
      <b>Guards</b>
      <Loaded query={useMetrics()}>
        {(metrics) =>
          metrics.length === 0 ? (
            <p className="hint">
              A guard is a metric, such as errors or revenue. <Link to={path("metrics")}>Create one</Link>{" "}
              first.
            </p>
          ) : (
            <>
              <div className="row">
                {metrics.map(({ key, name }) => (
                  <Checkbox
                    key={key}
                    label={name}
                    checked={guards.includes(key)}
                    onChange={(isOn) => choose(key, isOn)}
                  />
                ))}
              </div>
              <p className="hint">
                Choose at least one. If any gets worse, the rollout is taken back within seconds.
              </p>
            </>
          )
        }
      </Loaded>
    </div>
  );
}
