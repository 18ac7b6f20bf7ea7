import type { Rollout, RolloutEvent } from "../api/types";
import { useCanHere } from "../app/scope";
import { change } from "../changes/change";
import { ConfirmChange } from "../changes/ChangeDialog";
import { count, words } from "../lib/format";
import type { Condition } from "../rules/model";
import { ConditionView } from "../rules/RulesView";
import { Badge, Notice, When } from "../ui/feedback";
import { Fold } from "../ui/page";
import { Value } from "../ui/values";
import { Guards } from "./Guards";
import { duration, isLive, statusOf } from "./plan";

/** None of these needs review, and none waits for its dry run. */
const AT_ONCE = { isBrief: true, timings: ["now" as const] };

function Actions({ rollout: { id: rolloutId, status, percent } }: { rollout: Rollout }) {
  return (
    <div className="row">
      {/* The keys keep an open question from turning into its opposite when someone else answers it first. */}
      {status === "running" ? (
        <ConfirmChange
          key="pause"
          {...AT_ONCE}
          label="Pause"
          title="Pause the rollout?"
          verb="Pause"
          done="Paused."
          change={change("POST /rollouts/{rolloutId}/pause", { rolloutId })}
        >
          <p>It stays at {percent}%, and is still taken back if a guard gets worse.</p>
        </ConfirmChange>
      ) : (
        <ConfirmChange
          key="resume"
          {...AT_ONCE}
          label="Resume"
          look="primary"
          title="Resume the rollout?"
          verb="Resume"
          done="Resumed."
          change={change("POST /rollouts/{rolloutId}/resume", { rolloutId })}
        >
          <p>It goes on from {percent}%, with the flag as it is now.</p>
        </ConfirmChange>
      )}
      <ConfirmChange
        {...AT_ONCE}
        label="Roll back"
        danger
        title="Roll back now?"
        verb="Roll back"
        done="Rolled back."
        change={change("POST /rollouts/{rolloutId}/roll-back", { rolloutId })}
      >
        <p>Everyone gets what they would without it. It cannot be resumed, but you can start another.</p>
      </ConfirmChange>
    </div>
  );
}

function Progress({ rollout }: { rollout: Rollout }) {
  const { steps, status, stepEndsAt } = rollout;
  const reached = status === "completed" ? steps.length : rollout.step;
  const stages = [
    ...steps.map(({ percent, holdSeconds, minPeople = 0 }) => ({
      name: `${percent}%`,
      terms: `${duration(holdSeconds)}, ${count(minPeople)} people`,
    })),
    { name: "Everyone", terms: "as a rule" },
  ];
  return (
    <ol className="rollout-steps" aria-label="Steps" data-tone={statusOf(rollout).tone}>
      {stages.map(({ name, terms }, index) => (
        <li key={name} aria-current={index === reached ? "step" : undefined} data-reached={index <= reached}>
          <b>{name}</b>
          <span className="hint">{terms}</span>
          {index === reached && stepEndsAt && !rollout.cause && (
            <span className="hint">
              Ends <When at={stepEndsAt} />
            </span>
          )}
        </li>
      ))}
    </ol>
  );
}

function Timeline({ rollout: { timeline, steps } }: { rollout: Rollout }) {
  function describe({ event, step, by, cause, reason }: RolloutEvent) {
    const share =
      event === "completed" ? "" : ` ${event === "advanced" ? "to" : "at"} ${steps[step].percent}%`;
    return `${words(event)}${share}${by ? ` by ${by}` : ""}. ${cause === "requested" ? "" : (reason ?? "")}`;
  }
  return (
    <Fold title="Timeline" about={describe({ ...timeline[timeline.length - 1], reason: null })}>
      <ol className="stack tight">
        {timeline.map((event, index) => (
          <li key={index}>
            {describe(event)}{" "}
            <span className="hint">
              <When at={event.at} />
            </span>
          </li>
        ))}
      </ol>
    </Fold>
  );
}

export function RolloutCard({ rollout }: { rollout: Rollout }) {
  const { value, people, reason, percent, createdAt } = rollout;
  const { label, tone } = statusOf(rollout);
  const canSteer = useCanHere("editor") && isLive(rollout);
  return (
    <article className="card stack" aria-label={`Rollout: ${label}`}>
      <div className="row">
        <div className="grow">
          <div className="row">
            <h3>
              Rollout of <Value value={value} />
            </h3>
            <Badge tone={tone}>{label}</Badge>
          </div>
          <p className="hint">
            Started <When at={createdAt} />
            {people &&
              ` · ${count(people.treatment)} people with the value, ${count(people.control)} without`}
          </p>
        </div>
        {canSteer && <Actions rollout={rollout} />}
      </div>
      {reason && (
        <Notice tone={tone ?? "accent"}>
          <b>{label}.</b> {reason} {isLive(rollout) && `It stays at ${percent}%, and is still guarded.`}
        </Notice>
      )}
      {rollout.if != null && (
        <div className="row">
          <span className="muted">Only if</span>
          <ConditionView condition={rollout.if as Condition} />
        </div>
      )}
      <Progress rollout={rollout} />
      <Guards guards={rollout.guards} />
      <Timeline rollout={rollout} />
    </article>
  );
}
