import { Plus } from "lucide-react";
import { useState } from "react";
import { useCanHere } from "../app/scope";
import { plural } from "../lib/format";
import { Problems } from "../rules/problems";
import { KeyChips } from "../ui/batches";
import { Input } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { Section } from "../ui/page";
import type { Editing } from "../ui/values";
import { AddKeys } from "./AddKeys";

const SHOWN_KEYS = 30;

export function KeyList({
  name,
  title,
  about,
  value: keys,
  onChange,
}: Editing<string[]> & { name: string; title: string; about: string }) {
  const canEdit = useCanHere("editor");
  const [search, setSearch] = useState("");
  const found = search ? keys.filter((key) => key.includes(search)) : keys;
  const remove = (key: string) => onChange(keys.filter((other) => other !== key));
  const add = canEdit && (
    <Opens
      icon={Plus}
      data-adds
      dialog={(close) => <AddKeys title={title} value={keys} onChange={onChange} onClose={close} />}
    >
      Add keys
    </Opens>
  );

  return (
    <Section title={title} about={about} actions={add}>
      <div className="card stack">
        <div className="row">
          <span className="grow muted">{keys.length === 0 ? "No keys" : plural(keys.length, "key")}</span>
          {(keys.length > SHOWN_KEYS || search) && (
            <Input
              type="search"
              aria-label="Find a key"
              placeholder="Find a key"
              value={search}
              onChange={setSearch}
            />
          )}
        </div>
        {found.length > 0 && (
          <KeyChips
            label="Keys"
            keys={found}
            batchSize={SHOWN_KEYS}
            onRemove={canEdit ? remove : undefined}
          />
        )}
        {search && found.length === 0 && <p className="hint">No key contains that.</p>}
      </div>
      <Problems at={name} />
    </Section>
  );
}
