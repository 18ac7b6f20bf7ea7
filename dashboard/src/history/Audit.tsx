import type { UseInfiniteQueryResult } from "@tanstack/react-query";
import { usePages } from "../api/hooks";
import type { AuditEntry } from "../api/types";
import { useProject } from "../app/scope";
import { dateTime } from "../lib/format";
import { Diff, ItemDiffs } from "../ui/Diff";
import { Loaded } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { Entry, subject } from "./Entry";

/** Names a member, token, environment or the like from the fields that changed, if they tell. */
function recordName(changes: AuditEntry["changes"]): string | undefined {
  const sides = ["name", "email", "key"].flatMap((field) => [changes[field]?.to, changes[field]?.from]);
  return sides.find((side) => typeof side === "string");
}

export function AuditLog({ query }: { query: UseInfiniteQueryResult<AuditEntry[][]> }) {
  return (
    <Loaded query={query}>
      {(pages) => (
        <>
          <ol className="entries">
            {pages.flat().map(({ id, action, actor, createdAt, changes, items, itemCount, metadata }) => (
              <Entry
                key={id}
                action={action}
                subject={subject(items, itemCount) || recordName(changes)}
                actor={actor}
                at={createdAt}
              >
                <Diff changes={changes} />
                <ItemDiffs items={items} />
                <p className="hint">
                  {[dateTime(createdAt), metadata.ip, metadata.user_agent].filter(Boolean).join(" · ")}
                </p>
              </Entry>
            ))}
          </ol>
          <More pages={query} />
        </>
      )}
    </Loaded>
  );
}

export function ProjectAudit() {
  const { project, projectId } = useProject();
  return (
    <Page title="Audit log" about={`Who changed what in ${project.name}, in every environment.`}>
      <AuditLog query={usePages("GET /projects/{projectId}/audit-log", { projectId })} />
    </Page>
  );
}
