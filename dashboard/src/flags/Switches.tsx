import { CalendarClock } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { EnvironmentFlag } from "../api/types";
import { useCan, useProject } from "../app/scope";
import { dateTime, TIME_ZONE, toLocalInput } from "../lib/format";
import { Field, Input, Switch } from "../ui/controls";
import { ActionDialog, type Closable, Confirm, Opens } from "../ui/dialogs";
import { Notice } from "../ui/feedback";
import { Value } from "../ui/values";
import { patchFlag, switchEnvironment } from "./data";

const onOrOff = (isOn: boolean) => (isOn ? "on" : "off");

interface PanelProps {
  label: string;
  /** Where it acts, as in "Turn off …". */
  where: string;
  isOn: boolean;
  flip: (on: boolean) => Promise<unknown>;
  consequence: (on: boolean) => ReactNode;
  children: ReactNode;
}

function Panel({ label, where, isOn, flip, consequence, children }: PanelProps) {
  // The wish is kept, so that the question does not reverse if someone else flips the switch meanwhile.
  const [wish, setWish] = useState<boolean>();
  return (
    <div className="switch-panel" data-on={isOn}>
      {useCan("editor") && <Switch label={label} checked={isOn} onChange={setWish} />}
      <div className="grow">
        <strong>
          {label} is <em>{onOrOff(isOn)}</em>
        </strong>
        <div className="hint row">{children}</div>
      </div>
      {wish !== undefined && (
        <ActionDialog
          title={`Turn ${onOrOff(wish)} ${where}?`}
          verb={`Turn ${onOrOff(wish)}`}
          danger={!wish}
          done={`Turned ${onOrOff(wish)} ${where}.`}
          action={() => flip(wish)}
          onClose={() => setWish(undefined)}
        >
          <p>{consequence(wish)}</p>
        </ActionDialog>
      )}
    </div>
  );
}

function Schedule({ flag, onClose }: Closable & { flag: EnvironmentFlag }) {
  const [time, setTime] = useState("");
  return (
    <ActionDialog
      title={`Turn ${onOrOff(!flag.masterEnabled)} everywhere, later`}
      verb="Schedule"
      action={() => patchFlag(flag, { scheduledAt: new Date(time).toISOString() })}
      onClose={onClose}
    >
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
    </ActionDialog>
  );
}

export function Switches({ flag }: { flag: EnvironmentFlag }) {
  const { env } = useProject();
  const canEdit = useCan("editor");
  const { masterEnabled, enabled, scheduledAt } = flag;
  const offValue = <Value value={flag.offValue} />;

  return (
    <div className="stack">
      <div className="switches">
        <Panel
          label="Master switch"
          where="everywhere"
          isOn={masterEnabled}
          flip={(on) => patchFlag(flag, { enabled: on })}
          consequence={(on) =>
            on
              ? "Every environment whose own switch is on goes back to its rules."
              : "Every environment will serve its off value to everyone."
          }
        >
          {masterEnabled ? "Covers every environment." : "Every environment serves its off value."}
          {canEdit && !scheduledAt && (
            <Opens
              look="quiet"
              icon={CalendarClock}
              dialog={(close) => <Schedule flag={flag} onClose={close} />}
            >
              Schedule
            </Opens>
          )}
        </Panel>
        <Panel
          label={`${env.name} switch`}
          where={`in ${env.name}`}
          isOn={enabled}
          flip={(on) => switchEnvironment(flag, on)}
          consequence={(on) =>
            on ? (
              `The saved rules will apply${masterEnabled ? "" : " once the master switch is on too"}.`
            ) : (
              <>
                Everyone in {env.name} will get {offValue}.
              </>
            )
          }
        >
          {enabled && masterEnabled ? (
            "The rules apply."
          ) : (
            <span>
              {enabled ? "But the master switch is off, so everyone" : "Everyone"} gets {offValue}
            </span>
          )}
        </Panel>
      </div>
      {scheduledAt && (
        <Notice
          tone="accent"
          action={
            canEdit && (
              <Confirm
                label="Unschedule"
                title="Remove the schedule?"
                verb="Unschedule"
                action={() => patchFlag(flag, { scheduledAt: null })}
              >
                <p>The master switch stays {onOrOff(masterEnabled)}.</p>
              </Confirm>
            )
          }
        >
          The master switch turns {onOrOff(!masterEnabled)} on {dateTime(scheduledAt)} ({TIME_ZONE}).
        </Notice>
      )}
    </div>
  );
}
