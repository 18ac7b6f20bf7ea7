import { useQueries, type UseQueryResult } from "@tanstack/react-query";
import { createContext, use, useMemo } from "react";
import { useProject } from "../app/scope";
import { flagsQuery, nearbyEnvironments } from "../flags/data";
import { segmentsQuery } from "../segments/data";
import { type Attribute, attributesIn } from "./attributes";
import { BUILT_IN_FIELDS, type Field, formatField, type Rule } from "./model";

export const AttributesContext = createContext(new Map<string, Attribute>());

const dataOf = <T>(results: UseQueryResult<T>[]) => results.map(({ data }) => data);

/** What the project's rules read. It needs every flag, so it waits until `enabled`. */
export function useProjectAttributes(enabled: boolean) {
  const ids = nearbyEnvironments(useProject()).map(({ id }) => id);
  const flags = useQueries({ queries: ids.map((id) => ({ ...flagsQuery(id), enabled })), combine: dataOf });
  const segments = useQueries({
    queries: ids.map((id) => ({ ...segmentsQuery(id), enabled })),
    combine: dataOf,
  });
  return useMemo(() => {
    const items = [...flags, ...segments].flatMap((list) => [...(list?.values() ?? [])]);
    return attributesIn(items.flatMap(({ rules }) => rules as Rule[]));
  }, [flags, segments]);
}

export function useFieldSuggestions(): string[] {
  const attributes = use(AttributesContext);
  return useMemo(() => [...new Set([...attributes.keys(), ...BUILT_IN_FIELDS])], [attributes]);
}

export const useValueSuggestions = (field: Field) => [
  ...(use(AttributesContext).get(formatField(field))?.values ?? []),
];
