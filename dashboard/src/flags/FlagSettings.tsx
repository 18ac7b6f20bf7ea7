import { useMemo, useState } from "react";
import { useNavigate } from "react-router";
import { api, ApiError } from "../api/client";
import { useAction, useApi } from "../api/hooks";
import { useCan, useProject } from "../app/scope";
import { LeaveGuard } from "../drafts/LeaveGuard";
import { useDraft } from "../drafts/useDraft";
import { Problems, ProblemsContext } from "../rules/problems";
import { References } from "../segments/References";
import { Chips } from "../ui/Chips";
import { Button, Checkbox, Field, Input, Textarea } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens } from "../ui/dialogs";
import { ErrorNotice, Loaded, toast } from "../ui/feedback";
import { Section } from "../ui/page";
import { JsonInput, ValueInput } from "../ui/values";
import { deleteFlag, patchFlag, useFlag } from "./data";

function Details() {
  const flag = useFlag();
  const canEdit = useCan("editor");
  const saved = useMemo(() => {
    const { name, description, tags, clientVisible, fallbackValue, jsonSchema } = flag;
    return { name, description, tags, clientVisible, fallbackValue, jsonSchema };
  }, [flag]);
  const { state, set, edits, isDirty, discard } = useDraft(`${flag.id}.details`, saved, flag.etag);
  const save = useAction(() => patchFlag(flag, edits()));

  function finish() {
    discard();
    toast("Saved.");
  }

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        if (isDirty) save.mutate(undefined, { onSuccess: finish });
      }}
    >
      {isDirty && <LeaveGuard />}
      <ProblemsContext value={save.error instanceof ApiError ? save.error.fields : {}}>
        <fieldset className="stack" disabled={!canEdit || save.isPending}>
          <Field label="Name">
            <Input required value={state.name} onChange={(name) => set({ name })} />
          </Field>
          <Field label="Description">
            <Textarea
              rows={2}
              value={state.description ?? ""}
              onChange={(text) => set({ description: text || null })}
            />
          </Field>
          <Field label="Tags">
            <Chips label="Tags" value={state.tags} parse={String} onChange={(tags) => set({ tags })} />
          </Field>
          <Field
            label="Fallback value"
            hint="The default and off value of each environment that has none of its own."
          >
            <ValueInput
              label="Fallback value"
              type={flag.type}
              value={state.fallbackValue}
              onChange={(fallbackValue) => set({ fallbackValue })}
            />
            <Problems at="fallbackValue" />
          </Field>
          {flag.type === "json" && (
            <Field
              label="JSON Schema"
              hint="Every value in every environment must pass it. Enter null for none."
            >
              <JsonInput
                label="JSON Schema"
                value={state.jsonSchema}
                onChange={(jsonSchema) => set({ jsonSchema })}
              />
              <Problems at="jsonSchema" />
            </Field>
          )}
          <Checkbox
            label="Visible to client keys, in browsers and apps"
            checked={state.clientVisible}
            onChange={(clientVisible) => set({ clientVisible })}
          />
          <ErrorNotice error={save.error} />
          {canEdit && (
            <div className="row">
              <Button type="submit" look="primary">
                Save details
              </Button>
              {isDirty && <span className="hint">Unsaved changes</span>}
            </div>
          )}
        </fieldset>
      </ProblemsContext>
    </form>
  );
}

function ChangeKey({ onClose }: Closable) {
  const flag = useFlag();
  const { path } = useProject();
  const navigate = useNavigate();
  const [key, setKey] = useState(flag.key);
  async function change() {
    await api("PATCH /flags/{flagId}", { flagId: flag.id, body: { key } });
    await navigate(path("flags", key, "settings"), { replace: true });
  }
  return (
    <ActionDialog
      danger
      title="Change the key"
      verb="Change key"
      disabled={key === flag.key}
      action={change}
      onClose={onClose}
    >
      <p>Code that still asks for the old key will no longer find it. Nobody changes bucket.</p>
      <Field label="Key">
        <Input autoFocus required className="mono" value={key} onChange={setKey} />
      </Field>
    </ActionDialog>
  );
}

function Lifecycle() {
  const flag = useFlag();
  const { path } = useProject();
  const navigate = useNavigate();
  const remove = () => deleteFlag(flag).then(() => navigate(path("flags")));
  return (
    <Section title="Key and status" about="Archiving can be undone. Only what is archived can be deleted.">
      <div className="row">
        <Opens dialog={(close) => <ChangeKey onClose={close} />}>Change key</Opens>
        {flag.status === "active" ? (
          <Confirm
            key="archive"
            label="Archive"
            danger
            title={`Archive ${flag.key}?`}
            verb="Archive"
            done="Archived."
            action={() => patchFlag(flag, { status: "archived" })}
          >
            <p>SDKs will stop finding it in every environment, and use the default in their own code.</p>
          </Confirm>
        ) : (
          <>
            <Confirm
              label="Restore"
              title={`Restore ${flag.key}?`}
              verb="Restore"
              done="Restored."
              action={() => patchFlag(flag, { status: "active" })}
            >
              <p>Every environment will serve it again, as it was.</p>
            </Confirm>
            <Confirm
              label="Delete"
              look="danger"
              danger
              title={`Delete ${flag.key}?`}
              verb="Delete"
              done="Deleted."
              confirmWith={flag.key}
              action={remove}
            >
              <p>Its rules in every environment go with it. This cannot be undone.</p>
            </Confirm>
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
        {useCan("editor") && <Lifecycle />}
      </div>
    </div>
  );
}
