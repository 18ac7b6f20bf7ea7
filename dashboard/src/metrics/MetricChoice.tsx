import { Link } from "react-router";
import { useProject } from "../app/scope";
import { Checkbox, Field, Select } from "../ui/controls";
import { Loaded } from "../ui/feedback";
import type { Editing } from "../ui/values";
import { useMetrics } from "./data";

/** An experiment's metrics by key, of which the first decides. */
export function MetricChoice({ value: [deciding = "", ...others], onChange }: Editing<string[]>) {
  const { path } = useProject();
  const without = (key: string) => others.filter((other) => other !== key);
  return (
    <Loaded query={useMetrics()}>
      {(all) => {
        // A draft may name one that has been deleted, which must be seen to be removed.
        const deleted = [deciding, ...others].filter(
          (key) => key && !all.some((metric) => metric.key === key),
        );
        const choices = [...all, ...deleted.map((key) => ({ key, name: `${key} (deleted)` }))];
        if (choices.length === 0) {
          return (
            <p className="hint">
              To measure revenue, errors or anything else, <Link to={path("metrics")}>create a metric</Link>{" "}
              first. Without one, it counts the conversions that you send with its id.
            </p>
          );
        }
        const rest = choices.filter(({ key }) => key !== deciding);
        return (
          <>
            <Field label="Decided by">
              <Select
                value={deciding}
                options={[
                  ["", "Conversions sent with the experiment's id"],
                  ...choices.map(({ key, name }) => [key, name] as const),
                ]}
                onChange={(key) => onChange(key ? [key, ...without(key)] : [])}
              />
            </Field>
            {deciding && rest.length > 0 && (
              <div className="row" role="group" aria-label="Also measured">
                <span className="muted">Also measure</span>
                {rest.map(({ key, name }) => (
                  <Checkbox
                    key={key}
                    label={name}
                    checked={others.includes(key)}
                    onChange={(isOn) => onChange([deciding, ...without(key), ...(isOn ? [key] : [])])}
                  />
                ))}
              </div>
            )}
          </>
        );
      }}
    </Loaded>
  );
}
