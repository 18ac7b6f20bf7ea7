import { FlaskConical, Plus } from "lucide-react";
import { useState } from "react";
import { useApi } from "../api/hooks";
import type { Experiment } from "../api/types";
import { useCanHere, useProject } from "../app/scope";
import { type Change, change } from "../changes/change";
import { ChangeDialog, ConfirmChange } from "../changes/ChangeDialog";
import { useFlag } from "../flags/data";
import { listed, words } from "../lib/format";
import { MetricChoice } from "../metrics/MetricChoice";
import type { Arm } from "../rules/model";
import { SplitEditor } from "../rules/OutcomeEditor";
import { Field, Input } from "../ui/controls";
import { type Closable, Opens } from "../ui/dialogs";
import { Badge, Empty, Loaded, When } from "../ui/feedback";
import { Section, Table } from "../ui/page";
import { Value, ZERO } from "../ui/values";
import { Results } from "./Results";
import { letsNobodyIn, Unreachable } from "./Unreachable";

/** Creates an experiment, or edits a draft. */
function ExperimentDialog({ draft, onClose }: Closable & { draft?: Experiment }) {
  const flag = useFlag();
  const { env } = useProject();
  const [name, setName] = useState(draft?.name ?? "");
  const [arms, setArms] = useState<Arm[]>(
    draft?.variants.map(({ key, value, percentage }) => ({ variant: key, value, weight: percentage })) ?? [
      { variant: "control", value: flag.defaultValue, weight: 50 },
      {
        variant: "treatment",
        value: flag.type === "boolean" ? !flag.defaultValue : ZERO[flag.type],
        weight: 50,
      },
    ],
  );
  const [metrics, setMetrics] = useState(draft?.metrics ?? []);
  const body = {
    name,
    metrics,
    variants: arms.map(({ variant = "", value, weight }) => ({ key: variant, value, percentage: weight })),
  };
  const save: Change = draft
    ? change("PATCH /experiments/{experimentId}", { experimentId: draft.id, body })
    : change("POST /flags/{flagId}/experiments", {
        flagId: flag.id,
        body: { ...body, environment: env.key },
      });

  return (
    <ChangeDialog
      wide
      isBrief
      timings={["now"]}
      title={draft ? "Edit the experiment" : `New experiment in ${env.name}`}
      verb="Save draft"
      change={save}
      onClose={onClose}
    >
      <Field label="Name">
        <Input autoFocus required value={name} onChange={setName} />
      </Field>
      <p className="muted">The first variant is the control, with which the others are compared.</p>
      <SplitEditor type={flag.type} path="" value={arms} onChange={setArms} />
      <MetricChoice value={metrics} onChange={setMetrics} />
    </ChangeDialog>
  );
}

function Actions({ experiment }: { experiment: Experiment }) {
  const { id: experimentId, name, status } = experiment;
  return (
    <div className="row">
      {status === "draft" && (
        <>
          <ConfirmChange
            label="Start"
            look="primary"
            title={`Start ${name}?`}
            verb="Start"
            done="Started."
            change={change("POST /experiments/{experimentId}/start", { experimentId })}
          >
            <p>Everyone to whom no rule applies will get a variant in place of the default value.</p>
          </ConfirmChange>
          <Opens dialog={(close) => <ExperimentDialog draft={experiment} onClose={close} />}>Edit</Opens>
        </>
      )}
      {status === "running" && (
        <ConfirmChange
          label="Stop"
          danger
          title={`Stop ${name}?`}
          verb="Stop"
          done="Stopped."
          change={change("POST /experiments/{experimentId}/stop", { experimentId })}
        >
          <p>
            Everyone in it goes back to the default value. The results stay, but it cannot be started again.
          </p>
        </ConfirmChange>
      )}
      {status !== "running" && (
        <ConfirmChange
          label="Delete"
          danger
          title={`Delete ${name}?`}
          verb="Delete"
          done="Deleted."
          change={change("DELETE /experiments/{experimentId}", { experimentId })}
        >
          <p>Its results go with it. This cannot be undone.</p>
        </ConfirmChange>
      )}
    </div>
  );
}

function ExperimentCard({ experiment }: { experiment: Experiment }) {
  const { id, name, status, variants, metrics, started_at, stopped_at } = experiment;
  const flag = useFlag();
  return (
    <article className="card stack" aria-label={name}>
      <div className="row">
        <div className="grow">
          <div className="row">
            <h3>{name}</h3>
            {status === "running" && letsNobodyIn(flag) ? (
              <Badge tone="warn">Started, but nobody can enter</Badge>
            ) : (
              <Badge tone={status === "running" ? "good" : undefined}>{words(status)}</Badge>
            )}
          </div>
          {started_at && (
            <p className="hint">
              Started <When at={started_at} />
              {stopped_at && (
                <>
                  {" "}
                  · stopped <When at={stopped_at} />
                </>
              )}
            </p>
          )}
        </div>
        {useCanHere("editor") && <Actions experiment={experiment} />}
      </div>
      {status !== "stopped" && <Unreachable flag={flag} />}
      {status === "draft" ? (
        <Table label="Variants" columns={["Variant", "Value", "Share"]}>
          {variants.map(({ key, value, percentage }) => (
            <tr key={key}>
              <td>{key}</td>
              <td>
                <Value value={value} />
              </td>
              <td>{percentage}%</td>
            </tr>
          ))}
        </Table>
      ) : (
        <Results experimentId={id} />
      )}
      {status === "draft" && metrics.length > 0 && (
        <p className="hint">
          It will measure {listed(metrics)}
          {metrics.length > 1 && ", of which the first decides"}.
        </p>
      )}
      {status !== "stopped" && metrics.length === 0 && (
        <p className="hint">
          Send each conversion to <code>POST /v1/track</code> as{" "}
          <code>{`{"experiment_id": "${id}", "user_id": "…"}`}</code>.
        </p>
      )}
    </article>
  );
}

export function Experiments() {
  const { env } = useProject();
  const query = useApi("GET /flags/{flagId}/experiments", { flagId: useFlag().id });
  const create = useCanHere("editor") && (
    <Opens icon={Plus} dialog={(close) => <ExperimentDialog onClose={close} />}>
      New experiment
    </Opens>
  );
  return (
    <Section title={`Experiments in ${env.name}`} actions={create}>
      <Loaded query={query}>
        {({ data }) => {
          const here = data.filter(({ env_id }) => env_id === env.id);
          if (here.length > 0)
            return here.map((experiment) => <ExperimentCard key={experiment.id} experiment={experiment} />);
          return (
            <Empty icon={FlaskConical} title="No experiments here">
              An experiment divides people between values, and tells you which does best on your metrics.
            </Empty>
          );
        }}
      </Loaded>
    </Section>
  );
}
