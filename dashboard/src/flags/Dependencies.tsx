import { useQuery } from "@tanstack/react-query";
import { Plus, X } from "lucide-react";
import { useId } from "react";
import type { EnvironmentFlag, Prerequisite } from "../api/types";
import { useProject } from "../app/scope";
import { patched } from "../lib/json";
import { Problems } from "../rules/problems";
import { Chips } from "../ui/Chips";
import { Button, IconButton, Input, Select } from "../ui/controls";
import { Section } from "../ui/page";
import { ValueInput, ZERO } from "../ui/values";
import { flagsQuery, useFlag } from "./data";

const SUGGESTIONS = 50;

type Ties = Pick<EnvironmentFlag, "prerequisites" | "mutexGroup">;

function Suggesting({
  label,
  choices,
  ...props
}: {
  label: string;
  choices: string[];
  value: string;
  placeholder: string;
  onChange: (text: string) => void;
}) {
  const id = useId();
  return (
    <>
      <Input className="fill mono" aria-label={label} list={id} {...props} />
      <datalist id={id}>
        {choices
          .filter((choice) => choice.includes(props.value))
          .slice(0, SUGGESTIONS)
          .map((choice) => (
            <option key={choice} value={choice} />
          ))}
      </datalist>
    </>
  );
}

export function Dependencies({
  value: { prerequisites, mutexGroup },
  onChange,
}: {
  value: Ties;
  onChange: (patch: Partial<Ties>) => void;
}) {
  const flag = useFlag();
  const { envId } = useProject();
  // Most flags depend on nothing, and need not load all the others.
  const flags = useQuery({
    ...flagsQuery(envId),
    enabled: prerequisites.length > 0 || mutexGroup !== null,
  }).data;
  const others = [...(flags?.values() ?? [])].filter(({ id }) => id !== flag.id);
  const rivals = others.filter((other) => mutexGroup !== null && other.mutexGroup === mutexGroup);
  const typeOf = (key: string) => flags?.get(key)?.type ?? "boolean";
  const set = (index: number, patch: Partial<Prerequisite>) =>
    onChange({ prerequisites: prerequisites.with(index, patched(prerequisites[index], patch)) });

  function point(index: number, key: string) {
    const type = typeOf(key);
    const keepsType = type === typeOf(prerequisites[index].key);
    set(index, keepsType ? { key } : { key, value: type === "boolean" || ZERO[type] });
  }

  return (
    <div className="columns">
      <Section title="Prerequisites" about="Other flags that must have a given value first.">
        <div className="stack tight">
          {prerequisites.map(({ key, value = true, negate, variants = [] }, index) => (
            <div key={index} className="card prerequisite">
              <div className="row top">
                <Suggesting
                  label="Prerequisite flag"
                  placeholder="flag-key"
                  choices={others.map((other) => other.key)}
                  value={key}
                  onChange={(next) => point(index, next)}
                />
                <Select
                  aria-label="Test"
                  value={negate ? "is not" : "is"}
                  options={["is", "is not"]}
                  onChange={(test) => set(index, { negate: test === "is not" || undefined })}
                />
                <ValueInput
                  label="Required value"
                  type={typeOf(key)}
                  value={value}
                  onChange={(value) => set(index, { value })}
                />
                <IconButton
                  label="Remove prerequisite"
                  icon={X}
                  onClick={() => onChange({ prerequisites: prerequisites.toSpliced(index, 1) })}
                />
              </div>
              <div className="row">
                <span className="hint">With variant</span>
                <Chips
                  label="Required variants"
                  placeholder="Any"
                  value={variants}
                  parse={String}
                  onChange={(next) => set(index, { variants: next.length > 0 ? next : undefined })}
                />
              </div>
            </div>
          ))}
          <Problems at="prerequisites" />
          <div className="row">
            <Button
              icon={Plus}
              onClick={() => onChange({ prerequisites: [...prerequisites, { key: "", value: true }] })}
            >
              Add prerequisite
            </Button>
          </div>
        </div>
      </Section>
      <Section title="Mutex group" about="Each person gets only one flag of a group.">
        <div className="row">
          <Suggesting
            label="Mutex group"
            placeholder="None"
            choices={[...new Set(others.flatMap((other) => other.mutexGroup ?? []))]}
            value={mutexGroup ?? ""}
            onChange={(text) => onChange({ mutexGroup: text || null })}
          />
        </div>
        <Problems at="mutexGroup" />
        {rivals.length > 0 && <p className="hint">Shared with {rivals.map(({ key }) => key).join(", ")}.</p>}
      </Section>
    </div>
  );
}
