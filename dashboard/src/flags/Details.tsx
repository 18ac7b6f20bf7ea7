import { useMemo, useState } from "react";
import { type FieldProblem, problemsOf } from "../api/client";
import { useCanInProject } from "../app/scope";
import { ChangeDialog } from "../changes/ChangeDialog";
import { LeaveGuard } from "../drafts/LeaveGuard";
import { useDraft } from "../drafts/useDraft";
import { editedMembers, isSame } from "../lib/json";
import { CheckedValueInput, ProblemsContext } from "../rules/problems";
import { Chips } from "../ui/Chips";
import { Button, Checkbox, Field, Input, Textarea } from "../ui/controls";
import { Notice, toast } from "../ui/feedback";
import { Fold } from "../ui/page";
import { patchFlag, useFlag } from "./data";

/** The form for what all environments share. */
export function Details() {
  const flag = useFlag();
  const canEdit = useCanInProject("editor");
  const saved = useMemo(() => {
    const { name, description, tags, clientVisible, fallbackValue, jsonSchema } = flag;
    return { name, description, tags, clientVisible, fallbackValue, jsonSchema };
  }, [flag]);
  const { state, set, merged, isDirty, discard } = useDraft(`${flag.id}.details`, saved, flag.etag);
  const [isReviewing, setReviewing] = useState(false);
  const [problems, setProblems] = useState<FieldProblem[]>([]);
  const standsFor = isSame(flag.ownDefault, flag.fallbackValue)
    ? "default value and the off value"
    : "off value";
  const edits = editedMembers(saved, merged().state);

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        setProblems([]);
        if (isDirty) setReviewing(true);
        else toast("There are no changes to save.");
      }}
    >
      {isDirty && <LeaveGuard />}
      <ProblemsContext value={isDirty ? problems : []}>
        <fieldset className="stack" disabled={!canEdit}>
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
          <Checkbox
            label="Visible to client keys, in browsers and apps"
            checked={state.clientVisible}
            onChange={(clientVisible) => set({ clientVisible })}
          />
          <Fold title={flag.type === "json" ? "Fallback value and schema" : "Fallback value"}>
            <Field
              label="Fallback value"
              hint={`Stands in for the ${standsFor} wherever an environment has none of its own. It is not the default in your app's code.`}
            >
              <CheckedValueInput
                at="fallbackValue"
                label="Fallback value"
                type={flag.type}
                value={state.fallbackValue}
                onChange={(fallbackValue) => set({ fallbackValue })}
              />
            </Field>
            {flag.type === "json" && (
              <Field
                label="JSON Schema"
                hint="Every value in every environment must pass it. Enter null for none."
              >
                <CheckedValueInput
                  at="jsonSchema"
                  label="JSON Schema"
                  type="json"
                  value={state.jsonSchema}
                  onChange={(jsonSchema) => set({ jsonSchema })}
                />
              </Field>
            )}
          </Fold>
          {canEdit && (
            <div className="row">
              <Button type="submit" look="primary">
                Review and save
              </Button>
              {isDirty && <span className="hint">Unsaved changes</span>}
            </div>
          )}
        </fieldset>
      </ProblemsContext>
      {isReviewing && (
        <ChangeDialog
          wide
          title={`Review changes to ${flag.key}`}
          verb="Save details"
          done="Saved."
          change={patchFlag(flag, edits)}
          onAccepted={discard}
          onError={(error) => setProblems(problemsOf(error))}
          onClose={() => setReviewing(false)}
        >
          {"fallbackValue" in edits && (
            <Notice tone="warn">
              This changes the {standsFor} at once, in every environment that has none of its own.
            </Notice>
          )}
        </ChangeDialog>
      )}
    </form>
  );
}
