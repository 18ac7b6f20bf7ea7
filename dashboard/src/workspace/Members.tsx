import { Plus, Users } from "lucide-react";
import { useState } from "react";
import { api } from "../api/client";
import { useApi } from "../api/hooks";
import type { Member, Role } from "../api/types";
import { holds, ROLES, useMe, useWorkspace } from "../app/scope";
import { words } from "../lib/format";
import { useEdits } from "../lib/hooks";
import { Field, Input, Select } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens } from "../ui/dialogs";
import { Badge, Empty, Loaded, Notice, When } from "../ui/feedback";
import { Page, Table } from "../ui/page";
import { GrantList, GrantsEditor } from "./Grants";
import { type Invitation, InvitationDialog } from "./InvitationDialog";

const POWERS: Record<Role, string> = {
  viewer: "Reads flags, history and results.",
  editor: "Also changes flags and segments, and approves proposals.",
  admin: "Also manages members, tokens, SDK keys and workspace flags.",
  owner: "Also appoints owners, and may delete the workspace.",
};

interface Issuing {
  onIssued: (invitation: Invitation) => void;
}

const makeLink = (ids: { workspaceId: string; memberId: string }) =>
  api("POST /workspaces/{workspaceId}/members/{memberId}/link", ids);

/** Adds a member, or edits one. */
function MemberDialog({
  member,
  isLinked,
  onIssued,
  onClose,
}: Closable & Issuing & { member?: Member; isLinked?: boolean }) {
  const me = useMe();
  const { id: workspaceId, requireSso } = useWorkspace();
  const leavesReviewersToOwner = requireSso && !holds(me, "owner");
  const [email, setEmail] = useState(member?.email ?? "");
  const [role, setRole] = useState(member?.role ?? (leavesReviewersToOwner ? "viewer" : "editor"));
  const [grants, setGrants] = useState(member?.grants ?? []);
  const body = { email, role, grants };
  const edits = useEdits(body);

  async function save() {
    if (member) {
      await api("PATCH /workspaces/{workspaceId}/members/{memberId}", {
        workspaceId,
        memberId: member.id,
        body: edits,
      });
      return;
    }
    const added = await api("POST /workspaces/{workspaceId}/members", { workspaceId, body });
    // The member exists by now, so without a link their token must still be shown.
    const link = added.token
      ? await makeLink({ workspaceId, memberId: added.id }).catch(() => undefined)
      : undefined;
    onIssued({ email: added.email, token: added.token, link });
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
      {isLinked && email.trim().toLowerCase() !== member?.email.toLowerCase() && (
        <Notice tone="warn">A new address unlinks their single sign-on account, and signs it out.</Notice>
      )}
      <Field label="Role" hint={POWERS[role]}>
        <Select
          value={role}
          options={ROLES.filter((name) => holds(me, name)).map((name) => [name, words(name)])}
          onChange={setRole}
        />
      </Field>
      <GrantsEditor value={grants} onChange={setGrants} />
      {leavesReviewersToOwner && (
        <Notice tone="accent">
          This workspace requires single sign-on, so only an owner can make someone more than a viewer, or
          change their address.
        </Notice>
      )}
    </ActionDialog>
  );
}

function Actions({ member, isLinked, onIssued }: Issuing & { member: Member; isLinked: boolean }) {
  const me = useMe();
  const { id: workspaceId, requireSso, joinDomain } = useWorkspace();
  const { email } = member;
  const ids = { workspaceId, memberId: member.id };

  async function replaceToken() {
    const { token } = await api("POST /workspaces/{workspaceId}/members/{memberId}/token", ids);
    onIssued({ email, token });
    // The old token's session has just ended, and the new token is still to be copied.
    if (member.id === me.id) await api("POST /sessions", { body: { token } });
  }

  return (
    <>
      <Opens
        look="quiet"
        dialog={(close) => (
          <MemberDialog member={member} isLinked={isLinked} onIssued={onIssued} onClose={close} />
        )}
      >
        Edit
      </Opens>
      {!requireSso && (
        <>
          <Confirm
            label="New link"
            look="quiet"
            title={`Make a sign-in link for ${email}?`}
            verb="Make link"
            action={async () => onIssued({ email, link: await makeLink(ids) })}
          >
            <p>Whoever opens it is signed in as them. The audit log shows that you made it.</p>
          </Confirm>
          <Confirm
            label="New token"
            look="quiet"
            danger
            title={`Replace the token of ${email}?`}
            verb="Replace token"
            action={replaceToken}
          >
            <p>The old one stops working at once, and all their sign-ins and links end.</p>
          </Confirm>
        </>
      )}
      <Confirm
        label="End sign-ins"
        look="quiet"
        danger
        title={`End every sign-in of ${email}?`}
        verb="End sign-ins"
        done="Signed out."
        action={() => api("DELETE /workspaces/{workspaceId}/members/{memberId}/sessions", ids)}
      >
        <p>Their unused links end too. They stay a member{!requireSso && ", and their token still works"}.</p>
      </Confirm>
      {isLinked && holds(me, requireSso ? "owner" : "admin") && (
        <Confirm
          label="Unlink"
          look="quiet"
          danger
          title={`Unlink ${email} from their account?`}
          verb="Unlink"
          done="Unlinked."
          action={() => api("DELETE /workspaces/{workspaceId}/members/{memberId}/identities", ids)}
        >
          <p>
            That account is signed out. The next one to sign in with this verified address becomes this
            member.
          </p>
        </Confirm>
      )}
      <Confirm
        label="Remove"
        look="quiet"
        danger
        title={`Remove ${email}?`}
        verb="Remove"
        done="Removed."
        action={() => api("DELETE /workspaces/{workspaceId}/members/{memberId}", ids)}
      >
        <p>They lose access at once. Their changes stay in the audit log.</p>
        {joinDomain && email.toLowerCase().endsWith(`@${joinDomain}`) && (
          <Notice tone="warn">
            Anyone at {joinDomain} may join, so they can come back as a viewer while your identity provider
            lets them sign in.
          </Notice>
        )}
      </Confirm>
    </>
  );
}

function MemberTable({ members, onIssued }: Issuing & { members: Member[] }) {
  const me = useMe();
  const { id: workspaceId, requireSso } = useWorkspace();
  const accounts = useApi("GET /workspaces/{workspaceId}/identities", { workspaceId }).data;
  return (
    <Table label="Members" columns={["Member", "Role", "Signs in with", "Added", "Actions"]}>
      {members.map((member) => {
        const isLinked = accounts?.some(({ memberId }) => memberId === member.id) ?? false;
        return (
          <tr key={member.id}>
            <td className="name">
              {member.email} {member.id === me.id && <Badge>You</Badge>}
            </td>
            <td>
              {words(member.role)}
              <GrantList grants={member.grants} />
            </td>
            <td>
              {isLinked && <div className="truncate">Single sign-on</div>}
              {!requireSso && (
                <div className="truncate">
                  Token <code>…{member.hint}</code>
                </div>
              )}
              {requireSso && accounts && !isLinked && <span className="muted">No account yet</span>}
            </td>
            <td>
              <When at={member.createdAt} />
            </td>
            <td className="actions wrapping">
              {holds(me, member.role) && <Actions member={member} isLinked={isLinked} onIssued={onIssued} />}
            </td>
          </tr>
        );
      })}
    </Table>
  );
}

export function Members() {
  const query = useApi("GET /workspaces/{workspaceId}/members", { workspaceId: useWorkspace().id });
  const [invitation, setInvitation] = useState<Invitation>();
  const add = (
    <Opens
      look="primary"
      icon={Plus}
      dialog={(close) => <MemberDialog onIssued={setInvitation} onClose={close} />}
    >
      Add member
    </Opens>
  );

  return (
    <Page
      title="Members"
      about="Each person signs in as themselves, so the audit log can name them."
      actions={add}
    >
      <Loaded query={query}>
        {(members) =>
          members.length === 0 ? (
            <Empty icon={Users} title="No members yet">
              Add yourself as an owner, and keep the admin token for emergencies.
            </Empty>
          ) : (
            <MemberTable members={members} onIssued={setInvitation} />
          )
        }
      </Loaded>
      {invitation && <InvitationDialog {...invitation} onClose={() => setInvitation(undefined)} />}
    </Page>
  );
}
