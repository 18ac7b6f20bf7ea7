import { useMemo } from "react";
import { Link } from "react-router";
import type { Inherited } from "../api/types";
import { useCanHere, useProject } from "../app/scope";
import { DraftForm } from "../drafts/DraftForm";
import { useDraft } from "../drafts/useDraft";
import { letsNobodyIn, Unreachable } from "../insights/Unreachable";
import { listed, plural } from "../lib/format";
import { isSame } from "../lib/json";
import { RolloutNotice } from "../rollouts/Rollouts";
import type { Rule } from "../rules/model";
import { CheckedValueInput } from "../rules/problems";
import { RulesEditor } from "../rules/RulesEditor";
import { RulesView } from "../rules/RulesView";
import { Checkbox } from "../ui/controls";
import { Notice } from "../ui/feedback";
import { Fold, Section } from "../ui/page";
import { type Editing, Value } from "../ui/values";
import { inheritedValue, saveState, stateBody, targetingOf, useFlag } from "./data";
import { Dependencies } from "./Dependencies";
import { Requirement } from "./Requirement";
import { TargetPerson } from "./TargetPerson";

const ABOUT_RULES = "Tried from the top. The first that applies to a person decides what they get.";
const ABOUT_DEFAULT = "What people get while the flag is on and no rule applies to them.";
const ABOUT_OFF = "What people get while the flag is off, or a prerequisite or mutex group keeps them out.";

function OwnValue({
  name,
  title,
  about,
  value,
  onChange,
}: Editing<unknown> & { name: Inherited; title: string; about: string }) {
  const flag = useFlag();
  const { type } = flag;
  const shared = inheritedValue(flag, name);
  const isFallback = isSame(shared, flag.fallbackValue);
  const inherits = value === undefined;
  return (
    <Section title={title} about={about}>
      <div className="stack tight" data-type={type}>
        <CheckedValueInput
          at={name}
          label={title}
          type={type}
          value={inherits ? shared : value}
          onChange={onChange}
        />
        <Checkbox
          label={isFallback ? "Use the fallback value" : "Use the flag's own default"}
          checked={inherits}
          onChange={(on) => onChange(on ? undefined : shared)}
        />
        <p className="hint">
          {isFallback
            ? "The fallback is shared by all environments, and is changed under Settings."
            : "The flag's own default is shared by all environments."}
        </p>
      </div>
    </Section>
  );
}

function Editor() {
  const flag = useFlag();
  const saved = useMemo(() => targetingOf(flag), [flag]);
  const draft = useDraft(`${flag.id}.${flag.envId}`, saved, flag.etag);
  const { state, set } = draft;
  const body = stateBody(flag, state);
  const rules: Editing<Rule[]> = { value: state.rules, onChange: (edited) => set({ rules: edited }) };
  const ties = [
    state.prerequisites.length > 0 && plural(state.prerequisites.length, "prerequisite"),
    state.mutexGroup !== null && `the group ${state.mutexGroup}`,
  ].filter((tie) => tie !== false);

  return (
    <DraftForm
      item={{ type: "flag", key: flag.key }}
      draft={draft}
      body={body}
      change={saveState(flag, body, draft.etag)}
    >
      <RulesEditor
        type={flag.type}
        about={ABOUT_RULES}
        actions={<TargetPerson draft={draft.isDirty ? rules : undefined} />}
        {...rules}
      />
      <div className="columns">
        <OwnValue
          name="defaultValue"
          title="Default value"
          about={ABOUT_DEFAULT}
          value={state.defaultValue}
          onChange={(defaultValue) => set({ defaultValue })}
        />
        <OwnValue
          name="offValue"
          title="Off value"
          about={ABOUT_OFF}
          value={state.offValue}
          onChange={(offValue) => set({ offValue })}
        />
      </div>
      <Fold title="Prerequisites and mutex group" about={listed(ties) || "None"} startsOpen={ties.length > 0}>
        <Dependencies value={state} onChange={set} />
      </Fold>
    </DraftForm>
  );
}

function Summary() {
  const flag = useFlag();
  return (
    <div className="stack loose">
      <Section title="Rules" about={ABOUT_RULES}>
        <RulesView rules={targetingOf(flag).rules} />
      </Section>
      <dl className="facts">
        <dt>Default value</dt>
        <dd>
          <Value value={flag.defaultValue} /> <span className="hint">{ABOUT_DEFAULT}</span>
        </dd>
        <dt>Off value</dt>
        <dd>
          <Value value={flag.offValue} /> <span className="hint">{ABOUT_OFF}</span>
        </dd>
        <dt>Prerequisites</dt>
        <dd>
          {flag.prerequisites.length === 0 && "None"}
          {flag.prerequisites.map(({ key, ...requirement }) => (
            <div key={key}>
              <code className="key">{key}</code> <Requirement {...requirement} />
            </div>
          ))}
        </dd>
        <dt>Mutex group</dt>
        <dd>{flag.mutexGroup ?? "None"}</dd>
      </dl>
    </div>
  );
}

export function Targeting() {
  const flag = useFlag();
  const { path } = useProject();
  return (
    <>
      <RolloutNotice flag={flag} />
      {flag.experimentId && <Unreachable flag={flag} />}
      {flag.experimentId && !letsNobodyIn(flag) && (
        <Notice tone="accent">
          <Link to={path("flags", flag.key, "experiments")}>An experiment</Link> is running on everyone to
          whom no rule applies.
        </Notice>
      )}
      {useCanHere("editor") ? <Editor /> : <Summary />}
    </>
  );
}
