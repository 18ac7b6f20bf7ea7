import { Building2, Plus } from "lucide-react";
import { useState } from "react";
import { api } from "../api/client";
import { useApi } from "../api/hooks";
import type { WorkspaceFlag } from "../api/types";
import { useCan, useWorkspace } from "../app/scope";
import { useEdits } from "../lib/hooks";
import { Checkbox, Field, Input, Select } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens } from "../ui/dialogs";
import { Empty, Loaded } from "../ui/feedback";
import { Page, Table } from "../ui/page";

const OVERRIDES = [
  ["none", "No override"],
  ["on", "Forced on"],
  ["off", "Forced off"],
] as const;

type Override = (typeof OVERRIDES)[number][0];

const useWorkspaceQuery = () => ({ workspace_id: useWorkspace().id });

/** A flag that never had a percentage has no gate, and reaches every workspace. */
const shareOf = ({ gated, percentage }: WorkspaceFlag) => (gated ? percentage : 100);

function describeReach(flag: WorkspaceFlag): string {
  const share = shareOf(flag);
  if (!flag.enabled) return "Off";
  return share === 100 ? "On" : share === 0 ? "On for none (0%)" : `On for ${share}%`;
}

/** Creates a workspace flag, or edits one. */
function FlagDialog({ flag, onClose }: Closable & { flag?: WorkspaceFlag }) {
  const query = useWorkspaceQuery();
  const [key, setKey] = useState(flag?.key ?? "");
  const [description, setDescription] = useState(flag?.description ?? "");
  const [enabled, setEnabled] = useState(flag?.enabled ?? false);
  const [share, setShare] = useState(String(flag ? shareOf(flag) : 100));
  const edits = useEdits({ description, enabled, percentage: Number(share) });
  const save = () =>
    flag
      ? api("PATCH /feature-flags/{key}", { key, query, body: edits })
      : api("POST /feature-flags", { query, body: { key, description, enabled, ...edits } });

  return (
    <ActionDialog
      title={flag ? `Edit ${key}` : "New workspace flag"}
      verb="Save"
      disabled={flag && Object.keys(edits).length === 0}
      action={save}
      onClose={onClose}
    >
      <p className="muted">These settings are shared by every workspace.</p>
      {!flag && (
        <Field label="Key">
          <Input autoFocus required className="mono" value={key} onChange={setKey} />
        </Field>
      )}
      <Field label="Description">
        <Input value={description} onChange={setDescription} />
      </Field>
      <Checkbox label="On, for workspaces with no override" checked={enabled} onChange={setEnabled} />
      <Field
        label="Percentage of workspaces"
        hint={
          flag?.gated
            ? "0 is no workspace, and 100 is all of them."
            : "100 is all of them. For none, untick On."
        }
      >
        {/* To the API, 0 on a flag with no gate still means every workspace. */}
        <Input type="number" required min={flag?.gated ? 0 : 1} max={100} value={share} onChange={setShare} />
      </Field>
    </ActionDialog>
  );
}

function OverrideChoice({ flag: { key, override_enabled } }: { flag: WorkspaceFlag }) {
  const query = useWorkspaceQuery();
  const { name } = useWorkspace();
  const [wish, setWish] = useState<Override>();
  const current: Override = override_enabled == null ? "none" : override_enabled ? "on" : "off";
  const save = async () => {
    if (wish === "none") await api("DELETE /feature-flags/{key}/override", { key, query });
    else await api("PUT /feature-flags/{key}/override", { key, query, body: { enabled: wish === "on" } });
  };
  if (!useCan("admin")) return new Map(OVERRIDES).get(current);
  return (
    <>
      <Select aria-label={`Override of ${key}`} value={current} options={OVERRIDES} onChange={setWish} />
      {wish && (
        <ActionDialog
          title={wish === "none" ? `Clear the override of ${key}?` : `Force ${key} ${wish}?`}
          verb="Confirm"
          action={save}
          onClose={() => setWish(undefined)}
        >
          <p>This affects only {name}.</p>
        </ActionDialog>
      )}
    </>
  );
}

function FlagRow({ flag }: { flag: WorkspaceFlag }) {
  const query = useWorkspaceQuery();
  const { key } = flag;
  const state = flag.effective_enabled ? "On" : "Off";
  return (
    <tr>
      <td>
        <code className="key">{key}</code>
        <div className="hint">{flag.description}</div>
      </td>
      <td>
        <span className="state" data-state={state}>
          <b>{state}</b>
        </span>
      </td>
      <td>{describeReach(flag)}</td>
      <td>
        <OverrideChoice flag={flag} />
      </td>
      <td className="actions">
        {useCan("admin") && (
          <>
            <Opens look="quiet" dialog={(close) => <FlagDialog flag={flag} onClose={close} />}>
              Edit
            </Opens>
            <Confirm
              label="Delete"
              look="quiet"
              danger
              title={`Delete ${key}?`}
              verb="Delete"
              done="Deleted."
              confirmWith={key}
              action={() => api("DELETE /feature-flags/{key}", { key, query })}
            >
              <p>It goes from every workspace, with their overrides. This cannot be undone.</p>
            </Confirm>
          </>
        )}
      </td>
    </tr>
  );
}

export function WorkspaceFlags() {
  const { name } = useWorkspace();
  const flags = useApi("GET /feature-flags", { query: useWorkspaceQuery() });
  const create = useCan("admin") && (
    <Opens look="primary" icon={Plus} dialog={(close) => <FlagDialog onClose={close} />}>
      New workspace flag
    </Opens>
  );
  return (
    <Page
      title="Workspace flags"
      about="On or off for a whole workspace. Every workspace shares them, and each can have an override."
      actions={create}
    >
      <Loaded query={flags}>
        {(list) =>
          list.length === 0 ? (
            <Empty icon={Building2} title="No workspace flags yet">
              Use one to release a feature a team at a time.
            </Empty>
          ) : (
            <Table
              label="Workspace flags"
              columns={["Flag", `For ${name}`, "For workspaces in general", "Override", "Actions"]}
            >
              {list.map((flag) => (
                <FlagRow key={flag.id} flag={flag} />
              ))}
            </Table>
          )
        }
      </Loaded>
    </Page>
  );
}
