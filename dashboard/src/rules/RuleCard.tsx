import { Ellipsis } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { ValueType } from "../api/types";
import { patched } from "../lib/json";
import { Field, IconButton, Input, Switch } from "../ui/controls";
import { Badge } from "../ui/feedback";
import { ParsedInput } from "../ui/parsed";
import type { Editing } from "../ui/values";
import { ConditionEditor } from "./ConditionEditor";
import { HashEditor } from "./HashEditor";
import { describeBucketing, formatField, hasShare, otherMembers, parseField, type Rule } from "./model";
import { ServeEditor, ShareEditor } from "./OutcomeEditor";
import { Problems } from "./problems";
import { useFieldSuggestions } from "./suggestions";

// The paths whose problems a control inside the rule shows for itself.
const VALUE_PATHS = /^\.(value|split\[\d+\]\.value)\b/;
const CONDITION_AND_VALUE_PATHS = /^\.(if|value|split\[\d+\]\.value)\b/;

function Clause({ word, children }: { word: string; children: ReactNode }) {
  return (
    <div className="clause">
      <span className="clause-word">{word}</span>
      <div className="stack tight" data-list>
        {children}
      </div>
    </div>
  );
}

function Details({ serves, value: rule, onChange }: Editing<Rule> & { serves: boolean }) {
  const fields = useFieldSuggestions();
  const set = (patch: Rule) => onChange(patched(rule, patch));
  return (
    <>
      <div className="fields rule-details">
        <Field label="Rule id">
          <Input
            placeholder="Made from its content"
            value={rule.id ?? ""}
            onChange={(id) => set({ id: id || undefined })}
          />
        </Field>
        {serves && (
          <Field label="Bucket by">
            <ParsedInput
              label="Bucket by"
              placeholder="key"
              tidies
              suggestions={fields}
              value={rule.bucketBy ?? ""}
              format={formatField}
              parse={parseField}
              onChange={(field) => set({ bucketBy: field || undefined })}
            />
          </Field>
        )}
        {serves && !rule.split && (
          <Field label="Variant name">
            <Input
              value={rule.variant ?? ""}
              onChange={(variant) => set({ variant: variant || undefined })}
            />
          </Field>
        )}
      </div>
      {(hasShare(rule) || rule.shareHash) && (
        <HashEditor
          label="Hash for the share"
          value={rule.shareHash}
          onChange={(shareHash) => set({ shareHash })}
        />
      )}
      {(rule.split || rule.splitHash) && (
        <HashEditor
          label="Hash for the split"
          value={rule.splitHash}
          onChange={(splitHash) => set({ splitHash })}
        />
      )}
    </>
  );
}

interface CardProps extends Editing<Rule> {
  index: number;
  type?: ValueType;
  actions: ReactNode;
}

export function RuleCard({ index, type, actions, value: rule, onChange }: CardProps) {
  const [showsDetails, setShowsDetails] = useState(false);
  const set = (patch: Rule) => onChange(patched(rule, patch));
  const path = `rules[${index}]`;
  const others = otherMembers(rule);
  const bucketing = describeBucketing(rule);
  return (
    <li className="rule" aria-label={`Rule ${index + 1}`} data-skipped={rule.enabled === false}>
      <header>
        <span className="rule-number">{index + 1}</span>
        <Input
          className="rule-title"
          aria-label="Description"
          placeholder="Describe this rule"
          value={rule.description ?? ""}
          onChange={(text) => set({ description: text || undefined })}
        />
        {rule.enabled === false && <Badge tone="warn">Skipped</Badge>}
        <div className="row nowrap rule-actions">
          <Switch
            label="Use this rule"
            checked={rule.enabled !== false}
            onChange={(on) => set({ enabled: on ? undefined : false })}
          />
          <IconButton
            label="More settings"
            icon={Ellipsis}
            aria-expanded={showsDetails}
            onClick={() => setShowsDetails(!showsDetails)}
          />
          {actions}
        </div>
      </header>
      <div className="rule-body">
        <Clause word="If">
          <ConditionEditor
            path={`${path}.if`}
            value={rule.if}
            onChange={(condition) => set({ if: condition })}
          />
        </Clause>
        <div className="outcome" data-inline={type === "boolean" && !rule.split && !rule.ramp}>
          {type && (
            <Clause word="Serve">
              <ServeEditor type={type} path={path} value={rule} onChange={onChange} />
            </Clause>
          )}
          <Clause word={type ? "To" : "Admit"}>
            <ShareEditor inSegment={!type} value={rule} onChange={onChange} />
          </Clause>
        </div>
        {bucketing && !showsDetails && <p className="hint">{bucketing}</p>}
        {showsDetails && <Details serves={type !== undefined} value={rule} onChange={onChange} />}
        {others.length > 0 && (
          <p className="hint">
            Also set, and editable as JSON: <code>{others.join(", ")}</code>
          </p>
        )}
        <Problems at={path} except={rule.if ? CONDITION_AND_VALUE_PATHS : VALUE_PATHS} />
      </div>
    </li>
  );
}
