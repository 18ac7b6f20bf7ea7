import type { Reason } from "../api/types";

const UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ["year", 31_536_000],
  ["month", 2_592_000],
  ["day", 86_400],
  ["hour", 3_600],
  ["minute", 60],
];

const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });

const absolute = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const TIME_ZONE = absolute.resolvedOptions().timeZone;

export const count = (amount: number) => amount.toLocaleString("en");

export const plural = (amount: number, noun: string) => `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;

const NAMED_ITEMS = 5;

/** "a, b and c". A long list ends with how many more there are. */
export function listed(items: string[], word = "and"): string {
  const more = items.length - NAMED_ITEMS;
  const named = more > 1 ? [...items.slice(0, NAMED_ITEMS), `${count(more)} more`] : items;
  return named.length > 1 ? `${named.slice(0, -1).join(", ")} ${word} ${named.at(-1)}` : named.join("");
}

export const percent = (fraction: number) =>
  fraction.toLocaleString("en", { style: "percent", maximumFractionDigits: 1 });

export function dateTime(instant: string | number): string {
  const date = new Date(instant);
  return Number.isNaN(date.getTime()) ? String(instant) : absolute.format(date);
}

export function fromNow(instant: string): string {
  const seconds = (Date.parse(instant) - Date.now()) / 1000;
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= length);
  if (!unit) return seconds > 5 ? "within a minute" : "just now";
  return relative.format(Math.round(seconds / unit[1]), unit[0]);
}

/** An instant as a `datetime-local` input shows it, in the viewer's time zone. */
export function toLocalInput(instant: string | number | null | undefined): string {
  const date = new Date(typeof instant === "string" ? instant : Number(instant ?? NaN));
  if (Number.isNaN(date.getTime())) return "";
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export const capitalised = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** `flag.state_updated` and `defaultValue` as words. */
export function words(name: string): string {
  const text = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replace(/[._]/g, " ")
    .toLowerCase();
  return capitalised(text);
}

export const keyFromName = (name: string) =>
  name
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}._]+/gu, "-")
    .replace(/^-|-$/g, "");

export const REASONS: Record<Reason, string> = {
  NOT_FOUND: "No active flag has this key",
  ERROR: "The flag is broken",
  DISABLED: "Switched off",
  MUTUALLY_EXCLUDED: "Another flag won its mutex group",
  PREREQUISITE_FAILED: "A prerequisite is not met",
  TARGETED: "A rule matched",
  ROLLOUT: "Inside a rule's share",
  VARIANT: "Assigned a variant",
  FALLTHROUGH: "No rule applied",
  DEFAULT: "There are no rules",
};
