import { Failure } from "../failure";
import { ofEitherKind } from "../instance/flags";
import { Scope } from "../instance/scope";
import type { EnvironmentFlag, FlagStateInput } from "../instance/types";
import { write, type WriteOptions } from "../instance/writing";
import { toJson } from "../json";
import { brief } from "../terminal/output";
import { readPercent, readValue } from "./values";

interface RolloutOptions extends WriteOptions {
  value?: string;
  default?: string;
  rule?: string;
}

/** The members of a rule that a rollout looks at. It keeps the others. */
interface Rule {
  id?: string;
  if?: unknown;
  enabled?: boolean;
  value?: unknown;
  split?: unknown;
  rolloutPercent?: number;
  ramp?: unknown;
}

const same = (a: unknown, b: unknown) => toJson(a) === toJson(b);
const hasShare = (rule: Rule) => rule.rolloutPercent !== undefined || rule.ramp !== undefined;

function namedRule(rules: Rule[], name: string) {
  const rule =
    rules.find(({ id }) => id === name) ?? (/^\d+$/.test(name) ? rules[Number(name) - 1] : undefined);
  if (!rule) throw new Failure(`There is no rule "${name}". \`burgee show\` numbers them.`);
  return rule;
}

/** The rule for everyone, or nothing if one should be added. Where that is not plain, the person must choose. */
function ruleForEveryone(rules: Rule[], value: unknown) {
  const active = rules.filter(({ enabled }) => enabled !== false);
  const forEveryone = active.filter((rule) => rule.if === undefined);
  const [only] = forEveryone;
  if (forEveryone.length === 1 && !only.split && (value === undefined || same(only.value, value)))
    return only;
  if (forEveryone.length === 0 && !active.some(hasShare)) return undefined;
  const numbers = active
    .filter((rule) => hasShare(rule) || rule.if === undefined)
    .map((rule) => rules.indexOf(rule) + 1);
  throw new Failure(
    `Say which rule to roll out: --rule ${numbers.join(" or ")}, or --rule new to add one for everyone.`,
  );
}

function rolledOut(flag: EnvironmentFlag, percent: number, options: RolloutOptions): FlagStateInput {
  const read = (option: string, text?: string) =>
    text === undefined ? undefined : readValue(option, text, flag.type);
  const given = read("--value", options.value);
  const value = given === undefined && flag.type === "boolean" ? true : given;
  const defaultValue = options.default === undefined ? flag.defaultValue : read("--default", options.default);
  const rules = flag.rules as Rule[];

  let rule: Rule | undefined;
  if (options.rule === undefined) rule = ruleForEveryone(rules, value);
  else if (options.rule !== "new") rule = namedRule(rules, options.rule);
  if (!rule && value === undefined)
    throw new Failure(`Say with --value what this ${flag.type} flag should roll out.`);

  const changed = {
    ...(rule ?? { value }),
    ...(given !== undefined && { value }),
    ramp: undefined,
    rolloutPercent: percent,
  };
  const isLast = !rule || rule === rules.at(-1);
  if (percent < 100 && isLast && !flag.experimentId && same(changed.value, defaultValue)) {
    throw new Failure(
      `The default is ${brief(defaultValue)} too, so everyone would get it. Say with --default what the rest should get.`,
    );
  }
  return {
    rules: rule ? rules.with(rules.indexOf(rule), changed) : [...rules, changed],
    defaultValue,
    inherited: flag.inherited,
  };
}

export async function rollout(key: string, percentText: string, options: RolloutOptions) {
  const percent = readPercent(percentText);
  const scope = new Scope(options);
  const path = { envId: (await scope.environmentToChange()).id, key };
  await ofEitherKind(scope, key, async (kind) => {
    const { body: flag, headers } = await scope.api.send(`GET /envs/{envId}/${kind}/{key}`, { path });
    // The whole list of rules is sent back, which must not undo an edit made meanwhile.
    const sent = { path, body: rolledOut(flag, percent, options), ifMatch: headers.get("etag") ?? undefined };
    await write(scope, `PUT /envs/{envId}/${kind}/{key}/state`, sent, options);
  });
}
