/**
 * @param {number[]} samples
 * @param {number} fraction
 */
export const quantile = (samples, fraction) =>
  samples.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(fraction * samples.length) - 1)];

/** @param {number[]} samples */
export const median = (samples) => quantile(samples, 0.5);

/**
 * @template T, U
 * @param {Record<string, T>} record
 * @param {(value: T) => U} convert
 */
export const mapValues = (record, convert) =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, convert(value)]));

/**
 * Each round starts one further along, so that nobody always follows the same neighbour's garbage.
 * @template T
 * @param {T[]} items
 * @param {number} round
 */
export const inTurn = (items, round) => items.map((_, index) => items[(index + round) % items.length]);
