// Checks the options of `connect`, and fills in what they leave out.

import { BurgeeError } from "./errors.js";
import type { ConnectOptions } from "./types.js";

/** A longer delay makes a timer fire at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export interface Settings {
  /** With no slash at its end. Absent offline. */
  url?: string;
  key: string;
  timeoutMs: number;
  pollIntervalMs: number;
  reportIntervalMs: number;
  requireRuleset: boolean;
}

export const invalidOptions = (message: string) => new BurgeeError("invalid_options", message);

function duration(name: string, value: number, least: number): number {
  if (typeof value === "number" && value >= least && value <= MAX_DELAY_MS) return Math.ceil(value);
  throw invalidOptions(`${name} must be a number of milliseconds from ${least} to ${MAX_DELAY_MS}.`);
}

function address(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol))
    throw invalidOptions("url must start with https:// or http://.");
  return parsed.origin + parsed.pathname.replace(/\/+$/, "");
}

export function settingsOf(options: ConnectOptions, usualReportIntervalMs: number): Settings {
  // A service binding ignores the host.
  const url = options.service ? "https://burgee" : options.url;
  const key = typeof options.key === "string" ? options.key.trim() : "";
  // A key with no address is more likely an unset variable than a wish to stay offline.
  if (url === undefined && (options.ruleset === undefined || key)) {
    throw invalidOptions(
      "Give Burgee's url (or, in a Worker, a service) and a key. To stay offline, give only a ruleset.",
    );
  }
  if (url !== undefined && !/^[\w-]+$/.test(key)) throw invalidOptions("key must be an in-process SDK key.");
  return {
    url: url === undefined ? undefined : address(url),
    key,
    timeoutMs: duration("timeoutMs", options.timeoutMs ?? 5_000, 1),
    pollIntervalMs: duration("pollIntervalMs", options.pollIntervalMs ?? 5_000, 1),
    reportIntervalMs: duration("reportIntervalMs", options.reportIntervalMs ?? usualReportIntervalMs, 0),
    requireRuleset: options.requireRuleset ?? true,
  };
}
