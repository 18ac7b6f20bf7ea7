import { useState } from "react";
import type { Better, Metric, MetricKind } from "../api/types";
import { useProject } from "../app/scope";
import { type Change, change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { useEdits } from "../lib/hooks";
import { Checkbox, Field, Input, Select } from "../ui/controls";
import type { Closable } from "../ui/dialogs";
import { Notice } from "../ui/feedback";
import { NameAndKey, NO_NAMING } from "../ui/NameAndKey";
import { KINDS } from "./data";

/** Creates a metric, or edits one. */
export function MetricDialog({ metric, onClose }: Closable & { metric?: Metric }) {
  const { projectId } = useProject();
  const [{ name, key }, setNaming] = useState(metric ?? NO_NAMING);
  const [event, setEvent] = useState(metric?.event ?? "");
  const [kind, setKind] = useState<MetricKind>(metric?.kind ?? "conversion");
  const [better, setBetter] = useState<Better>(metric?.better ?? "higher");
  const [cap, setCap] = useState(String(metric?.cap ?? ""));
  const [clientWritable, setClientWritable] = useState(metric?.clientWritable ?? false);
  const takesCap = kind !== "conversion";
  const body = {
    key,
    name,
    event: event.trim() || key,
    kind,
    better,
    cap: takesCap && cap !== "" ? Number(cap) : null,
    clientWritable,
  };
  const edits = useEdits(body);
  const save: Change = metric
    ? change("PATCH /projects/{projectId}/metrics/{metricKey}", { projectId, metricKey: key, body: edits })
    : change("POST /projects/{projectId}/metrics", { projectId, body });

  return (
    <ChangeDialog
      isBrief
      timings={["now"]}
      title={metric ? `Edit ${metric.name}` : "New metric"}
      verb={metric ? "Save" : "Create metric"}
      change={save}
      onClose={onClose}
    >
      {metric ? (
        <Field label="Name">
          <Input autoFocus required value={name} onChange={(next) => setNaming({ name: next, key })} />
        </Field>
      ) : (
        <NameAndKey value={{ name, key }} onChange={setNaming} />
      )}
      <Field label="Event" hint="The name that your application sends. The key, if left empty.">
        <Input className="mono" placeholder={key} value={event} onChange={setEvent} />
      </Field>
      <div className="fields">
        <Field label="For each person">
          <Select value={kind} options={Object.entries(KINDS) as [MetricKind, string][]} onChange={setKind} />
        </Field>
        <Field label="Better is">
          <Select
            value={better}
            options={[
              ["higher", "Higher"],
              ["lower", "Lower"],
            ]}
            onChange={setBetter}
          />
        </Field>
      </div>
      {takesCap && (
        <Field
          label="Cap"
          hint="The most that one person can add. With one, an outlier cannot decide a result."
        >
          <Input type="number" min={0} step="any" placeholder="None" value={cap} onChange={setCap} />
        </Field>
      )}
      <Checkbox label="Client keys may send it" checked={clientWritable} onChange={setClientWritable} />
      {clientWritable && (
        <Notice tone="warn">
          A client key is public. Anyone could then sway an experiment on this metric, or take back a rollout
          that it guards.
        </Notice>
      )}
    </ChangeDialog>
  );
}
