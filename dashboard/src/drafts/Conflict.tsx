import { useState } from "react";
import type { Space } from "../api/types";
import { StateDifference } from "../changes/StateDifference";
import { words } from "../lib/format";
import type { Rule } from "../rules/model";
import { RuleBody } from "../rules/RulesView";
import { Button } from "../ui/controls";
import { type Closable, Dialog } from "../ui/dialogs";
import { Fold } from "../ui/page";
import { Value } from "../ui/values";
import type { Clash, Side } from "./merge";
import type { Draft } from "./useDraft";

const SIDES = [
  { side: "theirs", label: "Take theirs" },
  { side: "mine", label: "Keep mine" },
] as const;

function titleOf({ member, kind, index = 0 }: Clash): string {
  if (kind === "order") return `The order of the ${member}`;
  return kind === "item" ? `${member === "rules" ? "Rule" : "Prerequisite"} ${index + 1}` : words(member);
}

function RuleSummary({ rule }: { rule: Rule }) {
  return (
    <div className="reading">
      {rule.description && <b>{rule.description}</b>}
      {rule.enabled === false && <p className="hint">This rule is skipped.</p>}
      <RuleBody rule={rule} />
    </div>
  );
}

function Version({ clash, side }: { clash: Clash; side: Side }) {
  const version = clash[side];
  if (version === undefined)
    return (
      <p className="muted">{clash.kind === "item" ? "Removed" : "The value that all environments share"}</p>
    );
  if (clash.member !== "rules") return <Value value={version} whole />;
  return ([version].flat() as Rule[]).map((rule, index) => <RuleSummary key={index} rule={rule} />);
}

interface ConflictProps<State extends object> extends Closable {
  item: { type: Space; key: string };
  draft: Draft<State>;
}

/** Joins a draft with what someone else saved, and asks about whatever both changed. */
export function Conflict<State extends object>({ item, draft, onClose }: ConflictProps<State>) {
  const [choices, setChoices] = useState<Record<string, Side>>({});
  const { clashes } = draft.merged();

  function keep() {
    draft.rebase(choices);
    onClose();
  }
  function discard() {
    draft.discard();
    onClose();
  }

  const footer = (
    <>
      <Button onClick={discard}>Discard my draft</Button>
      <Button type="submit" look="primary" disabled={clashes.some(({ id }) => !choices[id])}>
        Keep my draft
      </Button>
    </>
  );

  return (
    <Dialog wide title="Someone else saved first" onClose={onClose} onSubmit={keep} footer={footer}>
      <p>
        Your draft has not been saved.{" "}
        {clashes.length === 0
          ? "You changed different things, so keeping your draft keeps their changes too."
          : "Choose a version of each thing that you both changed. All other changes, yours and theirs, are kept."}{" "}
        You review the result before it is saved.
      </p>
      {clashes.map((clash) => (
        <fieldset key={clash.id} className="clash">
          <legend>{titleOf(clash)}</legend>
          {SIDES.map(({ side, label }) => (
            <div key={side} className="card stack tight">
              <label className="checkbox">
                <input
                  type="radio"
                  name={clash.id}
                  checked={choices[clash.id] === side}
                  onChange={() => setChoices({ ...choices, [clash.id]: side })}
                />
                {label}
              </label>
              <Version clash={clash} side={side} />
            </div>
          ))}
        </fieldset>
      ))}
      {draft.isOvertaken && (
        <Fold title="Everything that they changed" startsOpen={clashes.length === 0}>
          <StateDifference item={item} changes={draft.theirChanges()} isMade />
        </Fold>
      )}
    </Dialog>
  );
}
