import { useWorkspace } from "../app/scope";
import { plural } from "../lib/format";

/** Goes below a list of past changes, so that its end is not taken for the beginning. */
export function RetentionHint() {
  const { retentionDays } = useWorkspace();
  if (!retentionDays) return null;
  return <p className="hint">This workspace deletes records after {plural(retentionDays, "day")}.</p>;
}
