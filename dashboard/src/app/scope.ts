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

export const holds = (me: Me, role: Role) =>
  me.type === "root" || ROLES.indexOf(me.role ?? "viewer") >= ROLES.indexOf(role);

/** Whether to offer what needs this role. The API decides for itself. */
export const useCan = (role: Role) => holds(useMe(), role);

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
