import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link } from "react-router";
import { apiQuery } from "../api/hooks";
import type { Evaluation, Trace } from "../api/types";
import { useProject } from "../app/scope";
import { count, REASONS } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { isObject, type JsonObject, parseJson, toJson } from "../lib/json";
import { Mark, RulesView } from "../rules/RulesView";
import { Button } from "../ui/controls";
import { Loaded, Notice } from "../ui/feedback";
import { Section } from "../ui/page";
import { JsonInput, Value } from "../ui/values";
import { targetingOf, useFlag } from "./data";
import { Requirement } from "./Requirement";

function requireContext(value: unknown): asserts value is JsonObject {
  if (!isObject(value)) throw new Error('A context is an object, such as {"key": "user-123"}.');
}

function readContext(text: string): JsonObject | undefined {
  try {
    const context = parseJson(text);
    return isObject(context) ? context : undefined;
  } catch {
    return undefined;
  }
}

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

function Account({ evaluation: { value, reason, variant, trace } }: { evaluation: Evaluation }) {
  const flag = useFlag();
  const applied = trace?.rules.find(({ status }) => status === "applied");
  const split = trace?.experiment?.split;
  return (
    <div className="stack">
      <div className="verdict" role="status" aria-label="Result">
        <strong>
          {trace?.key ?? "This context"} gets <Value value={value} />
        </strong>
        <span>
          {REASONS[reason]}
          {applied && ` (rule ${applied.index + 1})`}
          {variant && `: ${variant}`}.
        </span>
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
          {(reason === "FALLTHROUGH" || reason === "DEFAULT") && <p>So the default value is served.</p>}
        </>
      )}
    </div>
  );
}

function Explanation({ context }: { context: JsonObject }) {
  const { key } = useFlag();
  const { env } = useProject();
  const query = useQuery({
    ...apiQuery("POST /envs/{envId}/evaluate", {
      envId: env.id,
      query: { min_version: env.version },
      body: { context, keys: [key], explain: true },
    }),
    placeholderData: keepPreviousData,
  });
  return <Loaded query={query}>{({ evaluations }) => <Account evaluation={evaluations[key]} />}</Loaded>;
}

export function Explain() {
  const [asked, setAsked] = useSearchParam("context");
  const context = readContext(asked);
  const [typed, setTyped] = useState<JsonObject>(context ?? { key: "user-123" });

  return (
    <div className="explain">
      <Section
        title="Why did this user get that?"
        about="Enter the context that your app sends: a key, and any attributes beside it."
      >
        <form
          className="stack"
          onSubmit={(event) => {
            event.preventDefault();
            setAsked(toJson(typed));
          }}
        >
          <JsonInput label="Context" value={typed} onChange={setTyped} check={requireContext} />
          <Button type="submit" look="primary">
            Explain
          </Button>
        </form>
      </Section>
      {context ? <Explanation context={context} /> : <RulesOnly />}
    </div>
  );
}

function RulesOnly() {
  return <RulesView rules={targetingOf(useFlag()).rules} />;
}
