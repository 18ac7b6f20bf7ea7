import { keyFromName } from "../lib/format";
import { Field, Input } from "./controls";
import type { Editing } from "./values";

export const NO_NAMING = { name: "", key: "" };

/** The key follows the name until someone edits it. */
export function NameAndKey({ value: { name, key }, onChange }: Editing<typeof NO_NAMING>) {
  const rename = (next: string) =>
    onChange({ name: next, key: key === keyFromName(name) ? keyFromName(next) : key });
  return (
    <div className="fields">
      <Field label="Name">
        <Input autoFocus required value={name} onChange={rename} />
      </Field>
      <Field label="Key">
        <Input required className="mono" value={key} onChange={(key) => onChange({ name, key })} />
      </Field>
    </div>
  );
}
