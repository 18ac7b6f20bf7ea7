import { useQuery } from "@tanstack/react-query";
import { KeyRound, Plus } from "lucide-react";
import { Fragment, useState } from "react";
import { api } from "../api/client";
import { apiQuery, useApi } from "../api/hooks";
import type { Action, Grant, Token } from "../api/types";
import { useWorkspace } from "../app/scope";
import { TIME_ZONE } from "../lib/format";
import { Chips } from "../ui/Chips";
import { Checkbox, Copyable, Field, Input, Select } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens, SecretDialog } from "../ui/dialogs";
import { Badge, Empty, Loaded, When } from "../ui/feedback";
import { Page, Table } from "../ui/page";

const RIGHTS: Record<Action, { label: string; about: string }> = {
  read: { label: "Read", about: "See flags, segments and their history." },
  write: { label: "Write", about: "Create and change them, and switch them on or off." },
  delete: { label: "Delete", about: "Delete them." },
  off: {
    label: "Switch off",
    about: "Switch a flag off in an environment, and nothing else. Give an alert or a monitor only this.",
  },
};
const ACTIONS = Object.keys(RIGHTS) as Action[];

function usePlaces(projectId: string | null) {
  const projects = useApi("GET /projects", { query: { workspaceId: useWorkspace().id } }).data ?? [];
  const query = apiQuery("GET /projects/{projectId}/environments", { projectId: projectId ?? "" });
  return { projects, environments: useQuery({ ...query, enabled: projectId !== null }).data ?? [] };
}

const choices = (all: string, places: { id: string; name: string }[]) =>
  [{ id: "", name: all }, ...places].map(({ id, name }) => [id, name] as const);

function NewToken({ onClose }: Closable) {
  const workspaceId = useWorkspace().id;
  const [name, setName] = useState("");
  const [expiry, setExpiry] = useState("");
  const [grant, setGrant] = useState<Grant>({
    actions: ["read"],
    projectId: null,
    envId: null,
    keys: null,
    requireApproval: false,
  });
  const [secret, setSecret] = useState<string>();
  const { projects, environments } = usePlaces(grant.projectId);
  const set = (patch: Partial<Grant>) => setGrant({ ...grant, ...patch });
  const allow = (action: Action, on: boolean) =>
    set({ actions: ACTIONS.filter((other) => (other === action ? on : grant.actions.includes(other))) });
  const create = () =>
    api("POST /workspaces/{workspaceId}/tokens", {
      workspaceId,
      body: { name, ...grant, expiresAt: expiry ? new Date(expiry).toISOString() : null },
    });

  if (secret) {
    const route = `${location.origin}/api/v1/envs/${grant.envId ?? "ENVIRONMENT_ID"}/flags/FLAG_KEY/off`;
    return (
      <SecretDialog title="Your new API token" secret={secret} onClose={onClose}>
        {grant.actions.includes("off") && (
          <>
            <p>To switch a flag off, have your alert send this. It is safe to repeat.</p>
            <Copyable
              label="the request"
              text={`curl -X POST ${route} -H 'Authorization: Bearer ${secret}'`}
            />
          </>
        )}
      </SecretDialog>
    );
  }
  return (
    <ActionDialog
      title="New API token"
      verb="Create token"
      action={create}
      onDone={({ token }) => setSecret(token)}
      onClose={onClose}
    >
      <Field label="Name">
        <Input autoFocus required value={name} onChange={setName} />
      </Field>
      <div className="rights" role="group" aria-label="What it may do">
        {ACTIONS.map((action) => (
          <Fragment key={action}>
            <Checkbox
              label={RIGHTS[action].label}
              checked={grant.actions.includes(action)}
              onChange={(on) => allow(action, on)}
            />
            <span className="hint">{RIGHTS[action].about}</span>
          </Fragment>
        ))}
      </div>
      <div className="fields">
        <Field label="Project">
          <Select
            value={grant.projectId ?? ""}
            options={choices("Every project", projects)}
            onChange={(id) => set({ projectId: id || null, envId: null })}
          />
        </Field>
        <Field label="Environment">
          <Select
            value={grant.envId ?? ""}
            options={choices("Every environment", environments)}
            onChange={(id) => set({ envId: id || null })}
          />
        </Field>
      </div>
      <Field label="Key patterns" hint="Such as payments.*. With none, it reaches every key.">
        <Chips
          label="Key patterns"
          value={grant.keys ?? []}
          parse={String}
          onChange={(keys) => set({ keys: keys.length > 0 ? keys : null })}
        />
      </Field>
      <Field label="Expires" hint={`In ${TIME_ZONE}. Leave it empty for never.`}>
        <Input type="datetime-local" value={expiry} onChange={setExpiry} />
      </Field>
      <Checkbox
        label="Its changes need a person's approval"
        checked={grant.requireApproval}
        onChange={(requireApproval) => set({ requireApproval })}
      />
    </ActionDialog>
  );
}

function TokenRow({ token }: { token: Token }) {
  const workspaceId = useWorkspace().id;
  const { projects, environments } = usePlaces(token.projectId);
  const { id: tokenId, name, projectId, envId, expiresAt } = token;
  const project = projectId
    ? (projects.find(({ id }) => id === projectId)?.name ?? "One project")
    : "Every project";
  const env = envId && (environments.find(({ id }) => id === envId)?.name ?? "one environment");
  return (
    <tr>
      <td>
        <div className="name">{name}</div>
        <code className="hint">…{token.hint}</code>
      </td>
      <td>
        {token.actions.map((action) => RIGHTS[action].label).join(", ")}{" "}
        {token.requireApproval && <Badge tone="accent">Needs approval</Badge>}
      </td>
      <td>
        {project}
        {env && `, ${env}`}
        <div className="hint">
          <code>{token.keys?.join(", ")}</code>
        </div>
      </td>
      <td>{expiresAt ? <When at={expiresAt} /> : "Never"}</td>
      <td className="actions">
        <Confirm
          label="Revoke"
          look="quiet"
          danger
          title={`Revoke ${name}?`}
          verb="Revoke"
          done="Revoked."
          action={() => api("DELETE /workspaces/{workspaceId}/tokens/{tokenId}", { workspaceId, tokenId })}
        >
          <p>Whatever uses it loses access. This cannot be undone.</p>
        </Confirm>
      </td>
    </tr>
  );
}

export function Tokens() {
  const query = useApi("GET /workspaces/{workspaceId}/tokens", { workspaceId: useWorkspace().id });
  const create = (
    <Opens look="primary" icon={Plus} dialog={(close) => <NewToken onClose={close} />}>
      New token
    </Opens>
  );
  return (
    <Page
      title="API tokens"
      about="For scripts, CI, alerts and agents that manage flags. Apps that evaluate them use an environment's SDK keys."
      actions={create}
    >
      <Loaded query={query}>
        {(tokens) =>
          tokens.length === 0 ? (
            <Empty icon={KeyRound} title="No API tokens yet">
              A token can be limited to one project, one environment or some keys.
            </Empty>
          ) : (
            <Table label="API tokens" columns={["Token", "May", "Where", "Expires", "Actions"]}>
              {tokens.map((token) => (
                <TokenRow key={token.id} token={token} />
              ))}
            </Table>
          )
        }
      </Loaded>
    </Page>
  );
}
