import { useQuery } from "@tanstack/react-query";
import type { Args, Route } from "../api/client";
import { apiQuery } from "../api/hooks";
import type { Webhook } from "../api/types";
import { useProject } from "../app/scope";
import { listed, words } from "../lib/format";

const POLL_MS = 5_000;

/** Deliveries are no writes, so the socket says nothing of them. */
export const usePolled = <R extends Route>(route: R, args: Args<R>) =>
  useQuery({ ...apiQuery(route, args), refetchInterval: POLL_MS });

export const pathOf = ({ projectId, id }: Webhook) => ({ projectId, webhookId: id });

export const FORMATS = { slack: "Slack message", json: "Signed JSON" };

/** What stands under its name, or under its host if it has none. */
export const kindOf = ({ name, format, host }: Webhook) => FORMATS[format] + (name ? ` to ${host}` : "");

/** The filters that the form offers. The API takes any event type. */
export const EVENT_CHOICES: Record<string, string> = {
  flag: "Flags and configs",
  segment: "Segments",
  proposal: "Proposals and their outcomes",
  experiment: "Experiments",
  rollout: "Guarded rollouts",
  metric: "Metrics",
  environment: "Environments and protection",
  key: "SDK keys",
  project: "The project",
  webhook: "Other webhooks",
  "proposal.bypassed": "Bypassed reviews",
  "proposal.failed": "Failed scheduled changes",
  "flag.schedule_failed": "Failed scheduled toggles",
  "rollout.rolled_back": "Rollouts that were rolled back",
  "experiment.decided": "Experiments' results",
};

export const eventName = (filter: string) => EVENT_CHOICES[filter] ?? words(filter);

/** Such as "Every event, in Production". */
export function useCoverage({ events, envId }: Webhook) {
  const { environments } = useProject();
  const env = envId && (environments.find(({ id }) => id === envId)?.name ?? "a deleted environment");
  const names = events?.map((filter, index) =>
    index === 0 ? eventName(filter) : uncapitalised(eventName(filter)),
  );
  return `${names ? listed(names) : "Every event"}, in ${env ?? "every environment"}`;
}

const uncapitalised = (name: string) => name.replace(/^[A-Z](?=[a-z])/, (initial) => initial.toLowerCase());
