import { useState } from "react";
import { useNavigate } from "react-router";
import { useApi } from "../api/hooks";
import { useCanInProject, useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog, ConfirmChange } from "../changes/ChangeDialog";
import { References } from "../segments/References";
import { Field, Input } from "../ui/controls";
import { type Closable, Opens } from "../ui/dialogs";
import { Loaded } from "../ui/feedback";
import { Section } from "../ui/page";
import { deleteFlag, patchFlag, useFlag } from "./data";
import { Details } from "./Details";

function ChangeKey({ onClose }: Closable) {
  const flag = useFlag();
  const { path } = useProject();
  const navigate = useNavigate();
  const [key, setKey] = useState(flag.key);
  return (
    <ChangeDialog
      isBrief
      danger
      title={`Change the key of ${flag.name}`}
      verb="Change key"
      disabled={key === flag.key}
      change={change("PATCH /flags/{flagId}", { flagId: flag.id, body: { key } })}
      onSaved={() => navigate(path("flags", key, "settings"), { replace: true })}
      onClose={onClose}
    >
      <p>
        Code that still asks for the old key will no longer find it. Everyone keeps their place in rollouts
        and splits.
      </p>
      <Field label="Key">
        <Input autoFocus required className="mono" value={key} onChange={setKey} />
      </Field>
    </ChangeDialog>
  );
}

function Lifecycle() {
  const flag = useFlag();
  const { path } = useProject();
  const navigate = useNavigate();
  return (
    <Section title="Key and status" about="Archiving can be undone. Only what is archived can be deleted.">
      <div className="row">
        <Opens dialog={(close) => <ChangeKey onClose={close} />}>Change key</Opens>
        {flag.status === "active" ? (
          <ConfirmChange
            key="archive"
            label="Archive"
            danger
            title={`Archive ${flag.key}?`}
            verb="Archive"
            done="Archived."
            change={patchFlag(flag, { status: "archived" })}
          >
            <p>Apps will stop finding it in every environment, and use the default in their own code.</p>
          </ConfirmChange>
        ) : (
          <>
            <ConfirmChange
              label="Restore"
              title={`Restore ${flag.key}?`}
              verb="Restore"
              done="Restored."
              change={patchFlag(flag, { status: "active" })}
            >
              <p>Every environment will serve it again, as it was.</p>
            </ConfirmChange>
            <ConfirmChange
              label="Delete"
              look="danger"
              danger
              title={`Delete ${flag.key}?`}
              verb="Delete"
              done="Deleted."
              confirmWith={flag.key}
              change={deleteFlag(flag)}
              onSaved={() => navigate(path("flags"))}
            >
              <p>Its rules in every environment go with it. This cannot be undone.</p>
            </ConfirmChange>
          </>
        )}
      </div>
    </Section>
  );
}

export function FlagSettings() {
  const { projectId, key, kind } = useFlag();
  const references = useApi(`GET /projects/{projectId}/${kind}s/{key}/references`, { projectId, key });
  return (
    <div className="columns">
      <Section title="Details" about="Shared by every environment.">
        <Details />
      </Section>
      <div className="stack loose">
        <Section title="Required by">
          <Loaded query={references}>
            {(list) => <References references={list} none="No flag has this one as a prerequisite." />}
          </Loaded>
        </Section>
        {useCanInProject("editor") && <Lifecycle />}
      </div>
    </div>
  );
}
