// The flags and contexts that every contender is given. They are the same in every run.

/**
 * @typedef {{ key: string, kind: "static", on: boolean }} StaticFlag
 * @typedef {{ key: string, kind: "targeted", countries: string[], plan: string, suffix: string }} TargetedFlag
 * @typedef {{ key: string, kind: "rollout", percent: number }} RolloutFlag
 * @typedef {{ key: string, kind: "split", arms: [variant: string, percent: number][] }} SplitFlag
 * @typedef {StaticFlag | TargetedFlag | RolloutFlag | SplitFlag} Flag
 * @typedef {{ targetingKey: string, country: string, plan: string, email: string }} Context
 * @typedef {Record<string, unknown>} Values One context's results, by flag key.
 */

import { Failure } from "../../scripts/lib/command.js";

export const FLAG_COUNT = 500;
export const LARGE_FLAG_COUNT = 5000;

const COUNTRIES = "US CA MX BR AR GB IE FR DE NL SE PL ES IT IN JP KR AU NZ ZA".split(" ");
const PLANS = ["free", "pro", "team", "enterprise"];
const AREAS = ["admin", "billing", "cart", "editor", "feed", "login", "mobile", "search"];
const DOMAINS = Array.from({ length: 40 }, (_, index) => `@company-${index}.example`);

/** @param {number} seed */
function dice(seed) {
  /** @param {number} bound */
  const below = (bound) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * bound);
  };
  /** @type {(items: string[]) => string} */
  const pick = (items) => items[below(items.length)];
  return { below, pick };
}

/**
 * Four in ten are static, three have two targeting rules, two are rollouts and one is a split.
 * The rules differ from flag to flag, and a longer list starts with the shorter one.
 * @param {number} count
 * @returns {Flag[]}
 */
export function flags(count) {
  const { below, pick } = dice(1);
  return Array.from({ length: count }, (_, index) => {
    const key = `${pick(AREAS)}-${String(index).padStart(4, "0")}`;
    if (index % 10 < 4) return { key, kind: "static", on: below(2) === 1 };
    if (index % 10 < 7) {
      const countries = new Set([pick(COUNTRIES)]);
      for (const size = 3 + below(4); countries.size < size;) countries.add(pick(COUNTRIES));
      return { key, kind: "targeted", countries: [...countries], plan: pick(PLANS), suffix: pick(DOMAINS) };
    }
    if (index % 10 < 9) return { key, kind: "rollout", percent: 5 + below(91) };
    const share = 10 + below(31);
    return {
      key,
      kind: "split",
      arms: [
        ["control", 100 - 2 * share],
        ["a", share],
        ["b", share],
      ],
    };
  });
}

/**
 * A prime number of them, so that going round flags and contexts together meets new pairs.
 * @type {Context[]}
 */
export const CONTEXTS = (() => {
  const { below, pick } = dice(2);
  return Array.from({ length: 1009 }, (_, index) => ({
    targetingKey: `user-${below(2 ** 24).toString(16)}-${index}`,
    country: pick(COUNTRIES),
    plan: pick(PLANS),
    email: `person${index}${pick(DOMAINS)}`,
  }));
})();

/**
 * What a flag must give, or nothing where that depends on the contender's own hash.
 * @param {Flag} flag
 * @param {Context} context
 */
export function expectedValue(flag, { country, plan, email }) {
  if (flag.kind === "static") return flag.on;
  if (flag.kind !== "targeted") return undefined;
  return (flag.countries.includes(country) && plan === flag.plan) || email.endsWith(flag.suffix);
}

/**
 * Fails unless every deterministic result is right, and every share is within five standard errors.
 * @param {string} name
 * @param {Flag[]} given
 * @param {Values[]} results For the first of `CONTEXTS`, in order.
 */
export function checkResults(name, given, results) {
  for (const flag of given) {
    const values = results.map((result) => result[flag.key]);
    /** @type {[unknown, number][]} */
    let shares = [];
    if (flag.kind === "rollout")
      shares = [
        [true, flag.percent],
        [false, 100 - flag.percent],
      ];
    if (flag.kind === "split") shares = flag.arms;
    for (const [value, percent] of shares) {
      const [share, found] = [percent / 100, values.filter((other) => other === value).length];
      if (Math.abs(found - share * values.length) > 5 * Math.sqrt(values.length * share * (1 - share))) {
        throw new Failure(
          `${name} gives ${value} for ${flag.key} to ${found} of ${values.length}, not ${percent}%.`,
        );
      }
    }
    const wrong = values.findIndex(
      (value, index) => value !== (expectedValue(flag, CONTEXTS[index]) ?? value),
    );
    if (wrong >= 0) {
      throw new Failure(
        `${name} gives ${values[wrong]} for ${flag.key} and ${JSON.stringify(CONTEXTS[wrong])}.`,
      );
    }
  }
}
