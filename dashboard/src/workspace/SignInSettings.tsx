// Who gets into a workspace through single sign-on, and whether anything else is a way in.

import { useState } from "react";
import { api } from "../api/client";
import { useApi } from "../api/hooks";
import type { Member } from "../api/types";
import { useCan, useWorkspace } from "../app/scope";
import { listed } from "../lib/format";
import { useHasProvider } from "../sign-in/session";
import { Field, Input } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens } from "../ui/dialogs";
import { Loaded, Notice } from "../ui/feedback";
import { Section } from "../ui/page";

function useSave() {
  const workspaceId = useWorkspace().id;
  return (body: { requireSso?: boolean; joinDomain?: string | null }) =>
    api("PATCH /workspaces/{workspaceId}", { workspaceId, body });
}

function DomainDialog({ onClose }: Closable) {
  const [domain, setDomain] = useState(useWorkspace().joinDomain ?? "");
  const save = useSave();
  return (
    <ActionDialog
      title="Who may join"
      verb="Save"
      done="Saved."
      action={() => save({ joinDomain: domain.trim() || null })}
      onClose={onClose}
    >
      <p>
        Anyone with a verified address at this domain becomes a viewer when they sign in, and can read every
        project here. Those who have joined stay members if you change it.
      </p>
      <Field label="Email domain" hint="Such as example.com. Leave it empty to let nobody join.">
        <Input autoFocus value={domain} onChange={setDomain} />
      </Field>
    </ActionDialog>
  );
}

const canReview = (member: Member) => [member, ...member.grants].some(({ role }) => role !== "viewer");

function RequireDialog({ onClose }: Closable) {
  const workspaceId = useWorkspace().id;
  const save = useSave();
  const members = useApi("GET /workspaces/{workspaceId}/members", { workspaceId });
  const accounts = useApi("GET /workspaces/{workspaceId}/identities", { workspaceId }).data;
  const unlinked = members.data?.filter(({ id }) => accounts?.every(({ memberId }) => memberId !== id)) ?? [];
  return (
    <ActionDialog
      title="Require single sign-on?"
      verb="Require it"
      done="Single sign-on is required."
      danger
      action={() => save({ requireSso: true })}
      onClose={onClose}
    >
      <p>
        Members' tokens and links stop working, in scripts too, and whoever signed in with one is signed out.
        API tokens, SDK keys and the admin token carry on.
      </p>
      {unlinked.length > 0 && (
        <Notice tone="warn">
          Not yet signed in with single sign-on: {listed(unlinked.map(({ email }) => email))}.
        </Notice>
      )}
      <h3>Check who can review</h3>
      <Loaded query={members}>
        {(all) => (
          <p>
            {all
              .filter(canReview)
              .map(({ email }) => email)
              .join(", ") || "No member can yet."}
          </p>
        )}
      </Loaded>
      <p className="hint">
        Each should be a different person. From now on only an owner adds to them. Also revoke any API token
        that people share: whoever holds someone else's can propose with it, and approve as themselves.
      </p>
    </ActionDialog>
  );
}

export function SignInSettings() {
  const { requireSso, joinDomain } = useWorkspace();
  const [hasProvider, isOwner, save] = [useHasProvider(), useCan("owner"), useSave()];
  if (!hasProvider && !requireSso && !joinDomain) {
    return (
      <Section
        title="Single sign-on"
        about="Not set up. Whoever runs this Burgee can connect an OpenID Connect provider or Cloudflare Access in the Worker's settings."
      />
    );
  }
  return (
    <Section title="Single sign-on">
      <div className="card stack">
        <div className="row">
          <p className="grow">
            {joinDomain
              ? `People at ${joinDomain} may join as viewers.`
              : "Only people who were added get in."}
          </p>
          <Opens dialog={(close) => <DomainDialog onClose={close} />}>Who may join</Opens>
        </div>
        <div className="row">
          <p className="grow">
            {requireSso
              ? "Single sign-on is required: members have no tokens or links."
              : "Single sign-on is optional, so an admin can sign in as another member, with a link or a token."}
            {!isOwner && " Only an owner can change that."}
          </p>
          {isOwner && !requireSso && (
            <Opens dialog={(close) => <RequireDialog onClose={close} />}>Require single sign-on</Opens>
          )}
          {isOwner && requireSso && (
            <Confirm
              label="Make it optional"
              danger
              title="Stop requiring single sign-on?"
              verb="Make it optional"
              done="Single sign-on is optional."
              action={() => save({ requireSso: false })}
            >
              <p>Members' old tokens work again. This stands out in the audit log.</p>
            </Confirm>
          )}
        </div>
      </div>
    </Section>
  );
}
