import { useMemo } from "react";
import { Link } from "react-router";
import { useCan, useProject } from "../app/scope";
import { DraftForm } from "../drafts/DraftForm";
import { useDraft } from "../drafts/useDraft";
import { Problems } from "../rules/problems";
import { RulesEditor } from "../rules/RulesEditor";
import { RulesView } from "../rules/RulesView";
import { Checkbox } from "../ui/controls";
import { Notice } from "../ui/feedback";
import { Section } from "../ui/page";
import { type Editing, Value, ValueInput } from "../ui/values";
import { saveState, stateBody, targetingOf, useFlag } from "./data";
import { Dependencies } from "./Dependencies";
import { Requirement } from "./Requirement";

const ABOUT_RULES = "Tried from the top. The first that applies decides.";

function OwnValue({
  name,
  title,
  about,
  value,
  onChange,
}: Editing<unknown> & { name: string; title: string; about: string }) {
  const { type, fallbackValue } = useFlag();
  const inherits = value === undefined;
  return (
    <Section title={title} about={about}>
      <div className="stack tight" data-type={type}>
        <ValueInput label={title} type={type} value={inherits ? fallbackValue : value} onChange={onChange} />
        <Problems at={name} />
        <Checkbox
          label="Follow the fallback value in Settings"
          checked={inherits}
          onChange={(on) => onChange(on ? undefined : fallbackValue)}
        />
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

  return (
    <DraftForm
      item={{ type: "flag", key: flag.key }}
      draft={draft}
      body={body}
      save={(etag) => saveState(flag, body, etag)}
    >
      <RulesEditor
        type={flag.type}
        about={ABOUT_RULES}
        value={state.rules}
        onChange={(rules) => set({ rules })}
      />
      <div className="columns">
        <OwnValue
          name="defaultValue"
          title="Default value"
          about="Served when no rule applies."
          value={state.defaultValue}
          onChange={(defaultValue) => set({ defaultValue })}
        />
        <OwnValue
          name="offValue"
          title="Off value"
          about="Served when a switch is off or a dependency fails."
          value={state.offValue}
          onChange={(offValue) => set({ offValue })}
        />
      </div>
      <Dependencies value={state} onChange={set} />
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
          <Value value={flag.defaultValue} />
        </dd>
        <dt>Off value</dt>
        <dd>
          <Value value={flag.offValue} />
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
      {flag.experimentId && (
        <Notice tone="accent">
          <Link to={path("flags", flag.key, "experiments")}>An experiment</Link> is running on everyone to
          whom no rule applies.
        </Notice>
      )}
      {useCan("editor") ? <Editor /> : <Summary />}
    </>
  );
}
