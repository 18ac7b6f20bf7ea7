import { useState } from "react";
import { api } from "../api/client";
import type { Webhook, WebhookFormat } from "../api/types";
import { useProject } from "../app/scope";
import { useEdits } from "../lib/hooks";
import { Checkbox, Field, Input, Select } from "../ui/controls";
import { ActionDialog, type Closable, SecretDialog } from "../ui/dialogs";
import { EVENT_CHOICES, eventName, FORMATS, pathOf } from "./data";

type Filters = Pick<Webhook, "envId" | "events">;

const EXTENTS = [
  ["all", "Every event"],
  ["some", "Only some"],
] as const;

function FilterFields({ value, onChange }: { value: Filters; onChange: (filters: Filters) => void }) {
  const { environments } = useProject();
  const { envId, events } = value;
  // A filter that was set through the API stays on offer after it is unticked.
  const [choices] = useState([...new Set([...Object.keys(EVENT_CHOICES), ...(events ?? [])])]);
  const choose = (filter: string, isOn: boolean) =>
    onChange({ envId, events: choices.filter((one) => (one === filter ? isOn : events?.includes(one))) });
  return (
    <>
      <div className="fields">
        <Field label="Environment">
          <Select
            value={envId ?? ""}
            options={[["", "Every environment"], ...environments.map(({ id, name }) => [id, name] as const)]}
            onChange={(id) => onChange({ envId: id || null, events })}
          />
        </Field>
        <Field label="Events">
          <Select
            value={events ? "some" : "all"}
            options={EXTENTS}
            onChange={(extent) => onChange({ envId, events: extent === "all" ? null : [] })}
          />
        </Field>
      </div>
      {events && (
        <div className="choices" role="group" aria-label="Events to send">
          {choices.map((filter) => (
            <Checkbox
              key={filter}
              label={eventName(filter)}
              checked={events.includes(filter)}
              onChange={(isOn) => choose(filter, isOn)}
            />
          ))}
        </div>
      )}
    </>
  );
}

function NameField({ value, onChange }: { value: string; onChange: (name: string) => void }) {
  return (
    <Field label="Name" hint="Optional. Such as the channel's, to tell it from others.">
      <Input value={value} onChange={onChange} />
    </Field>
  );
}

function SigningSecret({ secret, onClose }: Closable & { secret: string }) {
  return (
    <SecretDialog title="The webhook's secret" secret={secret} onClose={onClose}>
      <p>Give it to a Standard Webhooks library on your server, to check that each delivery is Burgee's.</p>
    </SecretDialog>
  );
}

const ADDRESS_HINTS = {
  slack: "In your Slack app, add an incoming webhook to a channel, and paste its address.",
  json: "An https address on your own server.",
};

export function NewWebhook({ onClose, onCreated }: Closable & { onCreated: (id: string) => void }) {
  const { projectId } = useProject();
  const [url, setUrl] = useState("");
  const [name, setName] = useState("");
  const [format, setFormat] = useState<WebhookFormat>("slack");
  const [filters, setFilters] = useState<Filters>({ envId: null, events: null });
  const [issued, setIssued] = useState<{ id: string; secret: string }>();
  if (issued) return <SigningSecret secret={issued.secret} onClose={() => onCreated(issued.id)} />;
  return (
    <ActionDialog
      title="New webhook"
      verb="Create webhook"
      disabled={filters.events?.length === 0}
      action={() =>
        api("POST /projects/{projectId}/webhooks", {
          projectId,
          body: { url, name: name.trim() || null, format, ...filters },
        })
      }
      // Slack checks no signature.
      onDone={(created) => (format === "slack" ? onCreated(created.id) : setIssued(created))}
      onClose={onClose}
    >
      <Field label="Format">
        <Select
          value={format}
          options={Object.entries(FORMATS) as [WebhookFormat, string][]}
          onChange={setFormat}
        />
      </Field>
      <Field label="Address" hint={`${ADDRESS_HINTS[format]} Only its host is ever shown again.`}>
        <Input autoFocus required type="url" value={url} onChange={setUrl} />
      </Field>
      <NameField value={name} onChange={setName} />
      <FilterFields value={filters} onChange={setFilters} />
    </ActionDialog>
  );
}

export function EditWebhook({ webhook, onClose }: Closable & { webhook: Webhook }) {
  const [url, setUrl] = useState("");
  const [name, setName] = useState(webhook.name ?? "");
  const [filters, setFilters] = useState<Filters>({ envId: webhook.envId, events: webhook.events });
  const edits = useEdits({ name: name.trim() || null, ...filters, url: url || undefined });
  const save = () =>
    api("PATCH /projects/{projectId}/webhooks/{webhookId}", {
      ...pathOf(webhook),
      body: edits,
    });
  return (
    <ActionDialog
      title="Edit the webhook"
      verb="Save"
      done="Saved."
      disabled={filters.events?.length === 0}
      action={save}
      onClose={onClose}
    >
      <Field label="New address" hint={`Leave it empty to keep the one at ${webhook.host}.`}>
        <Input autoFocus type="url" value={url} onChange={setUrl} />
      </Field>
      <NameField value={name} onChange={setName} />
      <FilterFields value={filters} onChange={setFilters} />
      {webhook.waiting > 0 && <p className="hint">These also apply to the events that are waiting.</p>}
    </ActionDialog>
  );
}

const GRACES = [
  ["86400", "After a day"],
  ["604800", "After a week"],
  ["0", "At once, because it has leaked"],
] as const;

export function RotateSecret({ webhook, onClose }: Closable & { webhook: Webhook }) {
  const [grace, setGrace] = useState<string>(GRACES[0][0]);
  const [secret, setSecret] = useState<string>();
  if (secret) return <SigningSecret secret={secret} onClose={onClose} />;
  const rotate = () =>
    api("POST /projects/{projectId}/webhooks/{webhookId}/secret", {
      ...pathOf(webhook),
      body: { graceSeconds: Number(grace) },
    });
  return (
    <ActionDialog
      title="Replace the secret?"
      verb="Replace it"
      action={rotate}
      onDone={(issued) => setSecret(issued.secret)}
      onClose={onClose}
    >
      <Field label="The old secret ends" hint="Until then, each delivery is signed with both.">
        <Select value={grace} options={GRACES} onChange={setGrace} />
      </Field>
    </ActionDialog>
  );
}
