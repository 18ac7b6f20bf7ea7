import { useState } from "react";
import { Link, useNavigate } from "react-router";
import { api } from "../api/client";
import { useAction, usePages } from "../api/hooks";
import { useCan, useMe, useWorkspace } from "../app/scope";
import { AuditLog } from "../history/Audit";
import { Button, Field, Input } from "../ui/controls";
import { Confirm } from "../ui/dialogs";
import { ErrorNotice, toast } from "../ui/feedback";
import { Page, Section } from "../ui/page";

function Details() {
  const workspace = useWorkspace();
  const [name, setName] = useState(workspace.name);
  const [limit, setLimit] = useState(String(workspace.strictRateLimit));
  const save = useAction(() =>
    api("PATCH /workspaces/{workspaceId}", {
      workspaceId: workspace.id,
      body: { name, strictRateLimit: Number(limit) },
    }),
  );
  return (
    <form
      className="card stack"
      onSubmit={(event) => {
        event.preventDefault();
        save.mutate(undefined, { onSuccess: () => toast("Saved.") });
      }}
    >
      <div className="fields">
        <Field label="Name">
          <Input required value={name} onChange={setName} />
        </Field>
        <Field
          label="Requests a minute"
          hint="To evaluate, bootstrap and track under /api/v1/flags; 0 is no limit. SDK keys are not limited by it."
        >
          <Input type="number" required min={0} value={limit} onChange={setLimit} />
        </Field>
      </div>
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
  const audit = usePages("GET /workspaces/{workspaceId}/audit-log", { workspaceId });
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
      <Section title="Audit log" about="Changes to the workspace, its members and its tokens.">
        <AuditLog query={audit} />
      </Section>
    </Page>
  );
}
