// The questions that come before a switch moves. Each is given the wish, so that it does not reverse
// if someone else flips the switch meanwhile.

import { useState } from "react";
import type { Environment, EnvironmentFlag, Warning } from "../api/types";
import { ChangeDialog } from "../changes/ChangeDialog";
import { dateTime, TIME_ZONE, toLocalInput } from "../lib/format";
import { Field, Input } from "../ui/controls";
import type { Closable } from "../ui/dialogs";
import { Notice } from "../ui/feedback";
import { Value } from "../ui/values";
import { patchFlag, switchEnvironment } from "./data";
import { Serving } from "./FlagState";

export const onOrOff = (isOn: boolean) => (isOn ? "on" : "off");

interface SwitchProps extends Closable {
  flag: EnvironmentFlag;
  env: Environment;
  on: boolean;
}

function wording(flag: EnvironmentFlag, on: boolean, where: string) {
  return {
    title: `Turn ${onOrOff(on)} ${flag.name} ${where}?`,
    verb: `Turn ${onOrOff(on)}`,
    done: `Turned ${onOrOff(on)} ${flag.name} ${where}.`,
    danger: !on,
    isBrief: !on,
  };
}

/** These two are said without the server's help, because switching off does not wait for its dry run. */
const isSaidFor =
  (env: Environment) =>
  ({ code, envId }: Warning) =>
    code === "cancels_schedule" || (code === "off_serves_true" && envId === env.id);

function OffMeansOn({ flag, env, on }: Omit<SwitchProps, "onClose">) {
  if (on || flag.offValue !== true) return null;
  return (
    <Notice tone="warn">
      Its off value in {env.name} is <Value value={true} />, so turning it off gives the feature to everyone.
    </Notice>
  );
}

export function EnvironmentSwitchDialog({ onClose, ...props }: SwitchProps) {
  const { flag, env, on } = props;
  return (
    <ChangeDialog
      {...wording(flag, on, `in ${env.name}`)}
      isSaid={isSaidFor(env)}
      change={switchEnvironment(flag, on)}
      onClose={onClose}
    >
      {on ? (
        <p>
          {flag.masterEnabled ? "Its saved rules will apply again. " : "Nothing will change yet. "}
          <Serving flag={{ ...flag, enabled: true }} />
        </p>
      ) : (
        <p>
          Everyone in {env.name} will get <Value value={flag.offValue} />. Its rules are kept, and other
          environments do not change.
        </p>
      )}
      <OffMeansOn {...props} />
    </ChangeDialog>
  );
}

export function MasterSwitchDialog({ onClose, ...props }: SwitchProps) {
  const { flag, env, on } = props;
  return (
    <ChangeDialog
      {...wording(flag, on, on ? "at the master switch" : "in every environment")}
      isSaid={isSaidFor(env)}
      change={patchFlag(flag, { enabled: on })}
      onClose={onClose}
    >
      {on ? (
        <p>Every environment whose own switch is on goes back to its rules, not only {env.name}.</p>
      ) : (
        <p>
          Every environment will serve its off value to everyone. In {env.name} that is{" "}
          <Value value={flag.offValue} />.
        </p>
      )}
      <OffMeansOn {...props} />
      {flag.scheduledAt && flag.masterEnabled && !on && (
        <Notice tone="warn">This cancels the change scheduled for {dateTime(flag.scheduledAt)}.</Notice>
      )}
    </ChangeDialog>
  );
}

export function ScheduleDialog({ flag, onClose }: Closable & { flag: EnvironmentFlag }) {
  const [time, setTime] = useState("");
  const scheduledAt = Number.isNaN(Date.parse(time)) ? null : new Date(time).toISOString();
  return (
    <ChangeDialog
      title={`Turn ${onOrOff(!flag.masterEnabled)} ${flag.name} later`}
      verb="Schedule"
      isBrief
      timings={["now"]}
      change={patchFlag(flag, { scheduledAt })}
      onClose={onClose}
    >
      <p>This moves the master switch, which covers every environment.</p>
      <Field label="When" hint={`In your time zone, ${TIME_ZONE}.`}>
        <Input
          type="datetime-local"
          autoFocus
          required
          min={toLocalInput(Date.now())}
          value={time}
          onChange={setTime}
        />
      </Field>
    </ChangeDialog>
  );
}
