import { Failure } from "../failure";
import { parseData } from "../files/data";
import { readText } from "../files/text";
import { unknownFlag } from "../instance/flags";
import { Scope, type ScopeOptions } from "../instance/scope";
import type { ConditionTrace, RuleTrace, SplitTrace, Trace } from "../instance/types";
import { isObject, JSON_NUMBER, parseJson, toJson } from "../json";
import { brief, print, printJson, toned } from "../terminal/output";

/** `version=2.10` stays text, since as a number it would be another version. */
function readAttribute(text: string) {
  if (text === "true" || text === "false" || /^["[{]/.test(text)) return parseJson(text, "--context");
  const isNumber = JSON_NUMBER.test(text) && (String(Number(text)) === text || /^-?\d+$/.test(text));
  return isNumber ? parseJson(text, "--context") : text;
}

export async function readContext(text: string) {
  let context;
  if (text.startsWith("@")) context = await parseData(await readText(text.slice(1)), text.slice(1));
  else if (text.trimStart().startsWith("{")) context = parseJson(text, "--context");
  else {
    const pair = /^(?<name>[^=]+)=(?<value>.*)$/s.exec(text)?.groups;
    context = pair && { [pair.name]: readAttribute(pair.value) };
  }
  if (!isObject(context))
    throw new Failure(`--context is "${text}". Give name=value, a JSON object, or @file.`);
  // The SDK routes' form, as `burgee dev` prints it.
  const { attributes, ...others } = context;
  return isObject(attributes) && Object.keys(others).join() === "key"
    ? { ...attributes, ...others }
    : context;
}

const words = (name: string) => name.replaceAll(/[A-Z]/g, " $&").toLowerCase();
const tick = (holds: boolean) => (holds ? toned("green", "✓ ") : toned("red", "✗ "));
const arm = ({ variant, bucket }: SplitTrace) => `bucket ${bucket} is in the variant ${variant}`;

function printCondition(condition: ConditionTrace, margin: string) {
  const line = (text: string) => print(margin, tick(condition.matched), text);
  if (condition.kind === "segment") return line(`in the segment ${condition.key}`);
  if (condition.kind === "leaf") {
    const { field, operator, seen, mismatch } = condition;
    const fault = mismatch && mismatch !== "notSatisfied" ? ` (${words(mismatch)})` : "";
    return line(`${field} ${operator}: saw ${brief(seen)}${fault}`);
  }
  line({ and: "all of", or: "any of", not: "not" }[condition.kind]);
  for (const part of condition.kind === "not" ? [condition.part] : condition.parts)
    printCondition(part, `${margin}  `);
}

function printRules(rules: RuleTrace[], margin: string) {
  for (const { index, status, condition, share, split } of rules) {
    print(`${margin}Rule ${index + 1}: ${status === "noUnit" ? "nothing to bucket by" : words(status)}`);
    if (condition) printCondition(condition, `${margin}  `);
    if (share && share.bucket !== null) {
      print(
        `${margin}  `,
        tick(share.bucket < share.threshold),
        `bucket ${share.bucket}, needs below ${share.threshold}`,
      );
    }
    if (split) print(`${margin}  ${arm(split)}`);
  }
}

function printTrace({
  error,
  switchedOff,
  mutex,
  prerequisites,
  rules,
  rollout,
  experiment,
  segments,
}: Trace) {
  if (error) print(`The flag is broken: ${error}`);
  if (switchedOff)
    print(switchedOff === "master" ? "Its master switch is off." : "It is off in this environment.");
  if (mutex)
    print(
      tick(mutex.won),
      `Mutex group ${mutex.group}: won by ${mutex.winner ?? "no flag that you can see"}`,
    );
  for (const { key, met, expected, seen, negate } of prerequisites) {
    print(
      tick(met),
      `Prerequisite ${key}: needs ${negate ? "other than " : ""}${brief(expected)}, saw ${brief(seen)}`,
    );
  }
  printRules(rules, "");
  if (rollout) print(`Guarded rollout: ${rollout.group ? `the ${rollout.group} group` : "neither group"}`);
  if (experiment) print(`Experiment: ${experiment.split ? arm(experiment.split) : "nothing to bucket by"}`);
  for (const { key, member, because, rules: tried } of segments) {
    print(`Segment ${key}: ${member ? "a member" : "not a member"}${because ? ` (${words(because)})` : ""}`);
    printRules(tried, "  ");
  }
}

export async function evaluate(
  key: string,
  options: ScopeOptions & { context?: string[]; explain?: boolean },
) {
  const context = Object.assign({}, ...(await Promise.all((options.context ?? []).map(readContext))));
  const scope = new Scope(options);
  const environment = await scope.environmentToRead();
  const { evaluations } = await scope.api.call("POST /envs/{envId}/evaluate", {
    path: { envId: environment.id },
    // Or an evaluation just after a change could come from an isolate that has not heard of it.
    query: { min_version: environment.version },
    body: { context, keys: [key], explain: options.explain },
  });
  const result = evaluations[key];
  if (!result || result.reason === "NOT_FOUND") throw await unknownFlag(scope, key);
  if (options.json) return printJson({ key, environment: environment.key, ...result });

  const why = `${result.reason}${result.variant ? `, variant ${result.variant}` : ""}, in ${environment.key}`;
  // A script gets the value alone.
  print(toJson(result.value), toned("dim", process.stdout.isTTY || options.explain ? `  (${why})` : ""));
  if (result.trace) printTrace(result.trace);
}
