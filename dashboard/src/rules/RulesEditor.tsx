import { ArrowDown, ArrowUp, Braces, type LucideIcon, Plus, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { ValueType } from "../api/types";
import { Button, IconButton } from "../ui/controls";
import { JsonInput } from "../ui/JsonInput";
import { Section } from "../ui/page";
import { RemoveButton } from "../ui/RemoveButton";
import { type Editing, ZERO } from "../ui/values";
import { blankLeaf } from "./ConditionEditor";
import { checkRules, type Rule } from "./model";
import { Problems } from "./problems";
import { RuleCard } from "./RuleCard";
import { AttributesContext, useProjectAttributes } from "./suggestions";

/** React keys that move with their rules, so that the focus and what is half typed move too. */
function useRuleKeys(length: number) {
  const [keys, setKeys] = useState<number[]>([]);
  const unused = Math.max(-1, ...keys) + 1;
  return { keys: Array.from({ length }, (_, index) => keys[index] ?? unused + index), setKeys };
}

const swapped = <T,>(items: T[], a: number, b: number) => items.with(a, items[b]).with(b, items[a]);

function RuleList({ type, value: rules, onChange }: Editing<Rule[]> & { type?: ValueType }) {
  const { keys, setKeys } = useRuleKeys(rules.length);
  const [announcement, announce] = useState("");

  function remove(index: number) {
    setKeys(keys.toSpliced(index, 1));
    onChange(rules.toSpliced(index, 1));
  }

  function moveButton(label: string, icon: LucideIcon, from: number, to: number) {
    const isAtEnd = to < 0 || to >= rules.length;
    function move() {
      if (isAtEnd) return;
      setKeys(swapped(keys, from, to));
      onChange(swapped(rules, from, to));
      announce(`Moved to place ${to + 1} of ${rules.length}.`);
    }
    // A button that became disabled would drop the focus.
    return <IconButton label={label} icon={icon} aria-disabled={isAtEnd} onClick={move} />;
  }

  return (
    <>
      {rules.length > 0 && (
        <ol className="rules">
          {rules.map((rule, index) => (
            <RuleCard
              key={keys[index]}
              index={index}
              type={type}
              value={rule}
              onChange={(next) => onChange(rules.with(index, next))}
              actions={
                <>
                  {moveButton("Move up", ArrowUp, index, index - 1)}
                  {moveButton("Move down", ArrowDown, index, index + 1)}
                  <RemoveButton label="Remove rule" icon={Trash2} onRemove={() => remove(index)} />
                </>
              }
            />
          ))}
        </ol>
      )}
      <p className="visually-hidden" role="status">
        {announcement}
      </p>
    </>
  );
}

/** The rule builder, with the same rules as JSON beside it. Without a `type`, they are a segment's. */
export function RulesEditor({
  type,
  about,
  actions,
  value: rules,
  onChange,
}: Editing<Rule[]> & { type?: ValueType; about: string; actions?: ReactNode }) {
  const [showsJson, setShowsJson] = useState(false);
  const [wasFocused, setWasFocused] = useState(false);
  const attributes = useProjectAttributes(wasFocused);
  const add = () =>
    onChange([...rules, type ? { value: type === "boolean" || ZERO[type] } : { if: blankLeaf() }]);

  return (
    <Section
      title="Rules"
      about={about}
      actions={
        <>
          {actions}
          <Button icon={Braces} aria-pressed={showsJson} onClick={() => setShowsJson(!showsJson)}>
            JSON
          </Button>
        </>
      }
    >
      <div className="builder" data-json={showsJson}>
        <div className="stack" onFocus={() => setWasFocused(true)}>
          <AttributesContext value={attributes}>
            <RuleList type={type} value={rules} onChange={onChange} />
          </AttributesContext>
          <Problems at="rules" except={/^\[/} />
          <button type="button" className="add-rule" data-adds onClick={add}>
            <Plus aria-hidden /> Add rule
          </button>
        </div>
        {showsJson && (
          <JsonInput label="Rules as JSON" value={rules} onChange={onChange} check={checkRules} />
        )}
      </div>
    </Section>
  );
}
