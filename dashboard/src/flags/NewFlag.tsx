import { useState } from "react";
import { useNavigate } from "react-router";
import type { FlagKind, ValueType } from "../api/types";
import { useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { Checkbox, Field, Input, Select } from "../ui/controls";
import type { Closable } from "../ui/dialogs";
import { NameAndKey, NO_NAMING } from "../ui/NameAndKey";
import { ValueInput, ZERO } from "../ui/values";

const KINDS = [
  ["flag", "Flag"],
  ["config", "Config"],
] as const;

const TYPES = [
  ["boolean", "Boolean"],
  ["string", "String"],
  ["number", "Number"],
  ["json", "JSON"],
] as const;

export function NewFlag({ onClose }: Closable) {
  const { projectId, path } = useProject();
  const navigate = useNavigate();
  const [naming, setNaming] = useState(NO_NAMING);
  const [description, setDescription] = useState("");
  const [kind, setKind] = useState<FlagKind>("flag");
  const [typed, setTyped] = useState<{ type: ValueType; defaultValue: unknown }>({
    type: "boolean",
    defaultValue: false,
  });
  const [clientVisible, setClientVisible] = useState(false);
  const body = { ...naming, ...typed, description: description || null, clientVisible };

  return (
    <ChangeDialog
      isBrief
      title="New flag or config"
      verb={`Create ${kind}`}
      change={change(`POST /projects/{projectId}/${kind}s`, { projectId, body })}
      onSaved={({ key }) => navigate(path("flags", key))}
      onClose={onClose}
    >
      <NameAndKey value={naming} onChange={setNaming} />
      <Field label="Description">
        <Input value={description} onChange={setDescription} />
      </Field>
      <div className="fields">
        <Field label="Kind">
          <Select value={kind} options={KINDS} onChange={setKind} />
        </Field>
        <Field label="Type">
          <Select
            value={typed.type}
            options={TYPES}
            onChange={(type) => setTyped({ type, defaultValue: ZERO[type] })}
          />
        </Field>
      </div>
      <Field
        label="Default value"
        hint={`The ${kind} starts switched on, so everyone in every environment gets this until you add rules.`}
      >
        <ValueInput
          label="Default value"
          type={typed.type}
          value={typed.defaultValue}
          onChange={(defaultValue) => setTyped({ ...typed, defaultValue })}
        />
      </Field>
      <Checkbox
        label="Visible to client keys, in browsers and apps"
        checked={clientVisible}
        onChange={setClientVisible}
      />
    </ChangeDialog>
  );
}
