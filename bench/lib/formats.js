// The workload's flags, as each contender writes them.

/** @typedef {import("./workload.js").Flag} Flag */

/**
 * @template T
 * @param {Flag[]} flags
 * @param {(flag: Flag) => T} convert
 */
const byKey = (flags, convert) => Object.fromEntries(flags.map((flag) => [flag.key, convert(flag)]));

/** @param {Flag} flag */
function burgeeState(flag) {
  switch (flag.kind) {
    case "static":
      return { defaultValue: flag.on };
    case "targeted": {
      const $and = [
        { field: "country", $in: flag.countries },
        { field: "plan", $equals: flag.plan },
      ];
      const conditions = [{ $and }, { field: "email", $endsWith: flag.suffix }];
      return { defaultValue: false, rules: conditions.map((condition) => ({ if: condition, value: true })) };
    }
    case "rollout":
      return { defaultValue: false, rules: [{ value: true, rolloutPercent: flag.percent }] };
    case "split": {
      const split = flag.arms.map(([variant, weight]) => ({ variant, value: variant, weight }));
      return { defaultValue: "control", rules: [{ split }] };
    }
  }
}

/**
 * @param {Flag[]} flags
 * @param {string[]} environmentKeys
 */
export const burgee = (flags, environmentKeys) => ({
  formatVersion: 1,
  environments: environmentKeys.map((key) => ({ key })),
  segments: [],
  flags: flags.map((flag) => ({
    key: flag.key,
    type: flag.kind === "split" ? "string" : "boolean",
    environments: Object.fromEntries(environmentKeys.map((key) => [key, burgeeState(flag)])),
  })),
});

/** @param {Flag[]} flags */
export const flagd = (flags) => ({
  flags: byKey(flags, (flag) => {
    const boolean = { state: "ENABLED", variants: { on: true, off: false }, defaultVariant: "off" };
    switch (flag.kind) {
      case "static":
        return { ...boolean, defaultVariant: flag.on ? "on" : "off" };
      case "targeted": {
        const and = [{ in: [{ var: "country" }, flag.countries] }, { "==": [{ var: "plan" }, flag.plan] }];
        const suffix = { ends_with: [{ var: "email" }, flag.suffix] };
        return { ...boolean, targeting: { if: [{ and }, "on", suffix, "on", null] } };
      }
      case "rollout":
        return {
          ...boolean,
          targeting: {
            fractional: [
              ["on", flag.percent],
              ["off", 100 - flag.percent],
            ],
          },
        };
      case "split": {
        const variants = Object.fromEntries(flag.arms.map(([variant]) => [variant, variant]));
        return {
          state: "ENABLED",
          variants,
          defaultVariant: "control",
          targeting: { fractional: flag.arms },
        };
      }
    }
  }),
});

/** @param {Flag[]} flags */
export const growthbook = (flags) => ({
  features: byKey(flags, (flag) => {
    const hashing = { hashAttribute: "targetingKey" };
    switch (flag.kind) {
      case "static":
        return { defaultValue: flag.on };
      case "targeted": {
        // GrowthBook has no operator for a suffix.
        const email = { $regex: `${flag.suffix.replaceAll(".", "\\.")}$` };
        const conditions = [{ country: { $in: flag.countries }, plan: flag.plan }, { email }];
        return { defaultValue: false, rules: conditions.map((condition) => ({ condition, force: true })) };
      }
      case "rollout":
        return { defaultValue: false, rules: [{ force: true, coverage: flag.percent / 100, ...hashing }] };
      case "split": {
        const variations = flag.arms.map(([variant]) => variant);
        const weights = flag.arms.map(([, percent]) => percent / 100);
        return { defaultValue: "control", rules: [{ variations, weights, ...hashing }] };
      }
    }
  }),
});

/** @param {Flag[]} flags */
export const launchdarkly = (flags) => ({
  segments: {},
  flags: byKey(flags, (flag) => {
    const { key } = flag;
    const unused = { targets: [], prerequisites: [], rules: [], clientSide: false };
    const boolean = {
      key,
      salt: key,
      version: 1,
      on: true,
      offVariation: 0,
      variations: [false, true],
      ...unused,
    };
    /** @param {number[]} percents */
    const rollout = (percents) => ({
      rollout: { variations: percents.map((percent, variation) => ({ variation, weight: percent * 1000 })) },
    });
    /** @type {(attribute: string, op: string, values: string[]) => object} */
    const clause = (attribute, op, values) => ({ attribute, op, values, negate: false });
    switch (flag.kind) {
      case "static":
        return { ...boolean, fallthrough: { variation: Number(flag.on) } };
      case "targeted": {
        const rules = [
          [clause("country", "in", flag.countries), clause("plan", "in", [flag.plan])],
          [clause("email", "endsWith", [flag.suffix])],
        ].map((clauses, index) => ({ id: `rule-${index}`, clauses, variation: 1, trackEvents: false }));
        return { ...boolean, rules, fallthrough: { variation: 0 } };
      }
      case "rollout":
        return { ...boolean, fallthrough: rollout([100 - flag.percent, flag.percent]) };
      case "split": {
        const variations = flag.arms.map(([variant]) => variant);
        return { ...boolean, variations, fallthrough: rollout(flag.arms.map(([, percent]) => percent)) };
      }
    }
  }),
});

/** @param {Flag[]} flags */
export const unleash = (flags) => ({
  version: 2,
  features: flags.map((flag) => {
    const feature = { name: flag.key, enabled: true };
    /** @param {number} percent */
    const rollout = (percent) => ({
      name: "flexibleRollout",
      parameters: { rollout: String(percent), stickiness: "userId", groupId: flag.key },
    });
    /** @type {(contextName: string, operator: string, values: string[]) => object} */
    const constraint = (contextName, operator, values) => ({ contextName, operator, values });
    switch (flag.kind) {
      case "static":
        return { ...feature, enabled: flag.on, strategies: [] };
      case "targeted": {
        const strategies = [
          [constraint("country", "IN", flag.countries), constraint("plan", "IN", [flag.plan])],
          [constraint("email", "STR_ENDS_WITH", [flag.suffix])],
        ].map((constraints) => ({ name: "default", constraints }));
        return { ...feature, strategies };
      }
      case "rollout":
        return { ...feature, strategies: [rollout(flag.percent)] };
      case "split": {
        const variants = flag.arms.map(([name, percent]) => ({
          name,
          weight: percent * 10,
          stickiness: "userId",
        }));
        return { ...feature, strategies: [], variants };
      }
    }
  }),
});

/** @param {Flag[]} flags */
export const flagship = (flags) =>
  flags.map((flag) => {
    const boolean = {
      key: flag.key,
      enabled: true,
      variations: { on: true, off: false },
      default_variation: "off",
    };
    /** @type {(rules: object[]) => object[]} */
    const ranked = (rules) =>
      rules.map((rule, index) => ({ priority: index + 1, conditions: [], serve_variation: "on", ...rule }));
    /** @type {(attribute: string, operator: string, value: unknown) => object} */
    const condition = (attribute, operator, value) => ({ attribute, operator, value });
    switch (flag.kind) {
      case "static":
        return { ...boolean, default_variation: flag.on ? "on" : "off", rules: [] };
      case "targeted": {
        const first = [condition("country", "in", flag.countries), condition("plan", "equals", flag.plan)];
        const second = [condition("email", "ends_with", flag.suffix)];
        return { ...boolean, rules: ranked([{ conditions: first }, { conditions: second }]) };
      }
      case "rollout":
        return { ...boolean, rules: ranked([{ rollout: { percentage: flag.percent } }]) };
      case "split": {
        let total = 0;
        const rules = flag.arms.map(([variant, percent]) => ({
          serve_variation: variant,
          rollout: { percentage: (total += percent) },
        }));
        const variations = Object.fromEntries(flag.arms.map(([variant]) => [variant, variant]));
        return { ...boolean, variations, default_variation: "control", rules: ranked(rules) };
      }
    }
  });
