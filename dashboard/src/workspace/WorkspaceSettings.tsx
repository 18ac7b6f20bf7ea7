import { useState } from "react";
import { Link, useNavigate } from "react-router";
import { api } from "../api/client";
import { useAction, usePages } from "../api/hooks";
import { useCan, useMe, useWorkspace } from "../app/scope";
import { AuditLog } from "../history/Audit";
import { AuditFilters, useAuditQuery } from "../history/AuditFilters";
import { Button, Field, Input } from "../ui/controls";
import { Confirm } from "../ui/dialogs";
import { ErrorNotice, toast } from "../ui/feedback";
import { Page, Section } from "../ui/page";
import { SignInSettings } from "./SignInSettings";
import { Storage } from "./Storage";

function Details() {
  const workspace = useWorkspace();
  // Only what was typed is sent, so that saving one field cannot undo someone's change to the other.
  const [typed, setTyped] = useState<{ name?: string; limit?: string }>({});
  const save = useAction(() =>
    api("PATCH /workspaces/{workspaceId}", {
      workspaceId: workspace.id,
      body: { name: typed.name, strictRateLimit: typed.limit ? Number(typed.limit) : undefined },
    }),
  );

  function finish() {
    setTyped({});
    toast("Saved.");
  }

  return (
    <form
      className="card stack"
      onSubmit={(event) => {
        event.preventDefault();
        save.mutate(undefined, { onSuccess: finish });
      }}
    >
      <fieldset className="fields" disabled={save.isPending}>
        <Field label="Name">
          <Input
            required
            value={typed.name ?? workspace.name}
            onChange={(name) => setTyped({ ...typed, name })}
          />
        </Field>
        <Field
          label="Requests a minute"
          hint="To evaluate, bootstrap and track under /api/v1/flags; 0 is no limit. SDK keys are not limited by it."
        >
          <Input
            type="number"
            required
            min={0}
            value={typed.limit ?? String(workspace.strictRateLimit)}
            onChange={(limit) => setTyped({ ...typed, limit })}
          />
        </Field>
      </fieldset>
      <ErrorNotice error={save.error} />
      <div className="row">
        <Button type="submit" look="primary" disabled={save.isPending}>
          Save
        </Button>
      </div>
    </form>
  );
}

export function WorkspaceSettings() {
  const { id: workspaceId, name } = useWorkspace();
  const navigate = useNavigate();
  const audit = usePages("GET /workspaces/{workspaceId}/audit-log", { workspaceId, query: useAuditQuery() });
  const actions = (
    <>
      {useMe().type === "root" && (
        <Link className="button" to="/setup?new">
          New workspace
        </Link>
      )}
      {useCan("owner") && (
        <Confirm
          label="Delete workspace"
          danger
          title={`Delete ${name}?`}
          verb="Delete"
          confirmWith={name}
          action={() => api("DELETE /workspaces/{workspaceId}", { workspaceId })}
          onDone={() => navigate("/")}
        >
          <p>Its projects, flags, members and tokens go with it. This cannot be undone.</p>
        </Confirm>
      )}
    </>
  );
  return (
    <Page
      title="Workspace settings"
      about={
        <>
          Id <code>{workspaceId}</code>
        </>
      }
      actions={actions}
    >
      <Details />
      <SignInSettings />
      <Storage />
      <Section
        title="Audit log"
        about="Changes to the workspace, its members, tokens and workspace flags, and deleted projects."
      >
        <AuditFilters />
        <AuditLog query={audit} isOfWorkspace />
      </Section>
    </Page>
  );
}
