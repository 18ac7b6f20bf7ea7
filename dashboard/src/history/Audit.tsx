import type { UseInfiniteQueryResult } from "@tanstack/react-query";
import { ScrollText } from "lucide-react";
import { use } from "react";
import { usePages } from "../api/hooks";
import type { AuditEntry } from "../api/types";
import { EnvironmentBadge } from "../app/EnvironmentName";
import { ProjectContext, useProject, useWorkspace } from "../app/scope";
import { JsonFold } from "../changes/Sentences";
import { dateTime } from "../lib/format";
import { isSame } from "../lib/json";
import { Button } from "../ui/controls";
import { type Closable, Dialog, Opens } from "../ui/dialogs";
import { Diff, ItemDiffs } from "../ui/Diff";
import { Badge, Empty, Loaded } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { AuditFilters, useAuditQuery } from "./AuditFilters";
import { Entry, subject } from "./Entry";
import { RetentionHint } from "./RetentionHint";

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

/** The environments in which an entry changed something. */
function Where({ entry: { envId, items } }: { entry: AuditEntry }) {
  const environments = use(ProjectContext)?.environments ?? [];
  const envIds = [envId, ...items.map((item) => item.envId)];
  if (items.some((item) => item.envId === null)) return <Badge>All environments</Badge>;
  return environments
    .filter(({ id }) => envIds.includes(id))
    .map((env) => <EnvironmentBadge key={env.id} env={env} />);
}

function AuditRow({ entry, isOfWorkspace }: { entry: AuditEntry; isOfWorkspace?: boolean }) {
  const { action, createdAt, changes, items, itemCount, metadata, key, projectId } = entry;
  return (
    <Entry
      record={entry}
      subject={key ?? (subject(items, itemCount) || recordName(changes))}
      where={!isOfWorkspace && <Where entry={entry} />}
      at={createdAt}
    >
      <JsonFold>
        <Changes changes={changes} items={items} />
      </JsonFold>
      {isOfWorkspace && action === "project.deleted" && projectId && (
        <div className="row">
          <Opens
            dialog={(close) => (
              <DeletedProjectLog projectId={projectId} name={recordName(changes)} onClose={close} />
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
  );
}

export function AuditLog({ query, isOfWorkspace }: LogProps) {
  return (
    <Loaded query={query}>
      {(pages) => (
        <>
          {pages[0].length === 0 && <Empty icon={ScrollText} title="No entry fits these filters" />}
          <ol className="entries">
            {pages.flat().map((entry) => (
              <AuditRow key={entry.id} entry={entry} isOfWorkspace={isOfWorkspace} />
            ))}
          </ol>
          <More pages={query} />
        </>
      )}
    </Loaded>
  );
}

export function ProjectAudit() {
  const { project, projectId, environments } = useProject();
  const log = usePages("GET /projects/{projectId}/audit-log", { projectId, query: useAuditQuery() });
  return (
    <Page title="Audit log" about={`Who changed what in ${project.name}, where and why.`}>
      <AuditFilters environments={environments} />
      <AuditLog query={log} />
      <RetentionHint />
    </Page>
  );
}
