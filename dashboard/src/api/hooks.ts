import {
  MutationCache,
  QueryCache,
  QueryClient,
  queryOptions,
  useInfiniteQuery,
  useMutation,
  useQuery,
} from "@tanstack/react-query";
import { toJson } from "../lib/json";
import { type Args, hasStatus, isOutage, type Route, send } from "./client";

const COUNTS_MS = 60_000;
const REPEATS = 2;
const REPEATS_WHEN_ASKED = 4;
const LONGEST_WAIT_SECONDS = 30;

export const SESSION_KEY = ["session"];

function checkSession(error: Error) {
  if (hasStatus(error, 401)) void queryClient.invalidateQueries({ queryKey: SESSION_KEY });
}

const retryAfter = (error: Error) => (isOutage(error) ? error.retryAfterSeconds : undefined);

export const isAskedToRepeat = (repeats: number, error: Error) =>
  retryAfter(error) !== undefined && repeats < REPEATS_WHEN_ASKED;

/** Only for reads. Each wait is twice the one before, so that heavy work which is in the way has time to end. */
const REPEATING = {
  retry: (repeats: number, error: Error) =>
    isAskedToRepeat(repeats, error) || (isOutage(error) && repeats < REPEATS),
  retryDelay: (repeats: number, error: Error) =>
    Math.min((retryAfter(error) ?? 1) * 2 ** repeats, LONGEST_WAIT_SECONDS) * 1000,
};

export const queryClient = new QueryClient({
  queryCache: new QueryCache({ onError: checkSession }),
  mutationCache: new MutationCache({ onError: checkSession }),
  defaultOptions: {
    queries: {
      staleTime: 5_000,
      networkMode: "always",
      ...REPEATING,
    },
    // A switch flipped while offline must fail now, not take effect whenever the network returns.
    mutations: { networkMode: "always" },
  },
});

/** A query's `meta.size`: "large" if it lists every flag. With `meta.frozen`, a refresh leaves it alone. */
type Size = "small" | "large";

/** Fetches again what is on screen, and marks the rest as stale. */
export const refresh = (size: Size) =>
  queryClient.invalidateQueries({
    predicate: ({ meta }) => !meta?.frozen && (meta?.size ?? "small") === size,
  });

export const apiQuery = <R extends Route>(route: R, args: Args<R>) =>
  queryOptions({ queryKey: [route, toJson(args)], queryFn: async () => (await send(route, args)).data });

export const useApi = <R extends Route>(route: R, args: Args<R>) => useQuery(apiQuery(route, args));

/** Counts, which follow the clock and not the writes. */
export const useCounts = <R extends Route>(route: R, args: Args<R>, enabled = true) =>
  useQuery({
    ...apiQuery(route, args),
    enabled,
    staleTime: COUNTS_MS,
    refetchInterval: COUNTS_MS,
    meta: { frozen: true },
  });

/** A dry run that someone is about to approve. It is never cached, and never changes while they read it. */
export const useDryRun = <R extends Route>(route: R, args: Args<R>) =>
  useQuery({ ...apiQuery(route, args), gcTime: 0, staleTime: Infinity, meta: { frozen: true } });

/** A list that pages through the Link header. */
export function usePages<R extends Route>(route: R, args: Args<R>) {
  return useInfiniteQuery({
    queryKey: ["pages", route, toJson(args)],
    initialPageParam: {},
    queryFn: async ({ pageParam }) => {
      const { data, headers } = await send(route, { ...args, query: { ...args.query, ...pageParam } });
      const next = /<([^>]*)>;\s*rel="next"/.exec(headers.get("Link") ?? "")?.[1];
      return { data, next: next ? Object.fromEntries(new URL(next, location.href).searchParams) : null };
    },
    getNextPageParam: (page) => page.next,
    select: ({ pages }) => pages.map((page) => page.data),
  });
}

/** A read that waits for a button, such as a download. */
export const useReadOnDemand = <Result>(read: () => Promise<Result>) =>
  useMutation({ mutationFn: read, ...REPEATING });

/** A write, which is never repeated. It counts as pending until the screen, large lists aside, shows its result. */
export const useAction = <Result, Input = void>(action: (input: Input) => Promise<Result>) =>
  useMutation({
    mutationFn: action,
    onSettled(_, error) {
      const refreshed = refresh("small").then(() => void refresh("large"));
      // In an outage the reads fail too, and waiting for their repeats would hide that the write failed.
      return isOutage(error) ? undefined : refreshed;
    },
  });
