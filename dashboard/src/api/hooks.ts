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
import { ApiError, type Args, hasStatus, type Route, send } from "./client";

const COUNTS_MS = 60_000;

export const SESSION_KEY = ["session"];

function checkSession(error: Error) {
  if (hasStatus(error, 401)) void queryClient.invalidateQueries({ queryKey: SESSION_KEY });
}

export const queryClient = new QueryClient({
  queryCache: new QueryCache({ onError: checkSession }),
  mutationCache: new MutationCache({ onError: checkSession }),
  defaultOptions: {
    queries: {
      staleTime: 5_000,
      networkMode: "always",
      retry: (count, error) => count < 2 && error instanceof ApiError && (error.status || 500) >= 500,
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

/** A write. It counts as pending until the screen, large lists aside, shows its result. */
export const useAction = <Result, Input = void>(action: (input: Input) => Promise<Result>) =>
  useMutation({ mutationFn: action, onSettled: () => refresh("small").then(() => void refresh("large")) });
