// Turns the address into a scope, and puts the shell around its screen.

import { useQuery } from "@tanstack/react-query";
import { Lock } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { Navigate, Outlet, useParams } from "react-router";
import { apiQuery, useApi } from "../api/hooks";
import type { Project, Workspace } from "../api/types";
import { recall, remember } from "../lib/preferences";
import { Empty, Loaded } from "../ui/feedback";
import { Page } from "../ui/page";
import { NotFound } from "./Lobby";
import { holds, ProjectContext, projectPath, type ProjectScope, useMe, WorkspaceContext } from "./scope";
import { Shell } from "./Shell";

/** Waits for the workspaces and projects that the caller can see. */
export function WithDirectory({
  children,
}: {
  children: (workspaces: Workspace[], projects: Project[]) => ReactNode;
}) {
  const workspaces = useApi("GET /workspaces", {});
  const projects = useApi("GET /projects", {});
  if (!workspaces.data) return <Loaded query={workspaces}>{() => null}</Loaded>;
  if (!projects.data) return <Loaded query={projects}>{() => null}</Loaded>;
  // The project that holds the workspace flags belongs to no workspace, and has its own screen.
  return children(
    workspaces.data,
    projects.data.filter((project) => project.workspaceId),
  );
}

const lastVisited = (projects: Project[]) =>
  projects.find(({ id }) => id === recall("project")) ?? projects.at(0);

export function Home() {
  return (
    <WithDirectory>
      {(_, projects) => {
        const project = lastVisited(projects);
        return <Navigate replace to={project ? `/projects/${project.id}` : "/setup"} />;
      }}
    </WithDirectory>
  );
}

/** An address for the command line to print, since it knows no workspace before it is logged in. */
export function ToOwnSignIns() {
  return (
    <WithDirectory>
      {([first]) => <Navigate replace to={first ? `/workspaces/${first.id}/sign-ins` : "/setup"} />}
    </WithDirectory>
  );
}

function useScope(project: Project | undefined, envKey: string | undefined) {
  const query = useQuery({
    ...apiQuery("GET /projects/{projectId}/environments", { projectId: project?.id ?? "" }),
    enabled: project !== undefined,
  });
  const environments = query.data ?? [];
  const env = envKey
    ? environments.find(({ key }) => key === envKey)
    : (environments.find(({ id }) => id === recall(`environment.${project?.id}`)) ?? environments.at(0));
  const scope: ProjectScope | undefined = project && env && { project, environments, env };

  useEffect(() => {
    if (!env) return;
    remember("project", env.projectId);
    remember(`environment.${env.projectId}`, env.id);
  }, [env]);
  return { query, scope };
}

function Frame({ workspaces, projects }: { workspaces: Workspace[]; projects: Project[] }) {
  const { workspaceId, projectId, envKey } = useParams();
  const project = projectId
    ? projects.find(({ id }) => id === projectId)
    : lastVisited(projects.filter((project) => project.workspaceId === workspaceId));
  const workspace = workspaces.find(({ id }) => id === (workspaceId ?? project?.workspaceId));
  const { query, scope } = useScope(project, envKey);

  if (!workspace) return <NotFound />;
  if (projectId) {
    if (!query.data) return <Loaded query={query}>{() => null}</Loaded>;
    if (query.data.length === 0) return <Navigate replace to={`/setup?project=${projectId}`} />;
    if (!scope) return <NotFound />;
    if (!envKey) return <Navigate replace to={projectPath(scope.project, scope.env, "flags")} />;
  }
  return (
    <WorkspaceContext value={workspace}>
      <ProjectContext value={scope ?? null}>
        <Shell workspaces={workspaces} projects={projects} scope={scope}>
          {/* Nothing typed in one environment may carry over to another. */}
          <Outlet key={workspaceId ?? scope?.env.id} />
        </Shell>
      </ProjectContext>
    </WorkspaceContext>
  );
}

export function Scoped() {
  return (
    <WithDirectory>
      {(workspaces, projects) => <Frame workspaces={workspaces} projects={projects} />}
    </WithDirectory>
  );
}

/** On a project's screens, a grant in that project counts too. */
export function AdminsOnly() {
  const { projectId } = useParams();
  if (holds(useMe(), "admin", projectId ? { projectId } : undefined)) return <Outlet />;
  return (
    <Page title="For admins">
      <Empty icon={Lock} title="Your role does not reach this screen">
        An admin or owner of the workspace can change your role.
      </Empty>
    </Page>
  );
}
