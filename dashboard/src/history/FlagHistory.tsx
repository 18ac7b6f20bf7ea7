import { Undo2 } from "lucide-react";
import { useState } from "react";
import { usePages } from "../api/hooks";
import { useCan, useProject } from "../app/scope";
import { useFlag } from "../flags/data";
import { Checkbox } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Diff } from "../ui/Diff";
import { Badge, Loaded } from "../ui/feedback";
import { More, Section } from "../ui/page";
import { Rollback } from "./CopyDialogs";
import { Entry } from "./Entry";

const VERSIONS_AT_ONCE = 100;

/** The environment's versions that changed this flag. */
function FlagVersions() {
  const flag = useFlag();
  const canEdit = useCan("editor");
  const query = usePages("GET /envs/{envId}/versions", {
    envId: flag.envId,
    query: { limit: VERSIONS_AT_ONCE },
  });
  return (
    <Loaded query={query}>
      {(pages) => {
        const versions = pages.flat();
        const own = versions.flatMap((version) =>
          version.changes.filter(({ id }) => id === flag.id).map((change) => ({ ...version, change })),
        );
        return (
          <>
            {own.length === 0 && (
              <p className="muted">
                None of the last {versions.length} versions lists this {flag.kind}. Its audit log has every
                change.
              </p>
            )}
            <ol className="entries">
              {own.map(({ version, action, actor, createdAt, change }, index) => (
                <Entry
                  key={version}
                  action={action}
                  actor={actor}
                  at={createdAt}
                  badge={<Badge>v{version}</Badge>}
                  startsOpen={index === 0}
                >
                  <Diff changes={change.diff} />
                  {canEdit && change.action === "updated" && (
                    <div className="row">
                      <Opens
                        icon={Undo2}
                        dialog={(close) => (
                          <Rollback version={version - 1} keys={[flag.key]} onClose={close} />
                        )}
                      >
                        Roll back to before this
                      </Opens>
                    </div>
                  )}
                </Entry>
              ))}
            </ol>
            {own.at(-1)?.change.action !== "created" && <More pages={query} />}
          </>
        );
      }}
    </Loaded>
  );
}

function FlagAudit() {
  const query = usePages("GET /flags/{flagId}/audit-log", { flagId: useFlag().id });
  return (
    <Loaded query={query}>
      {(pages) => (
        <>
          <ol className="entries">
            {pages
              .flatMap((page) => page.data)
              .map(({ id, action, environment, actor, created_at, changes }) => (
                <Entry
                  key={`${id} ${environment}`}
                  action={action}
                  subject={environment}
                  actor={actor}
                  at={created_at}
                >
                  <Diff changes={changes} />
                </Entry>
              ))}
          </ol>
          <More pages={query} />
        </>
      )}
    </Loaded>
  );
}

export function FlagHistory() {
  const { env } = useProject();
  const [showsAudit, setShowsAudit] = useState(false);
  return (
    <Section
      title={showsAudit ? "Every change" : `Versions in ${env.name}`}
      actions={
        <Checkbox label="Audit log, for all environments" checked={showsAudit} onChange={setShowsAudit} />
      }
    >
      {showsAudit ? <FlagAudit /> : <FlagVersions />}
    </Section>
  );
}
