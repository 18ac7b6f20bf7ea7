import { SlidersHorizontal } from "lucide-react";
import { useState } from "react";
import { listed } from "../lib/format";
import { isNumber, isSame, patched } from "../lib/json";
import { Checkbox, IconButton, Select } from "../ui/controls";
import { Remark } from "../ui/feedback";
import { ParsedInput } from "../ui/parsed";
import type { Editing } from "../ui/values";
import { LiteralEditor, LiteralRemark } from "./LiteralEditor";
import { withOperator } from "./literals";
import { type Condition, formatField, type Node, OPERATORS, parseField } from "./model";
import { useFieldSuggestions, useValueSuggestions } from "./suggestions";

const CONVERSIONS = [
  ["", "Compare the value as it is"],
  ["number", "Read the value as a number"],
  ["string", "Read the value as text"],
] as const;

/** An operator and its value. */
interface Test {
  operator: string;
  literal: unknown;
}

interface OperatorChange {
  /** What the person had entered before they began to try operators. */
  original: Test;
  result: Test;
  leftOut: unknown[];
}

export function LeafEditor({
  node,
  value,
  onChange,
}: Editing<Condition> & { node: Node & { kind: "leaf" } }) {
  const { field, operator, literal } = node;
  const [wantsOptions, setWantsOptions] = useState(false);
  const [typedNumber, setTypedNumber] = useState("");
  const [lastChange, setLastChange] = useState<OperatorChange>();
  const showsOptions = wantsOptions || value.ignoreCase !== undefined || value.as !== undefined;
  const set = (patch: Condition) => onChange(patched(value, patch));
  const setTest = (to: string, next: unknown) => set({ [operator]: undefined, [to]: next });

  const wasTyped = isNumber(literal) && typedNumber !== "" && Number(typedNumber) === literal;
  const spelling = wasTyped ? typedNumber : String(literal);
  // Until the value is edited, each operator starts from the original, so going back restores all of it.
  const change = isSame(lastChange?.result, { operator, literal }) ? lastChange : undefined;

  function chooseOperator(to: string) {
    const original = change?.original ?? { operator, literal };
    const wantsText = ["text", "strings"].includes(OPERATORS[to].literal);
    const keepsSpelling = wantsText && typedNumber !== "" && Number(typedNumber) === original.literal;
    const source = { [original.operator]: keepsSpelling ? typedNumber : original.literal };
    const { condition, leftOut } = withOperator(source, original.operator, to);
    setLastChange({ original, result: { operator: to, literal: condition[to] }, leftOut });
    setTest(to, condition[to]);
  }

  return (
    <>
      <ParsedInput
        label="Attribute"
        className="attribute"
        placeholder="attribute"
        tidies
        suggestions={useFieldSuggestions()}
        value={field}
        format={formatField}
        parse={parseField}
        onChange={(next) => set({ field: next })}
      />
      <Select
        aria-label="Operator"
        value={operator}
        options={Object.entries(OPERATORS).map(([name, { label }]) => [name, label])}
        onChange={chooseOperator}
      />
      <div className="literal">
        <LiteralEditor
          operator={operator}
          value={literal}
          suggestions={useValueSuggestions(field)}
          spelling={spelling}
          onSpell={setTypedNumber}
          onChange={(next) => setTest(operator, next)}
        />
      </div>
      <IconButton
        label="Comparison options"
        icon={SlidersHorizontal}
        aria-expanded={showsOptions}
        onClick={() => setWantsOptions(!wantsOptions)}
      />
      {change && change.leftOut.length > 0 && (
        <Remark
          fix={`Go back to “${OPERATORS[change.original.operator].label}”`}
          onFix={() => chooseOperator(change.original.operator)}
        >
          “{OPERATORS[operator].label}” leaves out {listed(change.leftOut.map((item) => `“${String(item)}”`))}
          .
        </Remark>
      )}
      <LiteralRemark
        operator={operator}
        value={literal}
        readsAsText={value.as === "string"}
        onFix={setTest}
      />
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
