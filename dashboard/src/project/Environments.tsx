import { useQuery } from "@tanstack/react-query";
import { Plus } from "lucide-react";
import { useState } from "react";
import { useNavigate } from "react-router";
import { api } from "../api/client";
import { apiQuery } from "../api/hooks";
import type { Environment } from "../api/types";
import { EnvironmentName } from "../app/EnvironmentName";
import { projectPath, useCanHere, useCanInProject, useProject } from "../app/scope";
import { plural } from "../lib/format";
import { ActionDialog, type Closable, Confirm, Opens } from "../ui/dialogs";
import { Badge } from "../ui/feedback";
import { NameAndKey, NO_NAMING } from "../ui/NameAndKey";
import { Page, Section } from "../ui/page";
import { Rename } from "../ui/Rename";
import { ProtectionDialog } from "./Protection";
import { SdkKeys } from "./SdkKeys";

const PUBLISHING_POLL_MS = 2000;

function NewEnvironment({ onClose }: Closable) {
  const { projectId } = useProject();
  const [body, setBody] = useState(NO_NAMING);
  return (
    <ActionDialog
      title="New environment"
      verb="Create environment"
      action={() => api("POST /projects/{projectId}/environments", { projectId, body })}
      onClose={onClose}
    >
      <NameAndKey value={body} onChange={setBody} />
      <p className="muted">
        Each flag starts there with no rules and an empty value. Compare can copy another environment's.
      </p>
    </ActionDialog>
  );
}

function Publication({ envId }: { envId: string }) {
  const { data: status, error } = useQuery({
    ...apiQuery("GET /envs/{envId}/status", { envId }),
    refetchInterval: ({ state }) => state.data?.isPublished === false && PUBLISHING_POLL_MS,
  });
  if (!status)
    return (
      error && (
        <Badge tone="bad" title={error.message}>
          Status unknown
        </Badge>
      )
    );
  const { version, publishedVersion, isPublished, streams } = status;
  return (
    <>
      <Badge tone={isPublished ? "good" : "warn"}>
        {isPublished
          ? `Version ${version} is published`
          : `Version ${version} is saved, ${publishedVersion} is published`}
      </Badge>
      {streams ? <span className="hint">{plural(streams, "open stream")}</span> : null}
    </>
  );
}

function EnvironmentCard({ env }: { env: Environment }) {
  const { project, environments, envId: currentId } = useProject();
  const navigate = useNavigate();
  const [canEdit, isAdmin] = [useCanHere("editor", env.id), useCanHere("admin", env.id)];
  const envId = env.id;

  async function remove() {
    await api("DELETE /envs/{envId}", { envId });
    const other = environments.find(({ id }) => id !== envId);
    if (envId === currentId)
      await navigate(other ? projectPath(project, other, "environments") : `/setup?project=${project.id}`);
  }

  return (
    <section className="card stack" aria-label={env.name}>
      <div className="row">
        <div className="grow">
          <div className="row">
            <h2>
              <EnvironmentName env={env} />
            </h2>
            {env.protection && (
              <Badge tone="protected">A change needs {plural(env.protection.approvals, "approval")}</Badge>
            )}
            <Publication envId={envId} />
          </div>
          <p className="hint">
            Key <code>{env.key}</code> · id <code>{envId}</code>
          </p>
        </div>
        <div className="row">
          {canEdit && (
            <Rename
              noun="environment"
              name={env.name}
              save={(name) => api("PATCH /envs/{envId}", { envId, body: { name } })}
            />
          )}
          {isAdmin && (
            <Opens dialog={(close) => <ProtectionDialog env={env} onClose={close} />}>Protection</Opens>
          )}
          {isAdmin && !env.protection && (
            <Confirm
              label="Delete"
              danger
              title={`Delete ${env.name}?`}
              verb="Delete"
              done="Deleted."
              confirmWith={env.key}
              action={remove}
            >
              <p>Its rules, history and SDK keys go with it. This cannot be undone.</p>
            </Confirm>
          )}
        </div>
      </div>
      {isAdmin && <SdkKeys env={env} />}
    </section>
  );
}

export function Environments() {
  const { project, projectId, environments } = useProject();
  const navigate = useNavigate();
  const [canEdit, isAdmin] = [useCanInProject("editor"), useCanInProject("admin")];
  const isProtected = environments.some(({ protection }) => protection);
  const create = canEdit && (
    <Opens look="primary" icon={Plus} dialog={(close) => <NewEnvironment onClose={close} />}>
      New environment
    </Opens>
  );
  const remove = () =>
    api("DELETE /projects/{projectId}", { projectId }).then(() =>
      navigate(`/workspaces/${project.workspaceId}/settings`),
    );

  const projectActions = (
    <>
      {canEdit && (
        <Rename
          noun="project"
          name={project.name}
          save={(name) => api("PATCH /projects/{projectId}", { projectId, body: { name } })}
        />
      )}
      {isAdmin && !isProtected && (
        <Confirm
          label="Delete project"
          danger
          title={`Delete ${project.name}?`}
          verb="Delete"
          done="Deleted."
          confirmWith={project.key}
          action={remove}
        >
          <p>Its flags, segments, environments and keys go with it. This cannot be undone.</p>
        </Confirm>
      )}
    </>
  );

  return (
    <Page title="Environments" about="Each has its own rules, values and SDK keys." actions={create}>
      <div className="stack">
        {environments.map((env) => (
          <EnvironmentCard key={env.id} env={env} />
        ))}
      </div>
      <Section
        title={`Project: ${project.name}`}
        about={
          <>
            Key <code>{project.key}</code> · id <code>{projectId}</code>
            {isAdmin && isProtected && " · Neither a protected environment nor its project can be deleted."}
          </>
        }
        actions={projectActions}
      />
    </Page>
  );
}
