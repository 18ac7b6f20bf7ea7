import { UserPlus } from "lucide-react";
import { useState } from "react";
import { hasStatus } from "../api/client";
import { useProject } from "../app/scope";
import { ChangeDialog } from "../changes/ChangeDialog";
import { listed } from "../lib/format";
import { readList } from "../lib/paste";
import type { Rule } from "../rules/model";
import { targetPeople } from "../rules/people";
import { Button, Field, Input } from "../ui/controls";
import { type Closable, Dialog, Opens } from "../ui/dialogs";
import { Notice, toast } from "../ui/feedback";
import { type Editing, Value, ValueInput } from "../ui/values";
import { saveState, stateBody, targetingOf, useFlag } from "./data";
import { isOn } from "./serving";

interface TargetProps {
  personKey?: string;
  /** Rules with unsaved edits. The person is then added to those, and not saved past them. */
  draft?: Editing<Rule[]>;
}

function TargetDialog({ personKey, draft, onClose }: TargetProps & Closable) {
  const flag = useFlag();
  const { env } = useProject();
  const [typed, setTyped] = useState("");
  const [value, setValue] = useState(flag.type === "boolean" || flag.defaultValue);
  const keys = personKey === undefined ? [...new Set(readList(typed))] : [personKey];
  const saved = targetingOf(flag);
  const rules = targetPeople(draft?.value ?? saved.rules, keys, value);
  const title = `${flag.name}: target ${personKey ?? "a person"}`;
  const hasGates = flag.prerequisites.length > 0 || flag.mutexGroup !== null;

  const form = (
    <>
      {personKey === undefined && (
        <Field label="Key" hint="The key that your app sends for them. Separate several with commas.">
          <Input autoFocus required className="mono" value={typed} onChange={setTyped} />
        </Field>
      )}
      <Field label="Value">
        <ValueInput label="Value" type={flag.type} value={value} onChange={setValue} />
      </Field>
      {keys.length > 0 && draft && (
        <p>
          A rule at the top will serve <Value value={value} /> to {listed(keys.map((key) => `“${key}”`))} in{" "}
          {env.name}.
        </p>
      )}
      {hasGates && <p>The prerequisites and the mutex group still come first.</p>}
      {!isOn(flag) && (
        <Notice tone="warn">The {flag.kind} is off here, so the rule waits until it is on.</Notice>
      )}
    </>
  );

  if (!draft) {
    return (
      <ChangeDialog
        title={title}
        verb={`Save to ${env.name}`}
        done={`Saved to ${env.name}.`}
        disabled={keys.length === 0}
        change={saveState(flag, stateBody(flag, { ...saved, rules }), flag.etag)}
        onError={(error) =>
          hasStatus(error, 412) && toast("Someone else saved first. Save again to add to their change.")
        }
        onClose={onClose}
      >
        {form}
      </ChangeDialog>
    );
  }

  function addToDraft() {
    draft?.onChange(rules);
    onClose();
  }
  const footer = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button type="submit" look="primary" disabled={keys.length === 0}>
        Add to my unsaved changes
      </Button>
    </>
  );
  return (
    <Dialog title={title} footer={footer} onSubmit={addToDraft} onClose={onClose}>
      {form}
    </Dialog>
  );
}

export function TargetPerson(props: TargetProps) {
  return (
    <Opens icon={UserPlus} dialog={(close) => <TargetDialog {...props} onClose={close} />}>
      Target {props.personKey === undefined ? "a" : "this"} person
    </Opens>
  );
}
