// Who is signed in, and which workspace, project and environment the address names.

import { createContext, use } from "react";
import type { Environment, Me, Project, Role, Workspace } from "../api/types";

export const ROLES: Role[] = ["viewer", "editor", "admin", "owner"];

export interface ProjectScope {
  project: Project;
  environments: Environment[];
  env: Environment;
}

export const MeContext = createContext<Me | null>(null);
export const WorkspaceContext = createContext<Workspace | null>(null);
export const ProjectContext = createContext<ProjectScope | null>(null);

export const useMe = () => use(MeContext)!;
export const useWorkspace = () => use(WorkspaceContext)!;

interface Place {
  projectId: string;
  /** Without one, it is what the project's environments share. */
  envId?: string | null;
}

/** Whether they have this role in the workspace, or by a grant in `place`. */
export function holds(me: Me, role: Role, place?: Place): boolean {
  const grants = me.grants.filter(
    ({ projectId, envId }) => projectId === place?.projectId && (!envId || envId === place.envId),
  );
  const held = [me.role ?? "viewer", ...grants.map((grant) => grant.role)];
  return me.type === "root" || held.some((own) => ROLES.indexOf(own) >= ROLES.indexOf(role));
}

/** Whether to offer what needs this role in the workspace. The API decides for itself. */
export const useCan = (role: Role) => holds(useMe(), role);

/** The same for what all environments share, such as a flag's details and its master switch. */
export const useCanInProject = (role: Role) => holds(useMe(), role, { projectId: useProject().projectId });

/** The same for one environment: the current one, unless another is given. */
export function useCanHere(role: Role, envId?: string) {
  const scope = useProject();
  return holds(useMe(), role, { projectId: scope.projectId, envId: envId ?? scope.envId });
}

export const projectPath = (project: Project, env: Environment, ...rest: string[]) =>
  `/projects/${[project.id, env.key, ...rest].map(encodeURIComponent).join("/")}`;

export function useProject() {
  const scope = use(ProjectContext)!;
  return {
    ...scope,
    projectId: scope.project.id,
    envId: scope.env.id,
    path: (...rest: string[]) => projectPath(scope.project, scope.env, ...rest),
  };
}
