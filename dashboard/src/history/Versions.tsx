import { Undo2 } from "lucide-react";
import { useApi, usePages } from "../api/hooks";
import type { Version } from "../api/types";
import { useCan, useProject } from "../app/scope";
import { Opens } from "../ui/dialogs";
import { ItemDiffs } from "../ui/Diff";
import { Badge, Loaded } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { Rollback } from "./CopyDialogs";
import { Entry, subject } from "./Entry";

function Changes({ version: { changes } }: { version: Version }) {
  return <ItemDiffs items={changes.map((change) => ({ ...change, changes: change.diff }))} />;
}

/** The list leaves out the changes of a large version. */
function FetchedChanges({ version }: { version: number }) {
  const query = useApi("GET /envs/{envId}/versions/{version}", { envId: useProject().envId, version });
  return <Loaded query={query}>{(whole) => <Changes version={whole} />}</Loaded>;
}

function Actions({ version: { version, changes } }: { version: Version }) {
  const { env } = useProject();
  const keys = changes.filter(({ action }) => action === "updated").map(({ key }) => key);
  return (
    <div className="row">
      {keys.length > 0 && (
        <Opens
          icon={Undo2}
          dialog={(close) => <Rollback version={version - 1} keys={keys} onClose={close} />}
        >
          Roll {keys.length === 1 ? "it" : "these"} back to before this
        </Opens>
      )}
      {version < env.version && (
        <Opens dialog={(close) => <Rollback version={version} onClose={close} />}>
          Roll everything back to version {version}
        </Opens>
      )}
    </div>
  );
}

export function Versions() {
  const { env, envId } = useProject();
  const canEdit = useCan("editor");
  const query = usePages("GET /envs/{envId}/versions", { envId });
  return (
    <Page
      title="History"
      about={`Each change to what ${env.name} serves makes a version that you can go back to.`}
    >
      <Loaded query={query}>
        {(pages) => (
          <ol className="entries">
            {pages.flat().map((version, index) => (
              <Entry
                key={version.version}
                action={version.action}
                subject={subject(version.changes, version.itemCount)}
                actor={version.actor}
                at={version.createdAt}
                badge={<Badge tone={index === 0 ? "accent" : undefined}>v{version.version}</Badge>}
                startsOpen={index === 0}
              >
                {version.changes.length < version.itemCount ? (
                  <FetchedChanges version={version.version} />
                ) : (
                  <Changes version={version} />
                )}
                {canEdit && <Actions version={version} />}
              </Entry>
            ))}
          </ol>
        )}
      </Loaded>
      <More pages={query} />
    </Page>
  );
}
