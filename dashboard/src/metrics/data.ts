import { useApi } from "../api/hooks";
import type { MetricKind } from "../api/types";
import { useProject } from "../app/scope";

export const useMetrics = () =>
  useApi("GET /projects/{projectId}/metrics", { projectId: useProject().projectId });

export const KINDS: Record<MetricKind, string> = {
  conversion: "Whether it happens",
  count: "How often it happens",
  sum: "The sum of its values",
};

const DIGITS: Intl.NumberFormatOptions = {
  maximumSignificantDigits: 3,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
};

/** A conversion's is a share of the people. */
export const showMean = (kind: MetricKind, mean: number) =>
  mean.toLocaleString("en", { ...DIGITS, style: kind === "conversion" ? "percent" : "decimal" });

/** A conversion's is in percentage points. */
export const showDifference = (kind: MetricKind, difference: number) =>
  (kind === "conversion" ? difference * 100 : difference).toLocaleString("en", {
    ...DIGITS,
    signDisplay: "exceptZero",
  });

export const unitOfDifference = (kind: MetricKind) => (kind === "conversion" ? "points" : "a person");
