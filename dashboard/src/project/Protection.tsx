import { useState } from "react";
import { api } from "../api/client";
import type { Environment } from "../api/types";
import { WhyField } from "../changes/Delivery";
import { plural } from "../lib/format";
import { Field, Select } from "../ui/controls";
import { ActionDialog, type Closable } from "../ui/dialogs";
import { Notice } from "../ui/feedback";

const CHOICES = [0, 1, 2, 3, 4, 5].map(
  (approvals) =>
    [String(approvals), approvals === 0 ? "None: not protected" : plural(approvals, "approval")] as const,
);

export function ProtectionDialog({ env, onClose }: Closable & { env: Environment }) {
  const saved = env.protection?.approvals ?? 0;
  const [approvals, setApprovals] = useState(saved || 1);
  const [why, setWhy] = useState("");
  const save = () =>
    api("PATCH /envs/{envId}", {
      envId: env.id,
      query: { comment: why.trim() || undefined },
      body: { protection: approvals > 0 ? { approvals } : null },
    });
  return (
    <ActionDialog
      title={`Protection of ${env.name}`}
      verb={approvals > 0 ? "Save" : "Lift protection"}
      done={approvals > 0 ? `${env.name} is protected.` : `${env.name} is no longer protected.`}
      danger={approvals < saved}
      disabled={approvals === saved}
      action={save}
      onClose={onClose}
    >
      <p>
        {saved === 0 && <b>{env.name} is not protected now. </b>}
        In a protected environment, any change to what is served waits for other members to approve it,
        whoever sends it. Switching a flag off never waits.
      </p>
      <Field label="A change needs">
        <Select value={String(approvals)} options={CHOICES} onChange={(text) => setApprovals(Number(text))} />
      </Field>
      {approvals < saved && (
        <Notice tone="warn">
          This holds for changes that are waiting too, and stands out in the audit log.
        </Notice>
      )}
      <WhyField value={why} onChange={setWhy} />
    </ActionDialog>
  );
}
