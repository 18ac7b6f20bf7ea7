import { Link } from "react-router";
import type { Reference } from "../api/types";
import { projectPath, useProject } from "../app/scope";
import { Table } from "../ui/page";

export function References({ references, none }: { references: Reference[]; none: string }) {
  const { project, environments, env: current } = useProject();
  if (references.length === 0) return <p className="muted">{none}</p>;
  return (
    <Table label="Uses" columns={["Key", "Kind", "Environment"]}>
      {references.map(({ kind, key, envId }, index) => {
        const env = environments.find(({ id }) => id === envId) ?? current;
        return (
          <tr key={index}>
            <td>
              <Link to={projectPath(project, env, kind === "segment" ? "segments" : "flags", key)}>
                {key}
              </Link>
            </td>
            <td>{kind}</td>
            <td>{env.name}</td>
          </tr>
        );
      })}
    </Table>
  );
}
