import { Plus } from "lucide-react";
import { useState } from "react";
import { useProject } from "../app/scope";
import { change } from "../changes/change";
import { ChangeDialog } from "../changes/ChangeDialog";
import { useFlag } from "../flags/data";
import { ConditionEditor } from "../rules/ConditionEditor";
import type { Condition } from "../rules/model";
import { AttributesContext, useProjectAttributes } from "../rules/suggestions";
import { Button, Field, Select } from "../ui/controls";
import type { Closable } from "../ui/dialogs";
import { ParsedInput } from "../ui/parsed";
import { RemoveButton } from "../ui/RemoveButton";
import { type Editing, PercentInput, ValueInput } from "../ui/values";
import { GuardChoice } from "./GuardChoice";
import { duration, HOLDS, type Step, USUAL_STEPS } from "./plan";

const LARGEST_PERCENT = 50;

function parsePeople(text: string) {
  if (!/^\d+$/.test(text.trim())) throw new Error("Enter a whole number.");
  return Number(text);
}

function StepRow({
  number,
  value: step,
  onChange,
  onRemove,
}: Editing<Step> & { number: number; onRemove?: () => void }) {
  const set = (patch: Partial<Step>) => onChange({ ...step, ...patch });
  return (
    <li className="row" aria-label={`Step ${number}`}>
      <PercentInput label="Share" value={step.percent} onChange={(percent) => set({ percent })} />
      <span className="word">for at least</span>
      <Select
        aria-label="Hold"
        value={String(step.holdSeconds)}
        options={HOLDS.map((seconds) => [String(seconds), duration(seconds)] as const)}
        onChange={(seconds) => set({ holdSeconds: Number(seconds) })}
      />
      <span className="word">and until each group has</span>
      <span className="with-unit">
        <ParsedInput
          label="People in each group"
          className="short"
          format={String}
          parse={parsePeople}
          value={step.minPeople}
          onChange={(minPeople) => set({ minPeople })}
        />
        people
      </span>
      {onRemove && <RemoveButton label="Remove step" onRemove={onRemove} />}
    </li>
  );
}

function StepsEditor({ value: steps, onChange }: Editing<Step[]>) {
  const [first, last] = [steps[0], steps[steps.length - 1]];
  // With no room after the last step, the new one goes before the first.
  const add = () =>
    onChange(
      last.percent < LARGEST_PERCENT
        ? [...steps, { ...last, percent: Math.min(last.percent * 2, LARGEST_PERCENT) }]
        : [{ ...first, percent: Number((first.percent / 5).toFixed(3)) }, ...steps],
    );
  return (
    <div className="stack tight" role="group" aria-label="Steps" data-list>
      <b>Steps</b>
      <ol className="stack tight step-editor">
        {steps.map((step, index) => (
          <StepRow
            key={index}
            number={index + 1}
            value={step}
            onChange={(edited) => onChange(steps.with(index, edited))}
            onRemove={steps.length > 1 ? () => onChange(steps.toSpliced(index, 1)) : undefined}
          />
        ))}
      </ol>
      <div className="row">
        <Button look="quiet" icon={Plus} data-adds onClick={add}>
          Step
        </Button>
        <span className="hint">
          Then everyone. Steps stop at 50%, since an equal group is watched without the value.
        </span>
      </div>
    </div>
  );
}

export function StartDialog({ onClose }: Closable) {
  const flag = useFlag();
  const { env } = useProject();
  const [value, setValue] = useState(flag.type === "boolean" ? !flag.defaultValue : flag.defaultValue);
  const [condition, setCondition] = useState<Condition>();
  const [steps, setSteps] = useState(USUAL_STEPS);
  const [guards, setGuards] = useState<string[]>([]);
  const attributes = useProjectAttributes(condition !== undefined);
  const start = change(`POST /envs/{envId}/${flag.kind}s/{key}/rollouts`, {
    envId: flag.envId,
    key: flag.key,
    body: { value, if: condition, steps, guards },
  });

  return (
    <ChangeDialog
      title={`Guarded rollout of ${flag.name} in ${env.name}`}
      verb="Start"
      done="Started."
      disabled={guards.length === 0}
      change={start}
      onClose={onClose}
    >
      <Field label="New value">
        <ValueInput label="New value" type={flag.type} value={value} onChange={setValue} />
      </Field>
      <div className="stack tight" role="group" aria-label="For whom" data-list>
        <b>For whom</b>
        <AttributesContext value={attributes}>
          <ConditionEditor path="if" value={condition} onChange={setCondition} />
        </AttributesContext>
      </div>
      <StepsEditor value={steps} onChange={setSteps} />
      <GuardChoice value={guards} onChange={setGuards} />
    </ChangeDialog>
  );
}
