// One sentence on what a flag serves in an environment, and to whom.

import type { EnvironmentFlag } from "../api/types";
import { listed, plural } from "../lib/format.ts";
import { isSame } from "../lib/json.ts";
import { asList, classify, type Condition, formatField, OPERATORS, type Rule } from "../rules/model.ts";

/** Words, or a value that the flag serves. */
export type Phrase = string | { value: unknown };

/** More rules than this are counted, not described. */
const DESCRIBED_RULES = 4;
const DESCRIBED_TESTS = 3;
const DESCRIBED_ARMS = 3;

export const isOn = (flag: EnvironmentFlag) => flag.status === "active" && flag.masterEnabled && flag.enabled;

/** A ramp's share is the one that it has at `now`. */
function shareOf({ ramp, rolloutPercent }: Rule, now: number): number {
  if (!ramp) return rolloutPercent ?? 100;
  const [start, end] = [ramp.start, ramp.end].map((instant) => new Date(instant).getTime());
  const progress = Math.min(Math.max((now - start) / (end - start), 0), 1);
  return ramp.from + (ramp.to - ramp.from) * progress;
}

/** The attributes of which a split needs one. It skips anyone who has none. */
function splitNeeds({ split, splitHash, bucketBy }: Rule): string[] {
  if (!split || splitHash?.fallbackBucket !== undefined) return [];
  const fields = (splitHash?.by ?? (bucketBy ? [bucketBy] : [])).map(formatField);
  return fields.includes("key") ? [] : fields;
}

const takesEveryone = (rule: Rule, now: number) =>
  !rule.if && shareOf(rule, now) === 100 && splitNeeds(rule).length === 0;

/** The rules that can decide for someone. None after a rule that takes everyone can. */
export function liveRules(flag: EnvironmentFlag, now: number) {
  const rules = (flag.rules as Rule[]).filter((rule) => rule.enabled !== false && rule.rolloutPercent !== 0);
  const last = rules.findIndex((rule) => takesEveryone(rule, now));
  return last < 0 ? { rules } : { rules: rules.slice(0, last), catchAll: rules[last] };
}

/** What follows "people", or nothing if the test has no short wording. */
function describeTest(condition: Condition): string | undefined {
  const node = classify(condition);
  if (node.kind === "segment") return `in the segment ${node.key}`;
  if (node.kind === "not") {
    const inner = classify(node.part);
    return inner.kind === "segment" ? `outside the segment ${inner.key}` : undefined;
  }
  if (node.kind !== "leaf" || node.field === "$now") return undefined;
  const { operator, literal } = node;
  const field = formatField(node.field).replace("$request.", "");
  if (operator === "$exists") return `whose ${field} is ${literal ? "set" : "not set"}`;
  const values = asList(literal).map((item) => (typeof item === "string" ? `“${item}”` : String(item)));
  if (values.length === 0) return undefined;
  const label = { $in: "is", $notIn: "is not" }[operator] ?? OPERATORS[operator].label;
  return `whose ${field} ${label} ${listed(values, "or")}`;
}

function describePeople(condition: Condition): string | undefined {
  const node = classify(condition);
  const tests = (node.kind === "group" ? node.parts : [condition]).map(describeTest);
  if (tests.length > DESCRIBED_TESTS || tests.includes(undefined)) return undefined;
  return `people ${tests.join(node.kind === "group" && node.join === "$or" ? " or " : " and ")}`;
}

function audienceOf(rule: Rule, flag: EnvironmentFlag, isFirst: boolean, now: number): string {
  const needs = splitNeeds(rule);
  const everyone = `everyone${isFirst ? "" : " else"}${needs.length > 0 ? ` whose ${listed(needs, "or")} is set` : ""}`;
  const people = rule.if
    ? (describePeople(rule.if) ?? `people who match rule ${flag.rules.indexOf(rule) + 1}`)
    : everyone;
  const share = shareOf(rule, now);
  if (rule.ramp && share !== rule.ramp.to)
    return `${Number(share.toFixed(1))}% of ${people} (on its way to ${rule.ramp.to}%)`;
  return share === 100 ? people : `${share}% of ${people}`;
}

function servedBy({ split, value }: Rule): Phrase[] {
  if (!split) return [{ value }];
  const arms = split.filter(({ weight }) => weight > 0);
  if (arms.length > DESCRIBED_ARMS) return [`one of ${arms.length} variants`];
  return arms.flatMap((arm, index) => [index > 0 ? " or " : "", { value: arm.value }, ` (${arm.weight}%)`]);
}

/** Neighbouring rules that serve the same thing share a clause. */
function describeRules(rules: Rule[], flag: EnvironmentFlag, now: number): Phrase[] {
  const clauses: { served: Phrase[]; audiences: string[] }[] = [];
  for (const rule of rules) {
    const served = servedBy(rule);
    const audience = audienceOf(rule, flag, clauses.length === 0, now);
    if (isSame(clauses.at(-1)?.served, served)) clauses.at(-1)!.audiences.push(audience);
    else clauses.push({ served, audiences: [audience] });
  }
  return clauses.flatMap(({ served, audiences }, index) => [
    index > 0 ? "; otherwise " : "",
    ...served,
    ` ${listed(audiences.map((audience) => `to ${audience}`))}`,
  ]);
}

function describeRollout({ rollout }: EnvironmentFlag): Phrase[] {
  if (!rollout) return [];
  const people = rollout.if ? (describePeople(rollout.if as Condition) ?? "the people it is for") : "people";
  return [
    ", but a guarded rollout serves ",
    { value: rollout.value },
    ` to ${rollout.rolloutPercent}% of ${people}`,
  ];
}

/** Who never reaches the rules. */
function describeGates({ prerequisites, mutexGroup, offValue }: EnvironmentFlag): Phrase[] {
  const keys = prerequisites.map(({ key }) => key);
  const gates = [
    keys.length > 0 && `fails the prerequisite ${listed(keys, "or")}`,
    mutexGroup !== null && `goes to another flag of the group ${mutexGroup}`,
  ].filter(Boolean);
  return gates.length > 0
    ? [`, except that anyone who ${gates.join(" or ")} gets `, { value: offValue }]
    : [];
}

/** For a flag that is not archived. */
export function describeServing(flag: EnvironmentFlag, now: number): Phrase[] {
  const everyoneIsOff = ["everyone gets ", { value: flag.offValue }, "."];
  if (!flag.masterEnabled) return ["The master switch is off, so ", ...everyoneIsOff];
  if (!flag.enabled) return ["It is switched off, so ", ...everyoneIsOff];

  const { rules, catchAll } = liveRules(flag, now);
  const rest = catchAll
    ? servedBy(catchAll)
    : [flag.experimentId ? "a variant of the running experiment" : { value: flag.defaultValue }];
  const ending = [...describeRollout(flag), ...describeGates(flag), "."];
  if (rules.length === 0) return ["Everyone gets ", ...rest, ...ending];
  const opening =
    rules.length > DESCRIBED_RULES
      ? [`${plural(rules.length, "rule")} decide who gets what`]
      : ["It serves ", ...describeRules(rules, flag, now)];
  return [...opening, "; the rest get ", ...rest, ...ending];
}
