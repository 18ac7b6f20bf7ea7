import { useQuery } from "@tanstack/react-query";
import { Plus, Target } from "lucide-react";
import { useState } from "react";
import { Link, useNavigate } from "react-router";
import { useCanInProject, useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { count } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { Input } from "../ui/controls";
import { type Closable, Opens } from "../ui/dialogs";
import { Empty, Loaded, When } from "../ui/feedback";
import { NameAndKey, NO_NAMING } from "../ui/NameAndKey";
import { Page, Table } from "../ui/page";
import { segmentsQuery } from "./data";

function NewSegment({ onClose }: Closable) {
  const { projectId, path } = useProject();
  const navigate = useNavigate();
  const [body, setBody] = useState(NO_NAMING);
  return (
    <ChangeDialog
      isBrief
      title="New segment"
      verb="Create segment"
      change={change("POST /projects/{projectId}/segments", { projectId, body })}
      onSaved={({ key }) => navigate(path("segments", key))}
      onClose={onClose}
    >
      <NameAndKey value={body} onChange={setBody} />
    </ChangeDialog>
  );
}

export function SegmentList() {
  const { env, envId, path } = useProject();
  const [search, setSearch] = useSearchParam("q");
  const segments = useQuery(segmentsQuery(envId));
  const create = useCanInProject("editor") && (
    <Opens look="primary" icon={Plus} dialog={(close) => <NewSegment onClose={close} />}>
      New segment
    </Opens>
  );

  return (
    <Page
      title="Segments"
      about={`Groups of people that any rule can name, as they are in ${env.name}.`}
      actions={create}
    >
      <Loaded query={segments}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon={Target} title="No segments yet">
              Define beta testers or staff once, by rules or a list of keys, and use them in many flags.
            </Empty>
          ) : (
            <div className="stack">
              <search className="row">
                <Input
                  type="search"
                  className="search"
                  aria-label="Search"
                  placeholder="Search by name or key"
                  value={search}
                  onChange={setSearch}
                />
              </search>
              <Table label="Segments" columns={["Name", "Rules", "Allowed keys", "Denied keys", "Changed"]}>
                {all
                  .filter(({ key, name }) => `${key} ${name}`.toLowerCase().includes(search.toLowerCase()))
                  .map((segment) => (
                    <tr key={segment.id}>
                      <td>
                        <Link className="name" to={path("segments", segment.key)}>
                          {segment.name}
                        </Link>
                        <div className="hint">
                          <code>{segment.key}</code>
                        </div>
                      </td>
                      <td>{segment.rules.length}</td>
                      <td>{count(segment.allowCount)}</td>
                      <td>{count(segment.denyCount)}</td>
                      <td>
                        <When at={segment.updatedAt} />
                      </td>
                    </tr>
                  ))}
              </Table>
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}
