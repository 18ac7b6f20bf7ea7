// A member's grants, each of which raises their role in one project or environment.

import { Plus, X } from "lucide-react";
import { useApi } from "../api/hooks";
import type { Project, RoleGrant } from "../api/types";
import { optionLabel } from "../app/EnvironmentName";
import { useWorkspace } from "../app/scope";
import { words } from "../lib/format";
import { Button, IconButton, Select } from "../ui/controls";
import type { Editing } from "../ui/values";

const GRANTED_ROLES = ["editor", "admin"] as const;

function useProjects() {
  const { id } = useWorkspace();
  return useApi("GET /projects", {}).data?.filter(({ workspaceId }) => workspaceId === id) ?? [];
}

const useEnvironments = (projectId: string) =>
  useApi("GET /projects/{projectId}/environments", { projectId }).data;

function Place({ project, envId }: { project: Project; envId?: string | null }) {
  const environments = useEnvironments(project.id);
  if (!envId || !environments) return project.name;
  return `${environments.find(({ id }) => id === envId)?.name ?? "a deleted environment"} in ${project.name}`;
}

export function GrantList({ grants }: { grants: RoleGrant[] }) {
  const projects = useProjects();
  return grants.map(({ projectId, envId, role }, index) => {
    const project = projects.find(({ id }) => id === projectId);
    return (
      <div key={index} className="hint">
        {words(role)} of {project ? <Place project={project} envId={envId} /> : "a deleted project"}
      </div>
    );
  });
}

function GrantFields({ value, onChange }: Editing<RoleGrant>) {
  const projects = useProjects();
  const environments = useEnvironments(value.projectId) ?? [];
  const { projectId, envId, role } = value;
  return (
    <>
      <Select
        aria-label="Granted role"
        value={role}
        options={[...new Set([...GRANTED_ROLES, role])].map((name) => [name, words(name)])}
        onChange={(chosen) => onChange({ ...value, role: chosen })}
      />
      <Select
        aria-label="In project"
        value={projectId}
        options={projects.map(({ id, name }) => [id, name])}
        onChange={(chosen) => onChange({ projectId: chosen, role })}
      >
        {!projects.some(({ id }) => id === projectId) && <option value={projectId}>Deleted</option>}
      </Select>
      <Select
        aria-label="In environment"
        value={envId ?? ""}
        options={[["", "Whole project"], ...environments.map((env) => [env.id, optionLabel(env)] as const)]}
        onChange={(chosen) => onChange({ ...value, envId: chosen || null })}
      >
        {envId && !environments.some(({ id }) => id === envId) && <option value={envId}>Deleted</option>}
      </Select>
    </>
  );
}

export function GrantsEditor({ value, onChange }: Editing<RoleGrant[]>) {
  const first = useProjects().at(0);
  return (
    <div className="stack tight">
      <h3>Grants</h3>
      <p className="hint">A grant raises the role in one project, or in one of its environments.</p>
      {value.map((grant, index) => (
        <div key={index} className="grant" role="group" aria-label={`Grant ${index + 1}`}>
          <GrantFields value={grant} onChange={(edited) => onChange(value.with(index, edited))} />
          <IconButton label="Remove the grant" icon={X} onClick={() => onChange(value.toSpliced(index, 1))} />
        </div>
      ))}
      {first && (
        <div className="row">
          <Button icon={Plus} onClick={() => onChange([...value, { projectId: first.id, role: "editor" }])}>
            Add grant
          </Button>
        </div>
      )}
    </div>
  );
}
