import { useMemo, useState } from "react";
import { plural } from "../lib/format";
import { KeyChips } from "../ui/batches";
import { Button, Checkbox, Field, Input, Select, Textarea } from "../ui/controls";
import { type Closable, Dialog } from "../ui/dialogs";
import { ErrorNotice, Notice } from "../ui/feedback";
import type { Editing } from "../ui/values";
import { decode, type Decoded, EVERY_CELL, guessLayout, type Layout, pickKeys, readRows } from "./key-reader";

const SHOWN_KEYS = 12;

function LayoutChoice({ rows, value: layout, onChange }: Editing<Layout> & { rows: string[][] }) {
  const sample = rows[Math.max(layout.skippedRows - 1, 0)] ?? [];
  const columns = sample
    .slice(0, 50)
    .map((cell, index) => [String(index), `Column ${index + 1}: ${cell}`] as const);
  return (
    <div className="fields">
      <Field
        label="Heading rows to leave out"
        hint={layout.skippedRows > 0 && `The last is “${sample.join(", ")}”.`}
      >
        <Input
          type="number"
          min={0}
          max={rows.length}
          value={String(layout.skippedRows)}
          onChange={(text) => onChange({ ...layout, skippedRows: Math.max(0, Math.trunc(Number(text))) })}
        />
      </Field>
      {rows.some((row) => row.length > 1) && (
        <Field label="The keys are in">
          <Select
            value={String(layout.column)}
            options={[...columns, [String(EVERY_CELL), "Every column"]]}
            onChange={(column) => onChange({ ...layout, column: Number(column) })}
          />
        </Field>
      )}
    </div>
  );
}

export function AddKeys({
  title,
  value: existing,
  onChange,
  onClose,
}: Editing<string[]> & Closable & { title: string }) {
  const [source, setSource] = useState<Decoded & { file?: string; error?: Error }>({ text: "" });
  const [chosen, setChosen] = useState<{ source: object; layout: Layout }>();
  const [replaces, setReplaces] = useState(false);
  const rows = useMemo(() => readRows(source.text), [source]);
  const guess = useMemo(() => guessLayout(rows), [rows]);
  const layout = chosen?.source === source ? chosen.layout : guess;
  const { keys, repeats, warnings } = useMemo(() => pickKeys(rows, layout), [rows, layout]);

  async function open(file: File | undefined) {
    if (!file) return setSource({ text: "" });
    try {
      setSource({ ...decode(new Uint8Array(await file.arrayBuffer())), file: file.name });
    } catch (error) {
      setSource({ text: "", error: error as Error });
    }
  }

  function confirm() {
    onChange(replaces ? keys : [...new Set([...existing, ...keys])]);
    onClose();
  }

  const footer = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button type="submit" look="primary" disabled={keys.length === 0}>
        {replaces ? "Replace with" : "Add"} {plural(keys.length, "key")}
      </Button>
    </>
  );

  return (
    <Dialog
      title={`Add keys to the ${title.toLowerCase()}`}
      footer={footer}
      onSubmit={confirm}
      onClose={onClose}
    >
      {!source.file && (
        <Field label="Paste keys" hint="One on each line, separated by commas, or copied from a spreadsheet.">
          <Textarea
            autoFocus
            className="mono"
            rows={5}
            value={source.text}
            onChange={(text) => setSource({ text })}
          />
        </Field>
      )}
      <label className="field">
        <span>{source.file ? "File" : "Or upload a CSV or text file"}</span>
        <input type="file" onChange={(event) => open(event.target.files?.[0])} />
      </label>
      <ErrorNotice error={source.error ?? null} />
      {rows.length > 0 && (
        <>
          <LayoutChoice rows={rows} value={layout} onChange={(layout) => setChosen({ source, layout })} />
          <p role="status">
            Found {plural(keys.length, "key")}
            {repeats > 0 && `, leaving out ${plural(repeats, "repeat")}`}.
          </p>
          <KeyChips label="Keys found" keys={keys} batchSize={SHOWN_KEYS} />
          {source.warning && <Notice tone="warn">{source.warning}</Notice>}
          {warnings.map((warning) => (
            <Notice key={warning} tone="warn">
              {warning}
            </Notice>
          ))}
        </>
      )}
      {existing.length > 0 && (
        <Checkbox
          label={`Replace the ${plural(existing.length, "key")} already there`}
          checked={replaces}
          onChange={setReplaces}
        />
      )}
    </Dialog>
  );
}
