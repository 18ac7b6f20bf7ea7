import { Undo2 } from "lucide-react";
import { useApi, usePages } from "../api/hooks";
import type { Version } from "../api/types";
import { useCanHere, useProject } from "../app/scope";
import { JsonFold } from "../changes/Sentences";
import { Opens } from "../ui/dialogs";
import { ItemDiffs } from "../ui/Diff";
import { Badge, Loaded } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { Rollback } from "./CopyDialogs";
import { Entry, subject } from "./Entry";
import { RetentionHint } from "./RetentionHint";
import { canUndo, isAbridged, NOT_UNDONE } from "./undoing";

interface VersionProps {
  version: Version;
  /** Whether anything that a rollback restores has changed since. */
  isBehind: boolean;
}

function Actions({ version: { version, changes }, isBehind }: VersionProps) {
  const keys = changes.filter(canUndo).map(({ key }) => key);
  return (
    <>
      {keys.length === 0 && changes.length > 0 && <p className="hint">{NOT_UNDONE}</p>}
      <div className="row">
        {keys.length > 0 && (
          <Opens
            icon={Undo2}
            dialog={(close) => <Rollback version={version - 1} keys={keys} onClose={close} />}
          >
            Roll {keys.length === 1 ? "it" : "these"} back to before this
          </Opens>
        )}
        {isBehind && (
          <Opens dialog={(close) => <Rollback version={version} onClose={close} />}>
            Roll everything back to version {version}
          </Opens>
        )}
      </div>
    </>
  );
}

function Details(props: VersionProps) {
  return (
    <>
      <JsonFold>
        <ItemDiffs items={props.version.changes.map((change) => ({ ...change, changes: change.diff }))} />
      </JsonFold>
      {useCanHere("editor") && <Actions {...props} />}
    </>
  );
}

function FetchedDetails({ version: { version }, isBehind }: VersionProps) {
  const query = useApi("GET /envs/{envId}/versions/{version}", { envId: useProject().envId, version });
  return <Loaded query={query}>{(whole) => <Details version={whole} isBehind={isBehind} />}</Loaded>;
}

export function Versions() {
  const { env, envId } = useProject();
  const query = usePages("GET /envs/{envId}/versions", { envId });
  const newestToUndo = (query.data?.flat() ?? []).findIndex(
    (version) => isAbridged(version) || version.changes.some(canUndo),
  );
  const isBehind = (index: number) => newestToUndo >= 0 && index > newestToUndo;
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
                record={version}
                subject={subject(version.changes, version.itemCount)}
                at={version.createdAt}
                badge={<Badge tone={index === 0 ? "accent" : undefined}>v{version.version}</Badge>}
                startsOpen={index === 0}
              >
                {isAbridged(version) ? (
                  <FetchedDetails version={version} isBehind={isBehind(index)} />
                ) : (
                  <Details version={version} isBehind={isBehind(index)} />
                )}
              </Entry>
            ))}
          </ol>
        )}
      </Loaded>
      <More pages={query} />
      <RetentionHint />
    </Page>
  );
}
