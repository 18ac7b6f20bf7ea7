import { useState } from "react";
import { Field, Input } from "./controls";
import { ActionDialog, type Closable, Opens } from "./dialogs";

interface RenameProps {
  noun: string;
  name: string;
  save: (name: string) => Promise<unknown>;
}

function RenameDialog({ noun, name, save, onClose }: RenameProps & Closable) {
  const [typed, setTyped] = useState(name);
  return (
    <ActionDialog title={`Rename the ${noun}`} verb="Rename" action={() => save(typed)} onClose={onClose}>
      <Field label="Name">
        <Input autoFocus required value={typed} onChange={setTyped} />
      </Field>
    </ActionDialog>
  );
}

export function Rename(props: RenameProps) {
  return <Opens dialog={(close) => <RenameDialog {...props} onClose={close} />}>Rename</Opens>;
}
