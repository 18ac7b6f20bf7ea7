import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useMemo } from "react";
import { Link } from "react-router";
import type { Evaluation, RolloutTrace, Trace } from "../api/types";
import { useCanHere, useProject } from "../app/scope";
import { ContextForm, useAskedContext } from "../contexts/ContextForm";
import { describeReason, useExplanations } from "../contexts/explanations";
import { count, REASONS } from "../lib/format";
import { type JsonObject, toJson } from "../lib/json";
import { attributesIn, rulesBehind } from "../rules/attributes";
import { Mark, RulesView } from "../rules/RulesView";
import { segmentsQuery } from "../segments/data";
import { Loaded, Notice } from "../ui/feedback";
import { Section } from "../ui/page";
import { Value } from "../ui/values";
import { flagsQuery, targetingOf, useFlag } from "./data";
import { Requirement } from "./Requirement";
import { TargetPerson } from "./TargetPerson";

function Gate({ holds, children }: { holds: boolean; children: ReactNode }) {
  return (
    <li className="sentence">
      <Mark holds={holds} /> {children}
    </li>
  );
}

/** The steps before the rules. */
function Gates({ trace: { switchedOff, mutex, prerequisites, error } }: { trace: Trace }) {
  const { env, path } = useProject();
  if (error) return <Notice tone="bad">{error}</Notice>;
  return (
    <ul className="stack tight">
      <Gate holds={!switchedOff}>
        {switchedOff
          ? `The ${switchedOff === "master" ? "master" : env.name} switch is off`
          : "Both switches are on"}
      </Gate>
      {mutex && (
        <Gate holds={mutex.won}>
          Wins the mutex group <code className="key">{mutex.group}</code>
          {!mutex.won && (
            <span className="seen">{mutex.winner ? `${mutex.winner} won` : "the context has no key"}</span>
          )}
        </Gate>
      )}
      {prerequisites.map(({ key, met, expected, variants, negate, seen, seenVariant, reason }) => (
        <Gate key={key} holds={met}>
          <Link to={path("flags", key, "explain") + location.search}>{key}</Link>{" "}
          <Requirement value={expected} variants={variants} negate={negate} />
          <span className="seen">
            saw <Value value={seen} /> {seenVariant && `as ${seenVariant} `}{" "}
            {reason && `(${REASONS[reason].toLowerCase()})`}
          </span>
        </Gate>
      ))}
    </ul>
  );
}

function describeGroup({ condition, bucket, group }: RolloutTrace): string {
  if (condition?.matched === false) return "The guarded rollout is for other people";
  if (bucket === null) return "The guarded rollout needs a context with a key";
  const places = {
    treatment: "Gets the guarded rollout's value",
    control: "In the guarded rollout's control group",
  };
  return `${group ? places[group] : "In neither group of the guarded rollout so far"}, by bucket ${count(bucket)}`;
}

function Account({ evaluation }: { evaluation: Evaluation }) {
  const { value, reason, trace } = evaluation;
  const flag = useFlag();
  const canEdit = useCanHere("editor");
  const split = trace?.experiment?.split;
  return (
    <div className="stack">
      <div className="verdict row">
        <div className="grow" role="status" aria-label="Result">
          <strong>
            {trace?.key ?? "Someone with no key"} gets <Value value={value} />
          </strong>
          <p>{describeReason(evaluation)}.</p>
        </div>
        {canEdit && trace?.key && <TargetPerson personKey={trace.key} />}
      </div>
      {trace && (
        <>
          <Gates trace={trace} />
          <RulesView rules={targetingOf(flag).rules} traces={trace.rules} segments={trace.segments} />
          {trace.experiment && (
            <ul>
              <Gate holds={Boolean(split)}>
                {split
                  ? `The experiment chose ${split.variant}, by bucket ${count(split.bucket)}`
                  : "The experiment needs a context with a key"}
              </Gate>
            </ul>
          )}
          {trace.rollout && (
            <ul>
              <Gate holds={trace.rollout.group === "treatment"}>{describeGroup(trace.rollout)}</Gate>
            </ul>
          )}
          {(reason === "FALLTHROUGH" || reason === "DEFAULT") && <p>So the default value is served.</p>}
        </>
      )}
    </div>
  );
}

function Explanation({ context }: { context: JsonObject }) {
  const { key } = useFlag();
  return (
    <div className="stack">
      <Loaded query={useExplanations(context, [key])}>
        {({ evaluations }) => <Account evaluation={evaluations[key]} />}
      </Loaded>
    </div>
  );
}

/** What this flag's rules read, and those of its segments and prerequisites. */
function useFlagAttributes() {
  const flag = useFlag();
  const flags = useQuery({ ...flagsQuery(flag.envId), enabled: flag.prerequisites.length > 0 }).data;
  const segments = useQuery(segmentsQuery(flag.envId)).data;
  return useMemo(() => {
    const segmentsByKey = new Map(segments?.map((segment) => [segment.key, segment]));
    return attributesIn(rulesBehind(flag, flags ?? new Map(), segmentsByKey));
  }, [flag, flags, segments]);
}

export function Explain() {
  const { rules } = targetingOf(useFlag());
  const { asked } = useAskedContext();
  return (
    <div className="explain">
      <Section title="What does a person get, and why?" about="Enter what your app sends about them.">
        <ContextForm attributes={useFlagAttributes()} verb="Explain" />
      </Section>
      {asked ? <Explanation key={toJson(asked)} context={asked} /> : <RulesView rules={rules} />}
    </div>
  );
}
