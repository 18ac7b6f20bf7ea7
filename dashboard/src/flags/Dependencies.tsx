import { useQuery } from "@tanstack/react-query";
import { Plus } from "lucide-react";
import type { EnvironmentFlag, Prerequisite } from "../api/types";
import { useProject } from "../app/scope";
import { patched } from "../lib/json";
import { trim } from "../lib/paste";
import { Problems } from "../rules/problems";
import { Chips } from "../ui/Chips";
import { Button, Select } from "../ui/controls";
import { Section } from "../ui/page";
import { ParsedInput } from "../ui/parsed";
import { RemoveButton } from "../ui/RemoveButton";
import { ValueInput, ZERO } from "../ui/values";
import { flagsQuery, useFlag } from "./data";

type Ties = Pick<EnvironmentFlag, "prerequisites" | "mutexGroup">;

const KEY_BOX = { className: "fill mono", format: String, parse: trim, tidies: true };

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
      <Section
        title="Prerequisites"
        about="Other flags that must give a person a certain value before these rules are tried."
      >
        <div className="stack tight">
          {prerequisites.map(({ key, value = true, negate, variants = [] }, index) => (
            <div key={index} className="card prerequisite">
              <div className="row top">
                <ParsedInput
                  {...KEY_BOX}
                  label="Prerequisite flag"
                  placeholder="flag-key"
                  suggestions={others.map((other) => other.key)}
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
                <RemoveButton
                  label="Remove prerequisite"
                  onRemove={() => onChange({ prerequisites: prerequisites.toSpliced(index, 1) })}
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
              {["key", "value"].map((member) => (
                <Problems key={member} at={`prerequisites[${index}].${member}`} />
              ))}
            </div>
          ))}
          <Problems at="prerequisites" except={/^\[\d+\]\.(key|value)\b/} />
          <div className="row">
            <Button
              icon={Plus}
              data-adds
              onClick={() => onChange({ prerequisites: [...prerequisites, { key: "", value: true }] })}
            >
              Add prerequisite
            </Button>
          </div>
        </div>
      </Section>
      <Section
        title="Mutex group"
        about="Give rival flags one group name, and each person takes part in only one of them."
      >
        <div className="row">
          <ParsedInput
            {...KEY_BOX}
            label="Mutex group"
            placeholder="None"
            suggestions={[...new Set(others.flatMap((other) => other.mutexGroup ?? []))]}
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
