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
  yggdrasil: "unleash-yggdrasil",
  flagship: "Flagship (a simulation)",
  limit: "A canned answer (the limit)",
};

const MOST_STOLEN = 0.05;

/** @param {Figures} figures */
export function ratios({ native_ns: native, requests_per_second: { single, bulk }, ...rest }) {
  /** @param {Record<string, number>} costs */
  const vsBestCrate = (costs) => Math.min(costs.yggdrasil, costs.launchdarkly) / costs.burgee;
  /** @param {typeof single} rates */
  const vsBestPeer = (rates) => rates.burgee.median / Math.max(...PEERS.map((name) => rates[name].median));
  return {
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
    wasm_load_ms: rest.cold_start.wasm_load_ms,
    worker_gzip_mb: rest.worker_gzip_bytes / 1e6,
    memory_5000_flags_mb: rest.wasm_memory_bytes / 1e6,
    fan_out_p50_ms: rest.fan_out.p50_ms,
    fan_out_p99_ms: rest.fan_out.p99_ms,
  };
}

/** @type {Partial<Record<keyof ReturnType<typeof ratios>, ["≥" | "≤", number]>>} */
const TARGETS = {
  engine_vs_best_peer: ["≥", 5],
  bulk_vs_best_peer: ["≥", 3],
  single_vs_best_peer: ["≥", 0.8],
  single_growth: ["≤", 1.2],
  single_growth_native: ["≤", 1.2],
  bulk_growth: ["≤", 12],
  bulk_growth_native: ["≤", 12],
  load_growth: ["≤", 12],
  segment_growth: ["≤", 1.2],
  load_vs_yggdrasil: ["≤", 1 / 3],
  wasm_load_ms: ["≤", 10],
  worker_gzip_mb: ["≤", 1.2],
  memory_5000_flags_mb: ["≤", 48],
  fan_out_p99_ms: ["≤", 500],
};

/** @param {number} [value] */
const figure = (value) => value?.toLocaleString("en", { maximumSignificantDigits: 3 }) ?? "";

/** @param {string[][]} rows The first holds the headings. */
function table(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const [headings, ...body] = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  const lines = [headings, widths.map((width) => "-".repeat(width)), ...body];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** @param {Figures} figures */
export function report(figures) {
  const { native_ns: native, requests_per_second: rates, cold_start: cold, fan_out: fanOut } = figures;
  const targets = Object.entries(ratios(figures)).map(([name, value]) => {
    const [sign, bound] = TARGETS[/** @type {keyof typeof TARGETS} */ (name)] ?? [];
    if (bound === undefined) return [name, figure(value), "", ""];
    const isMet = sign === "≥" ? value >= bound : value <= bound;
    return [name, figure(value), `${sign} ${figure(bound)}`, isMet ? "met" : "MISSED"];
  });
  /** @param {typeof rates.single.burgee} [rate] */
  const range = (rate) => (rate ? `${figure(rate.median)} (${figure(rate.min)} to ${figure(rate.max)})` : "");
  const inWorkerd = Object.keys(rates.single).map((name) => [
    NAMES[name],
    range(rates.single[name]),
    range(rates.bulk[name]),
    figure(cold.first_evaluation_ms[name]),
  ]);
  const natively = Object.keys(native.load).map((name) => [
    NAMES[name],
    figure(native.all_flags[name]),
    figure(native.one_flag[name]),
    figure(native.load[name] / 1e6),
  ]);
  return [
    figures.machine,
    `The host took ${figure(figures.stolen_share * 100)}% of the processors' time.` +
      (figures.stolen_share > MOST_STOLEN ? " That evens out the contenders in workerd: run it again." : ""),
    table([
      ["In workerd", "One flag, requests/s", "All flags, requests/s", "First evaluation, ms"],
      ...inWorkerd,
    ]),
    table([["Native", "All flags, ns a flag", "One flag by key, ns", "Loading, ms"], ...natively]),
    `A segment costs ${figure(native.segment.small)} ns with 100 keys and ${figure(native.segment.large)} ns with 100,000.\n` +
      `A change reached all ${figure(fanOut.streams)} streams: p50 ${figure(fanOut.p50_from_request_ms)} ms and ` +
      `p99 ${figure(fanOut.p99_from_request_ms)} ms from sending the write.`,
    table([["Result", "Measured", "Target", ""], ...targets]),
  ].join("\n\n");
}
