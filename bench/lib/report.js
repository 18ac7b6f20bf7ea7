// Works out the ratios, and prints them beside their targets and the figures behind them.

import { PEERS } from "./peers.js";
import { FLAG_COUNT, LARGE_FLAG_COUNT } from "./workload.js";

/** @typedef {Awaited<ReturnType<typeof import("./measure.js").measure>>} Figures */

/** @type {Record<string, string>} */
const NAMES = {
  burgee: "Burgee",
  burgee_large: `Burgee, ${LARGE_FLAG_COUNT.toLocaleString("en")} flags`,
  flagd: "flagd-core",
  growthbook: "GrowthBook",
  launchdarkly: "LaunchDarkly",
  unleash: "unleash-client",
  yggdrasil: "unleash-yggdrasil",
  flagship: "Flagship (a simulation)",
  limit: "A canned answer (the limit)",
};

const MOST_STOLEN = 0.05;

/** @param {Figures["events"]} events */
export const eventRatios = ({
  per_second: { few, many, few_among_many: fewAmongMany },
  switch_off: switchOff,
}) => ({
  events_per_second: Math.min(few, many),
  event_growth: few / many,
  event_growth_same_people: few / fewAmongMany,
  switch_off_in_flood_ms: switchOff.slowest_ms,
});

/** @param {Figures} figures */
export function ratios({ native_ns: native, requests_per_second: { single, bulk }, ...rest }) {
  /** @param {Record<string, number>} costs */
  const vsBestCrate = (costs) => Math.min(costs.yggdrasil, costs.launchdarkly) / costs.burgee;
  /** @param {typeof single} rates */
  const vsBestPeer = (rates) => rates.burgee.median / Math.max(...PEERS.map((name) => rates[name].median));
  /** @param {Record<string, number>} costs */
  const vsBestSdk = ({ burgee, ...peers }) => Math.min(...Object.values(peers)) / burgee;
  const firstMs = rest.cold_start.first_evaluation_ms;
  return {
    in_process_one_vs_best_peer: vsBestSdk(rest.in_process_ns.one_flag),
    in_process_all_vs_best_peer: vsBestSdk(rest.in_process_ns.all_flags),
    engine_vs_best_peer: vsBestCrate(native.all_flags),
    engine_one_flag_vs_best_peer: vsBestCrate(native.one_flag),
    bulk_vs_best_peer: vsBestPeer(bulk),
    bulk_share_of_limit: bulk.burgee.median / bulk.limit.median,
    single_vs_best_peer: vsBestPeer(single),
    single_growth: single.burgee.median / single.burgee_large.median,
    single_growth_native: native.one_flag.burgee_large / native.one_flag.burgee,
    bulk_growth: bulk.burgee.median / bulk.burgee_large.median,
    bulk_growth_native:
      (native.all_flags.burgee_large * LARGE_FLAG_COUNT) / (native.all_flags.burgee * FLAG_COUNT),
    load_growth: native.load.burgee_large / native.load.burgee,
    segment_growth: native.segment.large / native.segment.small,
    load_vs_yggdrasil: native.load.burgee / native.load.yggdrasil,
    first_evaluation_vs_launchdarkly: firstMs.launchdarkly / firstMs.burgee,
    start_up_ms: rest.cold_start.start_up_ms.burgee,
    wasm_load_ms: rest.cold_start.wasm_load_ms,
    worker_gzip_mb: rest.worker_gzip_bytes / 1e6,
    memory_5000_flags_mb: rest.wasm_memory_bytes / 1e6,
    fan_out_p50_ms: rest.fan_out.p50_ms,
    fan_out_p99_ms: rest.fan_out.p99_ms,
    dry_run_ms: rest.dry_run_ms.one_flag,
    dry_run_document_ms: rest.dry_run_ms.document,
    ...eventRatios(rest.events),
  };
}

/**
 * What each ratio is called, and its target if it has one.
 * @type {Record<keyof ReturnType<typeof ratios>, { label: string, atLeast?: number, atMost?: number }>}
 */
const RESULTS = {
  in_process_one_vs_best_peer: { label: "In Node, one flag: times the best peer's speed", atLeast: 2 },
  in_process_all_vs_best_peer: { label: "In Node, all flags: times the best peer's speed", atLeast: 8 },
  engine_vs_best_peer: { label: "Native, all flags: times the best peer's speed", atLeast: 8 },
  engine_one_flag_vs_best_peer: { label: "Native, one flag: times the best peer's speed" },
  bulk_vs_best_peer: { label: "In workerd, all flags: times the best peer's rate", atLeast: 4 },
  bulk_share_of_limit: { label: "In workerd, all flags: share of a canned answer's rate" },
  single_vs_best_peer: { label: "In workerd, one flag: times the best peer's rate", atLeast: 0.9 },
  single_growth: { label: "In workerd, one flag: times the cost with ten times the flags", atMost: 1.2 },
  single_growth_native: { label: "Native, one flag: times the cost with ten times the flags", atMost: 1.2 },
  bulk_growth: { label: "In workerd, all flags: times the cost with ten times the flags", atMost: 12 },
  bulk_growth_native: { label: "Native, all flags: times the cost with ten times the flags", atMost: 12 },
  load_growth: { label: "Native loading: times the cost with ten times the flags", atMost: 12 },
  segment_growth: { label: "A segment: times the cost with 1,000 times the keys", atMost: 1.2 },
  load_vs_yggdrasil: { label: "Native loading: share of unleash-yggdrasil's time", atMost: 1 / 3 },
  first_evaluation_vs_launchdarkly: { label: "A first evaluation: times LaunchDarkly's speed", atLeast: 1 },
  start_up_ms: { label: "Start-up, ms", atMost: 300 },
  wasm_load_ms: { label: "Loading 500 flags in wasm, ms", atMost: 10 },
  worker_gzip_mb: { label: "The Worker gzipped, MB" },
  memory_5000_flags_mb: { label: "Memory with 5,000 flags, MB", atMost: 48 },
  fan_out_p50_ms: { label: "From a write's answer to its event on 1,000 streams: median, ms" },
  fan_out_p99_ms: { label: "The same: 99th percentile, ms", atMost: 500 },
  dry_run_ms: { label: "With 5,000 flags, a dry run of an edit to one, ms", atMost: 1000 },
  dry_run_document_ms: { label: "The same of a whole document that edits 1,500, ms", atMost: 1000 },
  events_per_second: { label: "Events a second, in batches of 1,000", atLeast: 20_000 },
  event_growth: { label: "An event: times the cost with ten times the people", atMost: 1.2 },
  event_growth_same_people: { label: "The same, if the newcomers have no events" },
  switch_off_in_flood_ms: {
    label: "Meanwhile, from sending a switch-off to 100 streams: slowest, ms",
    atMost: 500,
  },
};

/** @param {number} [value] */
const figure = (value) => value?.toLocaleString("en", { maximumSignificantDigits: 3 }) ?? "";

/**
 * @param {number} value
 * @param {{ atLeast?: number, atMost?: number }} target
 */
function describeTarget(value, { atLeast, atMost }) {
  if (atLeast !== undefined) return `At least ${figure(atLeast)}${value >= atLeast ? "" : ", not reached"}`;
  if (atMost !== undefined) return `At most ${figure(atMost)}${value <= atMost ? "" : ", not reached"}`;
  return "";
}

/** @param {string[][]} rows The first holds the headings. */
function table(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const [headings, ...body] = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  const lines = [headings, widths.map((width) => "-".repeat(width)), ...body];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** @param {Partial<ReturnType<typeof ratios>>} values */
function resultsTable(values) {
  const results = Object.entries(values).map(([name, value]) => {
    const result = RESULTS[/** @type {keyof typeof RESULTS} */ (name)];
    return [result.label, figure(value), describeTarget(value, result)];
  });
  return table([["Result", "Measured", "Target"], ...results]);
}

/** @param {Figures["events"]} events */
const describeEvents = ({ people, per_second: { few, many }, switch_off: switchOff }) =>
  `${figure(few)} events a second were taken and counted for ${figure(people / 10)} people, and ${figure(many)} for ` +
  `${figure(people)}. Of ${switchOff.count} switch-offs during a flood, half took at most ${figure(switchOff.median_ms)} ms.`;

/** @param {Figures["events"]} events */
export const eventsReport = (events) => `${describeEvents(events)}\n\n${resultsTable(eventRatios(events))}`;

/** @param {Figures} figures */
export function report(figures) {
  const { native_ns: native, requests_per_second: rates, cold_start: cold, fan_out: fanOut } = figures;
  /** @param {typeof rates.single.burgee} [rate] */
  const range = (rate) => (rate ? `${figure(rate.median)} (${figure(rate.min)} to ${figure(rate.max)})` : "");
  const inWorkerd = Object.keys(rates.single).map((name) => [
    NAMES[name],
    range(rates.single[name]),
    range(rates.bulk[name]),
    figure(cold.start_up_ms[name]),
    figure(cold.first_evaluation_ms[name]),
  ]);
  const natively = Object.keys(native.load).map((name) => [
    NAMES[name],
    figure(native.all_flags[name]),
    figure(native.one_flag[name]),
    figure(native.load[name] / 1e6),
  ]);
  const { one_flag: oneInNode, all_flags: allInNode } = figures.in_process_ns;
  const inNode = Object.keys(oneInNode).map((name) => [
    NAMES[name],
    figure(oneInNode[name]),
    figure(allInNode[name]),
  ]);
  return [
    figures.machine,
    `The host took ${figure(figures.stolen_share * 100)}% of the processors' time.` +
      (figures.stolen_share > MOST_STOLEN ? " That evens out the contenders in workerd: run it again." : ""),
    table([
      ["In workerd", "One flag, requests/s", "All flags, requests/s", "Start-up, ms", "First evaluation, ms"],
      ...inWorkerd,
    ]),
    table([["In Node", "One flag, ns", "All flags, ns a flag"], ...inNode]),
    table([["Native", "All flags, ns a flag", "One flag by key, ns", "Loading, ms"], ...natively]),
    `A segment costs ${figure(native.segment.small)} ns with 100 keys and ${figure(native.segment.large)} ns with 100,000.\n` +
      `A change reached all ${figure(fanOut.streams)} streams. From sending the write, half had it in ` +
      `${figure(fanOut.p50_from_request_ms)} ms and 99% in ${figure(fanOut.p99_from_request_ms)} ms.`,
    describeEvents(figures.events),
    resultsTable(ratios(figures)),
  ].join("\n\n");
}
