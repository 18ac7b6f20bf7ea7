// Seeded rulesets and contexts. It imports nothing, so that workerd can make the same contexts, with their
// dates and `undefined`s, which JSON could not carry there.

const TEXTS = [
  "pro",
  "free",
  "",
  "42",
  "größe",
  "ΟΔΟΣ",
  "日本語",
  "😀",
  'a"b\\c',
  "two\nlines",
  "\0",
  "2.1.0",
  "10.1.2.3",
];
const NUMBERS = [0, 1, 42, -7, 0.5, 2 ** 53, 2 ** 60, 1e21];
const NAMES = [
  "plan",
  "age",
  "größe",
  "company",
  "company.size",
  "tags",
  "joined",
  "constructor",
  "__proto__",
  'a"b',
];
const FIELDS = [...NAMES, "company.owner.plan", ["company", "size"], ["key"], "key", "$userIdOrKey"];
const KEY_NAMES = ["targetingKey", "key", "userId", "user_id"];

function dice(seed) {
  const below = (bound) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * bound);
  };
  const pick = (items) => items[below(items.length)];
  const some = (most, make) => Array.from({ length: 1 + below(most) }, (_, index) => make(index));
  return { below, pick, some, oneOf: (...makers) => pick(makers)() };
}

export function randomContexts(seed, count) {
  const { below, pick, some, oneOf } = dice(seed);
  const value = (depth) =>
    oneOf(
      () => pick(TEXTS),
      () => pick(TEXTS),
      () => pick(NUMBERS),
      () => pick([true, false, null, undefined, NaN, -0, () => {}]),
      () => new Date(Date.UTC(2020 + below(8), below(12))),
      () => pick(["x", "é"]).repeat(pick([63, 64, 200, depth === 0 ? 70_000 : 500])) + pick(TEXTS),
      () => (depth > 1 ? [] : some(3, () => value(depth + 1))),
      () => (depth > 1 ? {} : { size: value(depth + 1), owner: { plan: value(2) } }),
    );
  const key = () =>
    pick([`user-${below(1e6)}`, `üser-${below(1e6)}`, below(1e6), pick(TEXTS), 1.5, undefined]);
  return Array.from({ length: count }, () =>
    Object.fromEntries([
      ...some(3, () => [pick(KEY_NAMES), key()]),
      ...some(9, () => [pick(NAMES), value(0)]),
    ]),
  );
}

/** Segments' and flags' states, by key. Each refers only to those before it. */
export function randomStates(seed, flagCount) {
  const { below, pick, some, oneOf } = dice(seed);
  const word = () => pick(TEXTS.filter(Boolean));
  const operator = () =>
    oneOf(
      () => ({ [pick(["$equals", "$notEquals", "$gt", "$lte"])]: pick([word(), pick(NUMBERS)]) }),
      () => ({ [pick(["$in", "$notIn"])]: some(6, word), ignoreCase: below(2) === 0 }),
      () => ({ [pick(["$startsWith", "$endsWith", "$contains"])]: word() }),
      () => ({ $equals: pick(["42", "true", String(2 ** 60)]), as: "string" }),
      () => ({ $matches: pick(["\\p{L}+", "(?s)é+.*", "\\d+"]) }),
      () => ({ [pick(["$before", "$after"])]: "2024-01-01" }),
      () => pick([{ $semverGte: "2.0.0" }, { $inCidr: ["10.0.0.0/8"] }]),
      () => ({ $exists: below(2) === 0 }),
    );
  const segments = {};
  const condition = (depth = 0) => {
    const kind = below(depth > 1 ? 5 : 8);
    if (kind === 4 && Object.keys(segments).length > 0) return { $segment: pick(Object.keys(segments)) };
    if (kind <= 4) return { field: pick(FIELDS), ...operator() };
    if (kind === 5) return { $not: condition(depth + 1) };
    return { [pick(["$and", "$or"])]: some(3, () => condition(depth + 1)) };
  };
  for (const key of ["a", "b", "c"])
    segments[key] = { rules: some(2, () => ({ if: condition() })), allowList: ["pro"] };

  const served = () => pick([true, 1.5, word(), { list: [1, { deep: word() }] }]);
  const bucketing = () => (below(2) === 0 ? {} : { bucketBy: pick(["plan", "age", "company.size"]) });
  const arm = (variant) => ({ variant, value: served(), weight: 50 });
  const rule = () =>
    oneOf(
      () => ({ if: condition(), value: served() }),
      () => ({ if: condition(), value: served(), variant: "named" }),
      () => ({ value: served(), rolloutPercent: 1 + below(60), ...bucketing() }),
      () => ({ if: condition(), split: [arm("a"), arm("ß")], ...bucketing() }),
    );
  const flags = {};
  for (let index = 0; index < flagCount; index++) {
    const earlier = () => [{ key: pick(Object.keys(flags)), value: true, negate: below(2) === 0 }];
    flags[`flag-${index}-é`] = {
      enabled: below(12) > 0,
      rules: index === 0 ? [] : some(4, rule),
      ...(index > 0 && below(4) === 0 && { prerequisites: earlier() }),
      ...(index > 0 && below(10) === 0 && { mutexGroup: "group" }),
    };
  }
  return { segments, flags };
}

/** What the SDK gives for each context: flag by flag, and all at once. */
export const resultsOf = (flags, keys, contexts) =>
  contexts.map((context) => ({
    each: keys.map((key) => {
      const { value, reason, variant = null } = flags.evaluate(key, context);
      return { value, reason, variant };
    }),
    all: flags.all(context),
  }));
