import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import type { ChangeRoute } from "../api/client";
import { isAskedToRepeat } from "../api/hooks";
import { useDebounced } from "../lib/hooks";
import { parseJson, toJson } from "../lib/json";
import { type Change, tryOut } from "./change";

const TYPING_PAUSE_MS = 300;

/** The dry run of a change. It follows edits to the change, and otherwise holds still while it is read. */
export function useTrial<R extends ChangeRoute>(change: Change<R> | undefined) {
  const text = useMemo(() => (change ? toJson(change) : ""), [change]);
  const settled = useDebounced(text, TYPING_PAUSE_MS);
  const { data, error, isFetching, refetch } = useQuery({
    queryKey: ["trial", settled],
    queryFn: () => tryOut(parseJson(settled) as Change<R>),
    enabled: settled !== "",
    gcTime: 0,
    staleTime: Infinity,
    retry: isAskedToRepeat,
    placeholderData: keepPreviousData,
    meta: { frozen: true },
  });
  const isWaiting = text !== "" && (text !== settled || isFetching);
  return { data: text ? data : undefined, error: text && !isWaiting ? error : null, isWaiting, refetch };
}
