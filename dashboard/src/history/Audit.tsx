import type { UseInfiniteQueryResult } from "@tanstack/react-query";
import { usePages } from "../api/hooks";
import type { AuditEntry } from "../api/types";
import { useProject, useWorkspace } from "../app/scope";
import { dateTime } from "../lib/format";
import { isSame } from "../lib/json";
import { Button } from "../ui/controls";
import { type Closable, Dialog, Opens } from "../ui/dialogs";
import { Diff, ItemDiffs } from "../ui/Diff";
import { Loaded } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { Entry, subject } from "./Entry";

/** Names a member, token, environment or the like from the fields that changed, if they tell. */
function recordName(changes: AuditEntry["changes"]): string | undefined {
  const sides = ["name", "email", "key"].flatMap((field) => [changes[field]?.to, changes[field]?.from]);
  return sides.find((side) => typeof side === "string");
}

/** An entry about one item repeats that item's changes as its own. They are shown once. */
function Changes({ changes, items }: Pick<AuditEntry, "changes" | "items">) {
  const own = Object.entries(changes).filter(
    ([field, difference]) => !items.some((item) => isSame(item.changes[field], difference)),
  );
  return (
    <>
      <Diff changes={Object.fromEntries(own)} />
      <ItemDiffs items={items} />
    </>
  );
}

function DeletedProjectLog({ projectId, name, onClose }: Closable & { projectId: string; name?: string }) {
  const workspaceId = useWorkspace().id;
  const query = usePages("GET /workspaces/{workspaceId}/audit-log", { workspaceId, query: { projectId } });
  return (
    <Dialog
      wide
      title={`Audit log of ${name ?? "the project"}`}
      footer={<Button onClick={onClose}>Close</Button>}
      onClose={onClose}
    >
      <AuditLog query={query} />
    </Dialog>
  );
}

interface LogProps {
  query: UseInfiniteQueryResult<AuditEntry[][]>;
  /** A workspace's log leads on to those of its deleted projects. */
  isOfWorkspace?: boolean;
}

export function AuditLog({ query, isOfWorkspace }: LogProps) {
  return (
    <Loaded query={query}>
      {(pages) => (
        <>
          <ol className="entries">
            {pages
              .flat()
              .map(
                ({ id, action, actor, createdAt, changes, items, itemCount, metadata, key, projectId }) => (
                  <Entry
                    key={id}
                    action={action}
                    subject={key ?? (subject(items, itemCount) || recordName(changes))}
                    actor={actor}
                    at={createdAt}
                  >
                    <Changes changes={changes} items={items} />
                    {isOfWorkspace && action === "project.deleted" && projectId && (
                      <div className="row">
                        <Opens
                          dialog={(close) => (
                            <DeletedProjectLog
                              projectId={projectId}
                              name={recordName(changes)}
                              onClose={close}
                            />
                          )}
                        >
                          Show the project's audit log
                        </Opens>
                      </div>
                    )}
                    <p className="hint">
                      {[dateTime(createdAt), metadata.ip, metadata.user_agent].filter(Boolean).join(" · ")}
                    </p>
                  </Entry>
                ),
              )}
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
