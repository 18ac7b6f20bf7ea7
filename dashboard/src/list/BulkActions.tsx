import { useState } from "react";
import { useApi } from "../api/hooks";
import type { EnvironmentFlag } from "../api/types";
import { useProject } from "../app/scope";
import { BulkChangeDialog } from "../changes/BulkChangeDialog";
import { approvalsFor, BulkFindings, useBulkTrials } from "../changes/BulkFindings";
import { patchFlag, retag } from "../flags/data";
import { count, listed, plural } from "../lib/format";
import { KeyChips } from "../ui/batches";
import { Chips } from "../ui/Chips";
import { Button, Field, Select } from "../ui/controls";
import type { Closable } from "../ui/dialogs";
import { Loaded, Notice } from "../ui/feedback";
import { totalUsage } from "./usage";

const SHOWN_KEYS = 20;
const RECENT_DAYS = 7;

const TAG_EDITS = [
  ["add", "Add these tags"],
  ["remove", "Remove these tags"],
] as const;

interface Selected {
  flags: EnvironmentFlag[];
}

const keysOf = (flags: EnvironmentFlag[]) => flags.map(({ key }) => key);

function Keys({ flags }: Selected) {
  return <KeyChips label="Selected flags" keys={keysOf(flags)} batchSize={SHOWN_KEYS} />;
}

function TagDialog({ flags, known, onClose }: Selected & Closable & { known: string[] }) {
  const [edit, setEdit] = useState<"add" | "remove">("add");
  const [tags, setTags] = useState<string[]>([]);
  const apply = (before: string[]) =>
    edit === "add" ? [...new Set([...before, ...tags])] : before.filter((tag) => !tags.includes(tag));
  return (
    <BulkChangeDialog
      title={`Tag ${plural(flags.length, "flag")}`}
      verb={edit === "add" ? "Add tags" : "Remove tags"}
      items={flags}
      changeOf={(flag) => retag(flag, apply)}
      onClose={onClose}
    >
      <Keys flags={flags} />
      <Field label="What to do">
        <Select value={edit} options={TAG_EDITS} onChange={setEdit} />
      </Field>
      <Field label="Tags">
        <Chips
          label="Tags"
          autoFocus
          required
          value={tags}
          parse={String}
          suggestions={known}
          onChange={setTags}
        />
      </Field>
    </BulkChangeDialog>
  );
}

function ArchiveDialog({ flags, onClose }: Selected & Closable) {
  const { projectId } = useProject();
  const usage = useApi("GET /projects/{projectId}/usage", { projectId, query: { days: RECENT_DAYS } });
  const keys = new Set(keysOf(flags));
  const archive = (flag: EnvironmentFlag) => patchFlag(flag, { status: "archived" });
  const trials = useBulkTrials(flags, archive);

  return (
    <BulkChangeDialog
      danger
      title={`Archive ${plural(flags.length, "flag")}?`}
      verb="Archive"
      disabled={usage.isPending || !trials}
      items={flags}
      approvals={approvalsFor(trials)}
      changeOf={archive}
      onClose={onClose}
    >
      <Keys flags={flags} />
      <p>
        Apps will stop finding them in every environment, and use the defaults in their own code. They can be
        restored.
      </p>
      <Loaded query={usage}>
        {(counts) => {
          const used = [...keys].filter((key) => totalUsage(counts, key) > 0);
          return (
            used.length > 0 && (
              <Notice tone="warn">
                Apps asked for {listed(used)} in the last {RECENT_DAYS} days.
              </Notice>
            )
          );
        }}
      </Loaded>
      <BulkFindings items={flags} trials={trials} />
    </BulkChangeDialog>
  );
}

function RestoreDialog({ flags, onClose }: Selected & Closable) {
  const restore = (flag: EnvironmentFlag) => patchFlag(flag, { status: "active" });
  const trials = useBulkTrials(flags, restore);
  return (
    <BulkChangeDialog
      title={`Restore ${plural(flags.length, "flag")}?`}
      verb="Restore"
      items={flags}
      disabled={!trials}
      approvals={approvalsFor(trials)}
      changeOf={restore}
      onClose={onClose}
    >
      <Keys flags={flags} />
      <p>Every environment will serve them again, as they were. Those that were on are on at once.</p>
      <BulkFindings items={flags} trials={trials} />
    </BulkChangeDialog>
  );
}

interface BulkProps extends Selected {
  tags: string[];
  onClear: () => void;
}

export function BulkActions({ flags, tags, onClear }: BulkProps) {
  // A dialog keeps its flags, though each may leave the list as it is changed.
  const [open, setOpen] = useState<Selected & { dialog: "tag" | "archive" | "restore" }>();
  const isArchive = flags.at(0)?.status === "archived";
  const onClose = () => setOpen(undefined);
  return (
    <>
      {flags.length > 0 && (
        <div className="save-bar" role="group" aria-label="Selection">
          <span className="grow">{count(flags.length)} selected</span>
          <Button look="quiet" onClick={onClear}>
            Clear
          </Button>
          <Button onClick={() => setOpen({ dialog: "tag", flags })}>Tag</Button>
          <Button onClick={() => setOpen({ dialog: isArchive ? "restore" : "archive", flags })}>
            {isArchive ? "Restore" : "Archive"}
          </Button>
        </div>
      )}
      {open?.dialog === "tag" && <TagDialog flags={open.flags} known={tags} onClose={onClose} />}
      {open?.dialog === "archive" && <ArchiveDialog flags={open.flags} onClose={onClose} />}
      {open?.dialog === "restore" && <RestoreDialog flags={open.flags} onClose={onClose} />}
    </>
  );
}
