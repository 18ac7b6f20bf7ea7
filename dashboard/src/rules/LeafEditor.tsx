import { SlidersHorizontal } from "lucide-react";
import { useState } from "react";
import { isNumber, patched } from "../lib/json";
import { Chips } from "../ui/Chips";
import { Checkbox, IconButton, Input, Select } from "../ui/controls";
import {
  type Editing,
  InstantInput,
  JsonInput,
  ParsedInput,
  parseNumber,
  ValueInput,
  ZERO,
} from "../ui/values";
import { asList, type Condition, formatField, type Node, OPERATORS, parseField, withOperator } from "./model";

export const FIELD_SUGGESTIONS = "field-suggestions";

type Scalar = "string" | "number" | "boolean";

const SCALARS = [
  ["string", "text"],
  ["number", "number"],
  ["boolean", "boolean"],
] as const;

const CONVERSIONS = [
  ["", "Compare the value as it is"],
  ["number", "Read the value as a number"],
  ["string", "Read the value as text"],
] as const;

const scalarOf = (value: unknown): Scalar =>
  isNumber(value) ? "number" : typeof value === "boolean" ? "boolean" : "string";

function parseScalar(text: string, type: Scalar): unknown {
  if (type === "string") return text;
  if (type === "number") return parseNumber(text);
  if (text !== "true" && text !== "false") throw new Error("Enter true or false.");
  return text === "true";
}

/** Leaves a value that the type cannot hold to `fallback`. */
function retype(value: unknown, type: Scalar, fallback: unknown): unknown {
  try {
    return parseScalar(String(value), type);
  } catch {
    return fallback;
  }
}

function ScalarEditor({ value, onChange, ordered }: Editing<unknown> & { ordered: boolean }) {
  const type = scalarOf(value);
  return (
    <>
      {typeof value === "string" ? (
        <Input className="fill" aria-label="Value" value={value} onChange={onChange} />
      ) : (
        <div className="fill">
          <ValueInput label="Value" type={type} value={value} onChange={onChange} />
        </div>
      )}
      <Select
        aria-label="Type of value"
        value={type}
        options={ordered ? SCALARS.slice(0, 2) : SCALARS}
        onChange={(to) => onChange(retype(value, to, ZERO[to]))}
      />
    </>
  );
}

function ScalarsEditor({ value, onChange }: Editing<unknown[]>) {
  const [chosen, setChosen] = useState<Scalar>("string");
  const type = value.length > 0 ? scalarOf(value.at(-1)) : chosen;
  return (
    <>
      <Chips label="Values" value={value} onChange={onChange} parse={(text) => parseScalar(text, type)} />
      <Select
        aria-label="Type of value"
        value={type}
        options={SCALARS}
        onChange={(to) => {
          setChosen(to);
          onChange(value.map((item) => retype(item, to, item)));
        }}
      />
    </>
  );
}

function LiteralEditor({ operator, value, onChange }: Editing<unknown> & { operator: string }) {
  const { literal, example } = OPERATORS[operator];
  if (literal === "scalar" || literal === "ordered") {
    return <ScalarEditor value={value} onChange={onChange} ordered={literal === "ordered"} />;
  }
  if (literal === "scalars") return <ScalarsEditor value={asList(value)} onChange={onChange} />;
  if (literal === "strings")
    return <Chips<unknown> label="Values" value={asList(value)} onChange={onChange} parse={String} />;
  if (literal === "boolean")
    return <ValueInput label="Value" type="boolean" value={value} onChange={onChange} />;
  if (literal === "instant" && (typeof value === "string" || typeof value === "number")) {
    return <InstantInput label="Value" value={value} onChange={onChange} />;
  }
  if (typeof value !== "string") return <JsonInput label="Value" value={value} onChange={onChange} />;
  return (
    <Input className="fill mono" aria-label="Value" placeholder={example} value={value} onChange={onChange} />
  );
}

export function LeafEditor({
  node,
  value,
  onChange,
}: Editing<Condition> & { node: Node & { kind: "leaf" } }) {
  const [wantsOptions, setWantsOptions] = useState(false);
  const showsOptions = wantsOptions || value.ignoreCase !== undefined || value.as !== undefined;
  const set = (patch: Condition) => onChange(patched(value, patch));
  return (
    <>
      <ParsedInput
        label="Attribute"
        className="attribute"
        placeholder="attribute"
        list={FIELD_SUGGESTIONS}
        value={node.field}
        format={formatField}
        parse={parseField}
        onChange={(field) => set({ field })}
      />
      <Select
        aria-label="Operator"
        value={node.operator}
        options={Object.entries(OPERATORS).map(([name, { label }]) => [name, label])}
        onChange={(operator) => onChange(withOperator(value, node.operator, operator))}
      />
      <div className="literal">
        <LiteralEditor
          operator={node.operator}
          value={node.literal}
          onChange={(literal) => set({ [node.operator]: literal })}
        />
        <IconButton
          label="Comparison options"
          icon={SlidersHorizontal}
          aria-expanded={showsOptions}
          onClick={() => setWantsOptions(!wantsOptions)}
        />
      </div>
      {showsOptions && (
        <div className="row leaf-options">
          <Select
            aria-label="Conversion"
            value={String(value.as ?? "")}
            options={CONVERSIONS}
            onChange={(as) => set({ as: as || undefined })}
          />
          <Checkbox
            label="Ignore case"
            checked={value.ignoreCase === true}
            onChange={(on) => set({ ignoreCase: on || undefined })}
          />
        </div>
      )}
    </>
  );
}
