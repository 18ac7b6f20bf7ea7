// Rules as sentences. Given a trace, each part also shows how it went for one context.

import { Check, X } from "lucide-react";
import type {
  ConditionTrace,
  LeafTrace,
  Membership,
  RuleStatus,
  RuleTrace,
  SegmentTrace,
} from "../api/types";
import { count, dateTime } from "../lib/format";
import { toJson } from "../lib/json";
import { useBatches } from "../ui/batches";
import { Badge, type Tone } from "../ui/feedback";
import { Value } from "../ui/values";
import {
  classify,
  type Condition,
  describeBucketing,
  formatField,
  OPERATORS,
  otherMembers,
  type Rule,
} from "./model";

const SHOWN_VALUES = 20;

const STATUSES: Record<RuleStatus, [string, Tone?]> = {
  applied: ["Applied", "good"],
  disabled: ["Skipped"],
  notMatched: ["Did not match"],
  outsideShare: ["Matched, but outside the share", "warn"],
  noUnit: ["Matched, but nothing to bucket by", "warn"],
};

const MEMBERSHIPS: Record<Membership, string> = {
  denyList: "the key is on its deny list",
  allowList: "the key is on its allow list",
  rule: "one of its rules matched",
  noMatch: "neither its allow list nor its rules matched",
};

export function Mark({ holds }: { holds?: boolean }) {
  if (holds === undefined) return null;
  const Icon = holds ? Check : X;
  const label = holds ? "Holds" : "Does not hold";
  return (
    <span className="mark" data-holds={holds} role="img" aria-label={label} title={label}>
      <Icon aria-hidden />
    </span>
  );
}

function Seen({ trace: { seen, mismatch } }: { trace: LeafTrace }) {
  if (seen === null) return <span className="seen">not in the context</span>;
  return (
    <span className="seen">
      saw <Value value={seen} />
      {mismatch === "wrongType" && ", which is of another type"}
      {mismatch === "wrongSyntax" && ", which this operator cannot read"}
    </span>
  );
}

function Literal({ literal }: { literal: unknown }) {
  const items = Array.isArray(literal) && literal.length > 0 ? literal : [literal];
  const { shown, showMore } = useBatches(items, SHOWN_VALUES);
  return (
    <>
      {shown.map((item, index) => (
        <Value key={index} value={item} />
      ))}
      {showMore}
    </>
  );
}

interface ConditionProps {
  condition: Condition;
  trace?: ConditionTrace | null;
  segments?: SegmentTrace[];
}

export function ConditionView({ condition, trace, segments }: ConditionProps) {
  const node = classify(condition);
  const mark = <Mark holds={trace?.matched} />;

  if (node.kind === "group" || node.kind === "not") {
    const parts = node.kind === "not" ? [node.part] : node.parts;
    const traces = trace && "parts" in trace ? trace.parts : trace?.kind === "not" ? [trace.part] : [];
    return (
      <div className="stack tight">
        <div className="sentence">
          {mark} {node.kind === "not" ? "Not" : node.join === "$and" ? "All of these" : "Any of these"}
        </div>
        <div className="group">
          {parts.map((part, index) => (
            <ConditionView key={index} condition={part} trace={traces[index]} segments={segments} />
          ))}
        </div>
      </div>
    );
  }
  if (node.kind === "segment") {
    const because = trace && segments?.find(({ key }) => key === node.key)?.because;
    return (
      <div className="sentence">
        {mark} In segment <code className="key">{node.key}</code>
        {because && <span className="seen">{MEMBERSHIPS[because]}</span>}
      </div>
    );
  }
  return (
    <div className="sentence">
      {mark}
      {node.kind === "leaf" ? (
        <>
          <code className="key">{formatField(node.field)}</code> {OPERATORS[node.operator].label}{" "}
          <Literal literal={node.literal} />
          {condition.ignoreCase === true && <Badge>any case</Badge>}
          {condition.as !== undefined && <Badge>as {String(condition.as)}</Badge>}
        </>
      ) : (
        <code>{toJson(condition)}</code>
      )}
      {trace?.kind === "leaf" && <Seen trace={trace} />}
    </div>
  );
}

function Share({ rule: { ramp, rolloutPercent }, trace }: { rule: Rule; trace?: RuleTrace }) {
  if (!ramp && rolloutPercent == null) return null;
  const share = trace?.share;
  return (
    <div className="clause">
      <span className="clause-word">To</span>
      <div className="sentence">
        <Mark holds={share ? trace.status === "applied" : undefined} />
        {ramp
          ? `${ramp.from}% at ${dateTime(ramp.start)}, moving to ${ramp.to}% by ${dateTime(ramp.end)}`
          : `${rolloutPercent}%`}

        {share?.bucket != null && (
          <span className="seen">
            <Value value={share.unit} /> is in bucket {count(share.bucket)}; those below{" "}
            {count(share.threshold)} are in
          </span>
        )}
      </div>
    </div>
  );
}

function Served({ rule, trace }: { rule: Rule; trace?: RuleTrace }) {
  if (!rule.split && !("value" in rule)) return null;
  return (
    <div className="clause">
      <span className="clause-word">Serve</span>
      <div className="stack tight">
        {rule.split?.map((arm, index) => (
          <div key={index} className="sentence">
            <i className="swatch" data-series={index % 6} /> {arm.weight}% {arm.variant}{" "}
            <Value value={arm.value} />
            {trace?.split?.index === index && (
              <Badge tone="good">Chosen by bucket {count(trace.split.bucket)}</Badge>
            )}
          </div>
        )) ?? (
          <div className="sentence">
            <Value value={rule.value} /> {rule.variant && `as ${rule.variant}`}
          </div>
        )}
      </div>
    </div>
  );
}

export function RuleBody({
  rule,
  trace,
  segments,
}: {
  rule: Rule;
  trace?: RuleTrace;
  segments?: SegmentTrace[];
}) {
  return (
    <div className="rule-body">
      <div className="clause">
        <span className="clause-word">If</span>
        {rule.if ? (
          <ConditionView condition={rule.if} trace={trace?.condition} segments={segments} />
        ) : (
          <div className="sentence">Everyone</div>
        )}
      </div>
      <Served rule={rule} trace={trace} />
      <Share rule={rule} trace={trace} />
      {describeBucketing(rule) && <p className="hint">{describeBucketing(rule)}</p>}
      {otherMembers(rule).map((name) => (
        <p key={name} className="hint">
          {name}: <code>{toJson(rule[name])}</code>
        </p>
      ))}
    </div>
  );
}

export function RulesView({
  rules,
  traces,
  segments,
}: {
  rules: Rule[];
  traces?: RuleTrace[];
  segments?: SegmentTrace[];
}) {
  if (rules.length === 0) return <p className="muted">There are no rules.</p>;
  return (
    <ol className="rules reading">
      {rules.map((rule, index) => {
        const trace = traces?.find((tried) => tried.index === index);
        const status = trace?.status ?? (rule.enabled === false ? "disabled" : undefined);
        const [label, tone] = status ? STATUSES[status] : [traces && "Not reached"];
        return (
          <li
            key={index}
            className="rule"
            aria-label={`Rule ${index + 1}`}
            data-applied={status === "applied"}
            data-skipped={traces ? !trace : status === "disabled"}
          >
            <header>
              <span className="rule-number">{index + 1}</span>
              <span className="rule-title">{rule.description ?? `Rule ${index + 1}`}</span>
              {label && <Badge tone={tone}>{label}</Badge>}
            </header>
            <RuleBody rule={rule} trace={trace} segments={segments} />
          </li>
        );
      })}
    </ol>
  );
}
