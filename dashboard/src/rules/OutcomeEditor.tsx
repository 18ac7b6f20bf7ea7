// What a rule serves, and to what share of those it matches.

import { Plus } from "lucide-react";
import type { ValueType } from "../api/types";
import { TIME_ZONE } from "../lib/format";
import { patched } from "../lib/json";
import { Button, Input, Select } from "../ui/controls";
import { RemoveButton } from "../ui/RemoveButton";
import { type Editing, InstantInput, PercentInput, ZERO } from "../ui/values";
import { type Arm, evenWeights, type Ramp, type Rule } from "./model";
import { CheckedValueInput } from "./problems";

const WEEK_MS = 7 * 86_400_000;

const SERVINGS = [
  ["value", "One value"],
  ["split", "A split"],
] as const;

const SHARES = [
  ["all", "All who match"],
  ["share", "A share"],
  ["ramp", "A ramp over time"],
] as const;

interface Typed {
  type: ValueType;
  path: string;
}

export function SplitEditor({ type, path, value: arms, onChange }: Editing<Arm[]> & Typed) {
  const total = Math.round(arms.reduce((sum, { weight }) => sum + Number(weight), 0) * 1000) / 1000;
  const set = (index: number, patch: Partial<Arm>) => onChange(arms.with(index, patched(arms[index], patch)));
  const evenOut = () =>
    onChange(evenWeights(arms.length).map((weight, index) => ({ ...arms[index], weight })));
  const add = () =>
    onChange([...arms, { variant: `variant-${arms.length + 1}`, value: ZERO[type], weight: 0 }]);
  return (
    <div className="stack tight split" data-list>
      {arms.map((arm, index) => (
        <div key={index} className="arm" role="group" aria-label={`Variant ${index + 1}`}>
          <i className="swatch" data-series={index % 6} />
          <Input
            aria-label="Variant name"
            value={String(arm.variant ?? "")}
            onChange={(variant) => set(index, { variant })}
          />
          <div className="fill">
            <CheckedValueInput
              at={`${path}.split[${index}].value`}
              label="Variant value"
              type={type}
              value={arm.value}
              onChange={(value) => set(index, { value })}
            />
          </div>
          <PercentInput label="Weight" value={arm.weight} onChange={(weight) => set(index, { weight })} />
          <RemoveButton
            label="Remove variant"
            disabled={arms.length === 1}
            onRemove={() => onChange(arms.toSpliced(index, 1))}
          />
        </div>
      ))}
      <div className="weights" aria-hidden>
        {arms.map(({ weight }, index) => (
          <i key={index} data-series={index % 6} style={{ width: `${weight}%` }} />
        ))}
      </div>
      <div className="row add-buttons">
        <Button look="quiet" icon={Plus} data-adds onClick={add}>
          Variant
        </Button>
        <Button look="quiet" onClick={evenOut}>
          Even out
        </Button>
        {total !== 100 && <span className="hint">Total: {total}%</span>}
      </div>
    </div>
  );
}

export function ServeEditor({ type, path, value: rule, onChange }: Editing<Rule> & Typed) {
  const set = (patch: Rule) => onChange(patched(rule, patch));

  function serve(mode: "value" | "split") {
    if (mode === "value")
      return set({ split: undefined, splitHash: undefined, value: rule.split?.at(-1)?.value ?? ZERO[type] });
    const split = [
      { variant: "control", value: ZERO[type], weight: 50 },
      { variant: rule.variant ?? "treatment", value: rule.value, weight: 50 },
    ];
    set({ split, value: undefined, variant: undefined });
  }

  return (
    <div className="row top">
      <Select aria-label="Serve" value={rule.split ? "split" : "value"} options={SERVINGS} onChange={serve} />
      {rule.split ? (
        <SplitEditor type={type} path={path} value={rule.split} onChange={(split) => set({ split })} />
      ) : (
        <div className="fill">
          <CheckedValueInput
            at={`${path}.value`}
            label="Value to serve"
            type={type}
            value={rule.value}
            onChange={(value) => set({ value })}
          />
        </div>
      )}
    </div>
  );
}

function RampEditor({ value: ramp, onChange }: Editing<Ramp>) {
  const set = (patch: Partial<Ramp>) => onChange(patched(ramp, patch));
  return (
    <div className="stack tight">
      <div className="row top">
        <PercentInput label="Share at the start" value={ramp.from} onChange={(from) => set({ from })} />
        <span className="word">at</span>
        <InstantInput label="Start" value={ramp.start} onChange={(start) => set({ start })} />
      </div>
      <div className="row top">
        <PercentInput label="Share at the end" value={ramp.to} onChange={(to) => set({ to })} />
        <span className="word">by</span>
        <InstantInput label="End" value={ramp.end} onChange={(end) => set({ end })} />
      </div>
      <p className="hint">Times are in {TIME_ZONE}.</p>
    </div>
  );
}

export function ShareEditor({ inSegment, value: rule, onChange }: Editing<Rule> & { inSegment: boolean }) {
  const set = (patch: Rule) => onChange(patched(rule, patch));
  const { ramp, rolloutPercent } = rule;

  function choose(mode: "all" | "share" | "ramp") {
    const [start, end] = [0, WEEK_MS].map((offset) => new Date(Date.now() + offset).toISOString());
    // A segment has no salt of its own, so its share must name one.
    const salted = () => ({ scheme: "xxh64", salt: Math.random().toString(36).slice(2, 10) });
    set({
      shareHash: mode === "all" ? undefined : (rule.shareHash ?? (inSegment ? salted() : undefined)),
      rolloutPercent: mode === "share" ? (ramp?.from ?? 10) : undefined,
      ramp: mode === "ramp" ? { from: rolloutPercent ?? 0, to: 100, start, end } : undefined,
    });
  }

  return (
    <div className="row top">
      <Select
        aria-label="Share"
        value={ramp ? "ramp" : rolloutPercent == null ? "all" : "share"}
        options={inSegment ? SHARES.slice(0, 2) : SHARES}
        onChange={choose}
      />
      {ramp && <RampEditor value={ramp} onChange={(ramp) => set({ ramp })} />}
      {rolloutPercent != null && (
        <>
          <PercentInput
            label="Percentage"
            value={rolloutPercent}
            onChange={(rolloutPercent) => set({ rolloutPercent })}
          />
          <input
            type="range"
            aria-label="Adjust the share"
            value={rolloutPercent}
            onChange={(event) => set({ rolloutPercent: event.target.valueAsNumber })}
          />
        </>
      )}
    </div>
  );
}
