import { Plus, Users } from "lucide-react";
import { useState } from "react";
import { api } from "../api/client";
import { useApi } from "../api/hooks";
import type { IssuedMember, Member, Role } from "../api/types";
import { holds, ROLES, useMe, useWorkspace } from "../app/scope";
import { words } from "../lib/format";
import { Field, Input, Select } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens, SecretDialog } from "../ui/dialogs";
import { Badge, Empty, Loaded, When } from "../ui/feedback";
import { Page, Table } from "../ui/page";
import { GrantList, GrantsEditor } from "./Grants";

const POWERS: Record<Role, string> = {
  viewer: "Reads flags, history and results.",
  editor: "Also changes flags and segments, and approves proposals.",
  admin: "Also manages members, tokens, SDK keys and workspace flags.",
  owner: "Also appoints owners, and may delete the workspace.",
};

/** Adds a member, or edits one. */
function MemberDialog({
  member,
  onIssued,
  onClose,
}: Closable & { member?: Member; onIssued: (member: IssuedMember) => void }) {
  const me = useMe();
  const workspaceId = useWorkspace().id;
  const [email, setEmail] = useState(member?.email ?? "");
  const [role, setRole] = useState(member?.role ?? "editor");
  const [grants, setGrants] = useState(member?.grants ?? []);

  async function save() {
    const body = { email, role, grants };
    if (member)
      await api("PATCH /workspaces/{workspaceId}/members/{memberId}", {
        workspaceId,
        memberId: member.id,
        body,
      });
    else onIssued(await api("POST /workspaces/{workspaceId}/members", { workspaceId, body }));
  }

  return (
    <ActionDialog
      title={member ? "Edit the member" : "Add a member"}
      verb={member ? "Save" : "Add member"}
      action={save}
      onClose={onClose}
    >
      <Field label="Email address">
        <Input inputMode="email" autoFocus required value={email} onChange={setEmail} />
      </Field>
      <Field label="Role" hint={POWERS[role]}>
        <Select
          value={role}
          options={ROLES.filter((name) => holds(me, name)).map((name) => [name, words(name)])}
          onChange={setRole}
        />
      </Field>
      <GrantsEditor value={grants} onChange={setGrants} />
    </ActionDialog>
  );
}

function Actions({ member, onIssued }: { member: Member; onIssued: (member: IssuedMember) => void }) {
  const me = useMe();
  const ids = { workspaceId: useWorkspace().id, memberId: member.id };

  async function replaceToken() {
    const issued = await api("POST /workspaces/{workspaceId}/members/{memberId}/token", ids);
    onIssued(issued);
    // The old token's session has just ended, and the new token is still to be copied.
    if (member.id === me.id) await api("POST /sessions", { body: { token: issued.token } });
  }

  return (
    <>
      <Opens
        look="quiet"
        dialog={(close) => <MemberDialog member={member} onIssued={onIssued} onClose={close} />}
      >
        Edit
      </Opens>
      <Confirm
        label="New token"
        look="quiet"
        danger
        title={`Replace the token of ${member.email}?`}
        verb="Replace token"
        action={replaceToken}
      >
        <p>The old one stops working at once, wherever it is signed in.</p>
      </Confirm>
      <Confirm
        label="Remove"
        look="quiet"
        danger
        title={`Remove ${member.email}?`}
        verb="Remove"
        done="Removed."
        action={() => api("DELETE /workspaces/{workspaceId}/members/{memberId}", ids)}
      >
        <p>They lose access at once. Their changes stay in the audit log.</p>
      </Confirm>
    </>
  );
}

export function Members() {
  const me = useMe();
  const query = useApi("GET /workspaces/{workspaceId}/members", { workspaceId: useWorkspace().id });
  const [issued, setIssued] = useState<IssuedMember>();
  const add = (
    <Opens
      look="primary"
      icon={Plus}
      dialog={(close) => <MemberDialog onIssued={setIssued} onClose={close} />}
    >
      Add member
    </Opens>
  );

  return (
    <Page
      title="Members"
      about="Each person signs in with their own token, so the audit log can name them."
      actions={add}
    >
      <Loaded query={query}>
        {(members) =>
          members.length === 0 ? (
            <Empty icon={Users} title="No members yet">
              Add yourself as an owner, and keep the admin token for emergencies.
            </Empty>
          ) : (
            <Table label="Members" columns={["Member", "Role", "Token", "Added", "Actions"]}>
              {members.map((member) => (
                <tr key={member.id}>
                  <td className="name">
                    {member.email} {member.id === me.id && <Badge>You</Badge>}
                  </td>
                  <td>
                    {words(member.role)}
                    <GrantList grants={member.grants} />
                  </td>
                  <td>
                    <code>…{member.hint}</code>
                  </td>
                  <td>
                    <When at={member.createdAt} />
                  </td>
                  <td className="actions">
                    {holds(me, member.role) && <Actions member={member} onIssued={setIssued} />}
                  </td>
                </tr>
              ))}
            </Table>
          )
        }
      </Loaded>
      {issued && (
        <SecretDialog
          title={`The token of ${issued.email}`}
          secret={issued.token}
          onClose={() => setIssued(undefined)}
        />
      )}
    </Page>
  );
}
