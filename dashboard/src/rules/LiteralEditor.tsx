// The value that a condition compares with, and remarks on a value that will not match as it seems to.

import { useState } from "react";
import { isNumber } from "../lib/json";
import { parseNumber, spelledValue } from "../lib/numbers";
import { isPadded, readList, trim } from "../lib/paste";
import { Chips } from "../ui/Chips";
import { Select } from "../ui/controls";
import { Remark } from "../ui/feedback";
import { JsonInput } from "../ui/JsonInput";
import { ParsedInput, Problem } from "../ui/parsed";
import { TextInput } from "../ui/TextInput";
import { type Editing, InstantInput, ValueInput, ZERO } from "../ui/values";
import { parseScalar, type Scalar, scalarOf } from "./literals";
import { asList, OPERATORS } from "./model";

const SCALARS = [
  ["string", "text"],
  ["number", "number"],
  ["boolean", "boolean"],
] as const;

export interface LiteralProps extends Editing<unknown> {
  operator: string;
  suggestions: string[];
  /** How the value was typed, which for a number can differ from how it is saved. */
  spelling: string;
  onSpell: (text: string) => void;
}

/** Changes the type only if every value can take it. */
function TypeChoice(props: {
  type: Scalar;
  texts: string[];
  ordered?: boolean;
  onChange: (values: unknown[], type: Scalar) => void;
}) {
  const { type, texts, ordered, onChange } = props;
  const [refusal, setRefusal] = useState<{ of: string; message: string }>();
  function choose(to: Scalar) {
    try {
      onChange(
        texts.map((text) => (text === "" ? ZERO[to] : parseScalar(text, to))),
        to,
      );
      setRefusal(undefined);
    } catch (error) {
      setRefusal({ of: texts.join(), message: `${(error as Error).message} Change or remove it first.` });
    }
  }
  const options = ordered ? SCALARS.slice(0, 2) : SCALARS;
  return (
    <>
      <Select aria-label="Type of value" value={type} options={options} onChange={choose} />
      {refusal?.of === texts.join() && <Problem>{refusal.message}</Problem>}
    </>
  );
}

function ScalarEditor({ operator, value, onChange, suggestions, spelling, onSpell }: LiteralProps) {
  function parse(text: string) {
    const number = parseNumber(text);
    onSpell(trim(text));
    return number;
  }
  const lostDigits = (text: string) =>
    /^\s*-?0\d|\.\d*[1-9]0+\s*$/.test(text) && (
      <Remark>As a number this is {String(value)}. For a version or a code, choose text.</Remark>
    );
  const box = { label: "Value", onChange, suggestions };
  return (
    <>
      {typeof value === "string" ? (
        <TextInput {...box} value={value} />
      ) : isNumber(value) ? (
        <ParsedInput
          {...box}
          className="fill"
          value={value}
          format={String}
          parse={parse}
          remark={lostDigits}
        />
      ) : (
        <div className="fill">
          <ValueInput label="Value" type="boolean" value={value} onChange={onChange} />
        </div>
      )}
      <TypeChoice
        type={scalarOf(value)}
        texts={[spelling]}
        ordered={OPERATORS[operator].literal === "ordered"}
        onChange={([converted]) => {
          onSpell(spelling);
          onChange(converted);
        }}
      />
    </>
  );
}

function ScalarsEditor({ value, onChange, suggestions }: LiteralProps) {
  const values = asList(value);
  const [chosen, setChosen] = useState<Scalar>("string");
  const type = values.length > 0 ? scalarOf(values.at(-1)) : chosen;
  const parse = (text: string) => parseScalar(text, type);
  return (
    <>
      <Chips label="Values" value={values} onChange={onChange} parse={parse} suggestions={suggestions} />
      <TypeChoice
        type={type}
        texts={values.map(String)}
        onChange={(converted, to) => {
          setChosen(to);
          onChange(converted);
        }}
      />
    </>
  );
}

export function LiteralEditor(props: LiteralProps) {
  const { operator, value, onChange, suggestions } = props;
  const { literal, example } = OPERATORS[operator];
  if (literal === "scalar" || literal === "ordered") return <ScalarEditor {...props} />;
  if (literal === "scalars") return <ScalarsEditor {...props} />;
  if (literal === "strings") {
    const values = asList(value);
    return (
      <Chips label="Values" value={values} onChange={onChange} parse={String} suggestions={suggestions} />
    );
  }
  if (literal === "boolean")
    return <ValueInput label="Value" type="boolean" value={value} onChange={onChange} />;
  if (literal === "instant" && (typeof value === "string" || typeof value === "number"))
    return <InstantInput label="Value" value={value} onChange={onChange} />;
  if (typeof value !== "string") return <JsonInput label="Value" value={value} onChange={onChange} />;
  return <TextInput label="Value" className="mono" placeholder={example} value={value} onChange={onChange} />;
}

const LIST_OPERATORS: Record<string, string> = { $equals: "$in", $notEquals: "$notIn" };

const VERSION_OPERATORS: Record<string, string> = {
  $gt: "$semverGt",
  $gte: "$semverGte",
  $lt: "$semverLt",
  $lte: "$semverLte",
};

interface RemarkProps {
  operator: string;
  value: unknown;
  /** The condition reads the attribute as text, so a text value matches a number too. */
  readsAsText: boolean;
  onFix: (operator: string, value: unknown) => void;
}

/** Says when a text probably means something else: a number, a boolean, a version or a list. */
export function LiteralRemark({ operator, value, readsAsText, onFix }: RemarkProps) {
  const { literal } = OPERATORS[operator];
  const texts = asList(value).filter((item) => typeof item === "string");
  const offer = (to: string, fixed: unknown) => ({
    fix: `Use “${OPERATORS[to].label}”`,
    onFix: () => onFix(to, fixed),
  });

  if (Array.isArray(value) && texts.some(isPadded)) {
    const trimmed = value.map((item) => (typeof item === "string" ? trim(item) : item));
    return (
      <Remark fix="Remove them" onFix={() => onFix(operator, [...new Set(trimmed)])}>
        The spaces at the ends of “{texts.find(isPadded)}” are part of the value.
      </Remark>
    );
  }
  if (!["scalar", "scalars", "ordered"].includes(literal) || texts.length === 0) return null;
  const [first] = texts;

  const spelled = asList(value).map((item) => (typeof item === "string" ? spelledValue(item) : item));
  const type = scalarOf(spelledValue(first));
  const fits = type === "number" || (type === "boolean" && literal !== "ordered");
  if (fits && !readsAsText && spelled.every((item) => scalarOf(item) === type)) {
    return (
      <Remark
        fix={spelled.length > 1 ? `Make them ${type}s` : `Make it a ${type}`}
        onFix={() => onFix(operator, Array.isArray(value) ? spelled : spelled[0])}
      >
        “{first}” is text here, so it does not match the {type} {String(spelledValue(first))}.
      </Remark>
    );
  }
  if (operator in VERSION_OPERATORS && /^v?\d+(\.\d+)+$/.test(first)) {
    return (
      <Remark {...offer(VERSION_OPERATORS[operator], first)}>
        Text is ordered letter by letter, so “1.10” comes before “1.9”.
      </Remark>
    );
  }
  if (!(operator in LIST_OPERATORS)) return null;
  const items = readList(first);
  if (items.length > 1)
    return <Remark {...offer(LIST_OPERATORS[operator], items)}>This is one value, not a list.</Remark>;
  if (items.length === 0 || !/^["'“‘[]/.test(first) || items[0] === trim(first)) return null;
  return (
    <Remark fix={`Use ${items[0]}`} onFix={() => onFix(operator, items[0])}>
      The marks around it are part of the value.
    </Remark>
  );
}
