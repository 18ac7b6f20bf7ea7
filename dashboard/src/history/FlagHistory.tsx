import { Undo2 } from "lucide-react";
import { useState } from "react";
import { usePages } from "../api/hooks";
import type { Version } from "../api/types";
import { useCanHere, useProject } from "../app/scope";
import { JsonFold } from "../changes/Sentences";
import { useFlag } from "../flags/data";
import { listed } from "../lib/format";
import { Checkbox } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Diff } from "../ui/Diff";
import { Badge, Loaded, Notice } from "../ui/feedback";
import { More, Section } from "../ui/page";
import { Rollback } from "./CopyDialogs";
import { Entry } from "./Entry";
import { RetentionHint } from "./RetentionHint";
import { canUndo, isAbridged, NOT_UNDONE } from "./undoing";

const VERSIONS_AT_ONCE = 100;

type Account = Pick<Version, "itemCount" | "summary" | "markedSummary" | "changes">;

/** Where a version changed several items, each of its sentences names its own. */
function sentencesAbout(key: string, { itemCount, summary, markedSummary, changes }: Account) {
  // A sentence about "cart-v2" is not about "cart".
  const longerKeys = changes
    .map((change) => change.key)
    .filter((other) => other !== key && other.includes(key));
  const namesIt = (sentence: string) =>
    longerKeys.reduce((rest, other) => rest.replaceAll(other, ""), sentence).includes(key);
  return markedSummary.filter((_, index) => itemCount === 1 || namesIt(summary[index]));
}

/** The environment's versions that changed this flag. */
function FlagVersions() {
  const flag = useFlag();
  const canEdit = useCanHere("editor");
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
        const unlisted = versions.filter(
          (version) => isAbridged(version) && !own.some((one) => one.version === version.version),
        );
        return (
          <>
            {unlisted.length > 0 && (
              <Notice tone="accent">
                Too large to list here, and may have changed this {flag.kind} too:{" "}
                {listed(unlisted.map(({ version }) => `v${version}`))}. The environment's History has them.
              </Notice>
            )}
            {own.length === 0 && (
              <p className="muted">
                None of the last {versions.length} versions lists this {flag.kind}. Its audit log has every
                change.
              </p>
            )}
            <ol className="entries">
              {own.map(({ version, createdAt, change, ...record }, index) => (
                <Entry
                  key={version}
                  record={{ ...record, markedSummary: sentencesAbout(flag.key, record) }}
                  at={createdAt}
                  badge={<Badge>v{version}</Badge>}
                  startsOpen={index === 0}
                >
                  <JsonFold>
                    <Diff changes={change.diff} />
                  </JsonFold>
                  {canEdit && change.action === "updated" && !canUndo(change) && (
                    <p className="hint">{NOT_UNDONE}</p>
                  )}
                  {canEdit && canUndo(change) && (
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
              .map(({ id, environment, created_at, changes, ...record }) => (
                <Entry key={`${id} ${environment}`} record={record} subject={environment} at={created_at}>
                  <JsonFold>
                    <Diff changes={changes} />
                  </JsonFold>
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
      <RetentionHint />
    </Section>
  );
}
