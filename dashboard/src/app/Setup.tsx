// The first run, and each new project: workspace, project, environment, then a request that works.

import { type ReactNode, useState } from "react";
import { Link, useSearchParams } from "react-router";
import { api } from "../api/client";
import { useAction, useApi } from "../api/hooks";
import type { Environment, Project } from "../api/types";
import { keyFromName } from "../lib/format";
import { Snippet } from "../project/Snippet";
import { OtherWorkspaces } from "../sign-in/OtherWorkspaces";
import { signOut } from "../sign-in/session";
import { Button, Field, Input } from "../ui/controls";
import { ErrorNotice } from "../ui/feedback";
import { WithDirectory } from "./frames";
import { Lobby } from "./Lobby";
import { projectPath, useCan, useMe } from "./scope";

const STEPS = ["Workspace", "Project", "Environment", "Connect"];

function Step({ index, title, children }: { index: number; title: string; children: ReactNode }) {
  return (
    <Lobby title={title} wide>
      <ol className="steps">
        {STEPS.map((step, place) => (
          <li key={step} data-reached={place <= index} aria-current={place === index ? "step" : undefined}>
            {step}
          </li>
        ))}
      </ol>
      {children}
      <OtherProjects />
      <OtherWorkspaces />
    </Lobby>
  );
}

/** A way out, for someone who came here by a project that has no environment. */
function OtherProjects() {
  const [params] = useSearchParams();
  const projects = useApi("GET /projects", {}).data ?? [];
  const others = projects.filter(({ id, workspaceId }) => workspaceId && id !== params.get("project"));
  if (others.length === 0) return null;
  return (
    <p className="row hint">
      Or go to{" "}
      {others.map(({ id, name }) => (
        <Link key={id} to={`/projects/${id}`}>
          {name}
        </Link>
      ))}
    </p>
  );
}

function NameStep({
  index,
  about,
  initial = "",
  create,
}: {
  index: number;
  about: string;
  initial?: string;
  create: (name: string) => Promise<() => void>;
}) {
  const [name, setName] = useState(initial);
  const action = useAction(create);
  const noun = STEPS[index].toLowerCase();
  return (
    <Step index={index} title={`Create ${index === 2 ? "an" : "a"} ${noun}`}>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          action.mutate(name.trim(), { onSuccess: (advance) => advance() });
        }}
      >
        <p className="muted">{about}</p>
        <Field
          label="Name"
          hint={
            index > 0 &&
            name && (
              <>
                Its key will be <code>{keyFromName(name)}</code>.
              </>
            )
          }
        >
          <Input autoFocus required value={name} onChange={setName} />
        </Field>
        <ErrorNotice error={action.error} />
        <Button type="submit" look="primary" disabled={action.isPending}>
          Create {noun}
        </Button>
      </form>
    </Step>
  );
}

function Connect({ project, env, sdkKey }: { project: Project; env: Environment; sdkKey?: string }) {
  return (
    <Step index={3} title="Connect your app">
      {sdkKey ? (
        <>
          <p className="muted">
            This request holds a new server key for {env.name}. Copy it now: it cannot be shown again.
          </p>
          <Snippet sdkKey={sdkKey} />
        </>
      ) : (
        <p className="muted">
          Your app needs an SDK key, which an admin can create on the Environments screen.
        </p>
      )}
      <Link className="button" data-look="primary" to={projectPath(project, env, "flags")}>
        Go to flags
      </Link>
    </Step>
  );
}

function Steps({ projects, firstWorkspaceId }: { projects: Project[]; firstWorkspaceId?: string }) {
  const me = useMe();
  const isAdmin = useCan("admin");
  const [params, setParams] = useSearchParams();
  const [made, setMade] = useState<{ env: Environment; sdkKey?: string }>();
  const project = projects.find(({ id }) => id === params.get("project"));
  const workspaceId = me.workspaceId ?? params.get("workspace") ?? firstWorkspaceId;

  async function createWorkspace(name: string) {
    const { id } = await api("POST /workspaces", { body: { name } });
    return () => setParams({ workspace: id }, { replace: true });
  }

  async function createProject(name: string) {
    const { id } = await api("POST /projects", {
      body: { workspaceId: workspaceId!, name, key: keyFromName(name) },
    });
    return () => setParams({ project: id }, { replace: true });
  }

  async function createEnvironment(name: string) {
    const body = { name, key: keyFromName(name) };
    const env = await api("POST /projects/{projectId}/environments", { projectId: project!.id, body });
    const issued = isAdmin
      ? await api("POST /envs/{envId}/keys", { envId: env.id, body: { name: "First server key" } })
      : undefined;
    return () => setMade({ env, sdkKey: issued?.key });
  }

  if (project && made) return <Connect project={project} {...made} />;
  if (project) {
    const about = "Each environment has its own rules, values and SDK keys. You can add more later.";
    return <NameStep key={2} index={2} about={about} initial="Production" create={createEnvironment} />;
  }
  if (workspaceId) {
    const about = "A project holds the flags, configs and segments of one product.";
    return <NameStep key={1} index={1} about={about} create={createProject} />;
  }
  const about = "A workspace is a team: its members, its tokens and its projects.";
  return <NameStep key={0} index={0} about={about} create={createWorkspace} />;
}

export function Setup() {
  // Read once, so that the step does not change under someone when their workspace appears.
  const [wantsWorkspace] = useState(() => new URLSearchParams(location.search).has("new"));
  if (!useCan("editor")) {
    return (
      <Lobby title="Nothing to see yet">
        <p>An editor has to create a project and an environment first.</p>
        <OtherWorkspaces />
        <Button onClick={signOut}>Sign out</Button>
        <OtherProjects />
      </Lobby>
    );
  }
  return (
    <WithDirectory>
      {(workspaces, projects) => (
        <Steps projects={projects} firstWorkspaceId={wantsWorkspace ? undefined : workspaces.at(0)?.id} />
      )}
    </WithDirectory>
  );
}
