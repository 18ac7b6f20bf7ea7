// An experiment takes only those whom no rule does, and only while its flag is on.

import type { EnvironmentFlag } from "../api/types";
import { useCanHere, useCanInProject, useProject } from "../app/scope";
import { ConfirmChange } from "../changes/ChangeDialog";
import { type OpenFlag, saveState, stateBody, targetingOf } from "../flags/data";
import { isOn, liveRules } from "../flags/serving";
import { EnvironmentSwitchDialog, MasterSwitchDialog } from "../flags/SwitchDialogs";
import type { Rule } from "../rules/model";
import { Opens } from "../ui/dialogs";
import { Notice } from "../ui/feedback";

export const letsNobodyIn = (flag: EnvironmentFlag) =>
  !isOn(flag) || liveRules(flag, Date.now()).catchAll !== undefined;

function DisableRule({ flag, index }: { flag: OpenFlag; index: number }) {
  const { env } = useProject();
  const saved = targetingOf(flag);
  const rules = saved.rules.with(index, { ...saved.rules[index], enabled: false });
  return (
    <ConfirmChange
      label={`Disable rule ${index + 1}`}
      title={`Disable rule ${index + 1} of ${flag.name}?`}
      verb={`Save to ${env.name}`}
      done={`Saved to ${env.name}.`}
      change={saveState(flag, stateBody(flag, { ...saved, rules }), flag.etag)}
    >
      <p>
        The people whom it takes will get a variant while an experiment runs, and the default value otherwise.
      </p>
    </ConfirmChange>
  );
}

function TurnOn({ flag }: { flag: OpenFlag }) {
  const { env } = useProject();
  const canEditProject = useCanInProject("editor");
  if (flag.status === "archived" || (flag.enabled && !canEditProject)) return null;
  const Question = flag.enabled ? MasterSwitchDialog : EnvironmentSwitchDialog;
  return <Opens dialog={(close) => <Question flag={flag} env={env} on onClose={close} />}>Turn it on</Opens>;
}

/** Says why nobody can enter, if that is so, and offers to mend it. */
export function Unreachable({ flag }: { flag: OpenFlag }) {
  const canEdit = useCanHere("editor");
  if (!letsNobodyIn(flag)) return null;
  const { catchAll } = liveRules(flag, Date.now());
  const index = catchAll && (flag.rules as Rule[]).indexOf(catchAll);
  const mend = index === undefined ? <TurnOn flag={flag} /> : <DisableRule flag={flag} index={index} />;
  return (
    <Notice tone="warn" action={canEdit && mend}>
      <b>Nobody can enter the experiment,</b> because{" "}
      {index === undefined ? `the ${flag.kind} is off here` : `rule ${index + 1} takes everyone first`}.
    </Notice>
  );
}
