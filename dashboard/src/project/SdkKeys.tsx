import { KeyRound } from "lucide-react";
import { useState } from "react";
import { api } from "../api/client";
import { useApi } from "../api/hooks";
import type { Environment, KeyKind } from "../api/types";
import { Field, Input, Select } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens, SecretDialog } from "../ui/dialogs";
import { Loaded, When } from "../ui/feedback";
import { Table } from "../ui/page";
import { Snippet } from "./Snippet";

const KINDS = [
  ["server", "Server: sees every flag, so keep it secret"],
  ["client", "Client: sees only flags visible to clients"],
  ["in-process", "In-process: reads every rule, for @burgee/sdk, so keep it secret"],
] as const;

function NewKey({ env, onClose }: Closable & { env: Environment }) {
  const [name, setName] = useState("");
  const [kind, setKind] = useState<KeyKind>("server");
  const [secret, setSecret] = useState<string>();
  if (secret) {
    return (
      <SecretDialog title="Your new SDK key" secret={secret} onClose={onClose}>
        <Snippet sdkKey={secret} kind={kind} />
      </SecretDialog>
    );
  }
  return (
    <ActionDialog
      title={`New SDK key for ${env.name}`}
      verb="Create key"
      action={() => api("POST /envs/{envId}/keys", { envId: env.id, body: { name, kind } })}
      onDone={({ key }) => setSecret(key)}
      onClose={onClose}
    >
      <Field label="Name">
        <Input autoFocus required value={name} onChange={setName} />
      </Field>
      <Field label="Kind">
        <Select value={kind} options={KINDS} onChange={setKind} />
      </Field>
    </ActionDialog>
  );
}

export function SdkKeys({ env }: { env: Environment }) {
  const envId = env.id;
  const query = useApi("GET /envs/{envId}/keys", { envId });
  return (
    <>
      <Loaded query={query}>
        {(keys) =>
          keys.length === 0 ? (
            <p className="muted">No app can evaluate flags here until it has an SDK key.</p>
          ) : (
            <Table label="SDK keys" columns={["SDK key", "Kind", "Secret", "Created", "Actions"]}>
              {keys.map(({ id: keyId, name, kind, hint, createdAt }) => (
                <tr key={keyId}>
                  <td className="name">{name}</td>
                  <td>{kind}</td>
                  <td>
                    <code>…{hint}</code>
                  </td>
                  <td>
                    <When at={createdAt} />
                  </td>
                  <td className="actions">
                    <Confirm
                      label="Revoke"
                      look="quiet"
                      danger
                      title={`Revoke ${name}?`}
                      verb="Revoke"
                      done="Revoked."
                      action={() => api("DELETE /envs/{envId}/keys/{keyId}", { envId, keyId })}
                    >
                      <p>
                        {kind === "in-process"
                          ? "Apps that use it stop getting changes within 90 seconds. They go on serving the rules that they have, so switching a flag off no longer reaches them."
                          : "Apps that use it stop getting flags within 90 seconds."}{" "}
                        This cannot be undone.
                      </p>
                    </Confirm>
                  </td>
                </tr>
              ))}
            </Table>
          )
        }
      </Loaded>
      <div className="row">
        <Opens icon={KeyRound} dialog={(close) => <NewKey env={env} onClose={close} />}>
          New SDK key
        </Opens>
      </div>
    </>
  );
}
