import { useQuery } from "@tanstack/react-query";
import { useMemo, useState } from "react";
import { useNavigate, useParams } from "react-router";
import { tagged, type Tagged } from "../api/client";
import { useApi } from "../api/hooks";
import type { EnvironmentSegment } from "../api/types";
import { useCanHere, useCanInProject, useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog, ConfirmChange } from "../changes/ChangeDialog";
import { DraftForm } from "../drafts/DraftForm";
import { useDraft } from "../drafts/useDraft";
import { WaitingChanges } from "../proposals/ProposalCard";
import type { Rule } from "../rules/model";
import { RulesEditor } from "../rules/RulesEditor";
import { RulesView } from "../rules/RulesView";
import { Field, Input } from "../ui/controls";
import { type Closable, Opens } from "../ui/dialogs";
import { Loaded } from "../ui/feedback";
import { Page, Section } from "../ui/page";
import { KeyList } from "./KeyList";
import { References } from "./References";

const ABOUT_RULES = "Anyone who matches one of these is in.";

function Membership({ segment }: { segment: Tagged<EnvironmentSegment> }) {
  const { envId, key } = segment;
  const canEdit = useCanHere("editor");
  const saved = useMemo(
    () => ({
      rules: segment.rules as Rule[],
      allowList: segment.allowList ?? [],
      denyList: segment.denyList ?? [],
    }),
    [segment],
  );
  const draft = useDraft(`${segment.id}.${envId}`, saved, segment.etag);
  const { state, set } = draft;
  const item = useMemo(() => ({ type: "segment" as const, key }), [key]);
  const save = change("PUT /envs/{envId}/segments/{key}/state", {
    envId,
    key,
    body: state,
    ifMatch: draft.etag,
  });

  return (
    <DraftForm item={item} draft={draft} body={state} change={save}>
      {canEdit ? (
        <RulesEditor about={ABOUT_RULES} value={state.rules} onChange={(rules) => set({ rules })} />
      ) : (
        <Section title="Rules" about={ABOUT_RULES}>
          <RulesView rules={state.rules} />
        </Section>
      )}
      <div className="columns">
        <KeyList
          name="allowList"
          title="Allow list"
          about="These keys are in, whatever the rules say."
          value={state.allowList}
          onChange={(allowList) => set({ allowList })}
        />
        <KeyList
          name="denyList"
          title="Deny list"
          about="These keys are out, even if they are allowed."
          value={state.denyList}
          onChange={(denyList) => set({ denyList })}
        />
      </div>
    </DraftForm>
  );
}

function RenameSegment({ segment, onClose }: Closable & { segment: EnvironmentSegment }) {
  const { projectId, key } = segment;
  const [name, setName] = useState(segment.name);
  const rename = change("PATCH /projects/{projectId}/segments/{key}", { projectId, key, body: { name } });
  return (
    <ChangeDialog isBrief title={`Rename ${segment.name}`} verb="Rename" change={rename} onClose={onClose}>
      <Field label="Name" hint="Rules name the segment by its key, which stays the same.">
        <Input autoFocus required value={name} onChange={setName} />
      </Field>
    </ChangeDialog>
  );
}

export function SegmentPage() {
  const { key = "" } = useParams();
  const { projectId, env, envId, path } = useProject();
  const navigate = useNavigate();
  const query = useQuery({
    queryKey: ["segment", envId, key],
    queryFn: () => tagged("GET /envs/{envId}/segments/{key}", { envId, key }),
  });
  const references = useApi("GET /projects/{projectId}/segments/{key}/references", { projectId, key });

  const actions = useCanInProject("editor") && query.data && (
    <>
      <Opens dialog={(close) => <RenameSegment segment={query.data} onClose={close} />}>Rename</Opens>
      <ConfirmChange
        label="Delete"
        danger
        title={`Delete ${key}?`}
        verb="Delete"
        done="Deleted."
        confirmWith={key}
        change={change("DELETE /projects/{projectId}/segments/{key}", { projectId, key })}
        onSaved={() => navigate(path("segments"))}
      >
        <p>Its rules and lists in every environment go with it. This cannot be undone.</p>
      </ConfirmChange>
    </>
  );
  const about = (
    <p>
      <code className="key">{key}</code> in {env.name}. {query.data?.description}
    </p>
  );

  return (
    <Page
      title={query.data?.name ?? key}
      parent={{ to: path("segments"), label: "Segments" }}
      about={about}
      actions={actions}
    >
      <Loaded query={query}>
        {(segment) => (
          <div className="stack loose">
            <WaitingChanges type="segment" itemKey={segment.key} />
            <Membership key={segment.id} segment={segment} />
            <Section title="Used by">
              <Loaded query={references}>
                {(list) => <References references={list} none="No rule uses this segment yet." />}
              </Loaded>
            </Section>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
