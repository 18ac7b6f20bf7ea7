import { Plus, X } from "lucide-react";
import { useState } from "react";
import { useCan } from "../app/scope";
import { count, plural } from "../lib/format";
import { Problems } from "../rules/problems";
import { IconButton, Input } from "../ui/controls";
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
  const canEdit = useCan("editor");
  const [search, setSearch] = useState("");
  const found = search ? keys.filter((key) => key.includes(search)) : keys;
  const add = canEdit && (
    <Opens
      icon={Plus}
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
          <ul className="row">
            {found.slice(0, SHOWN_KEYS).map((key) => (
              <li key={key} className="chip">
                {key}
                {canEdit && (
                  <IconButton
                    label={`Remove ${key}`}
                    icon={X}
                    onClick={() => onChange(keys.filter((other) => other !== key))}
                  />
                )}
              </li>
            ))}
            {found.length > SHOWN_KEYS && (
              <li className="hint">and {count(found.length - SHOWN_KEYS)} more</li>
            )}
          </ul>
        )}
        {search && found.length === 0 && <p className="hint">No key contains that.</p>}
      </div>
      <Problems at={name} />
    </Section>
  );
}
