// The top of a flag's page: what it serves here, this environment's switch, and the master switch.

import { CalendarClock } from "lucide-react";
import { useState } from "react";
import type { EnvironmentFlag } from "../api/types";
import { EnvironmentName } from "../app/EnvironmentName";
import { useCanHere, useCanInProject, useProject } from "../app/scope";
import { ConfirmChange } from "../changes/ChangeDialog";
import { dateTime, TIME_ZONE } from "../lib/format";
import { Switch } from "../ui/controls";
import { Opens } from "../ui/dialogs";
import { patchFlag } from "./data";
import { Serving } from "./FlagState";
import { isOn } from "./serving";
import { EnvironmentSwitchDialog, MasterSwitchDialog, onOrOff, ScheduleDialog } from "./SwitchDialogs";

function Schedule({ flag }: { flag: EnvironmentFlag }) {
  const canEdit = useCanInProject("editor");
  const { masterEnabled, scheduledAt } = flag;
  if (!scheduledAt) {
    return (
      canEdit && (
        <Opens
          look="quiet"
          icon={CalendarClock}
          dialog={(close) => <ScheduleDialog flag={flag} onClose={close} />}
        >
          Schedule
        </Opens>
      )
    );
  }
  return (
    <>
      <b className="scheduled">
        It turns {onOrOff(!masterEnabled)} at {dateTime(scheduledAt)} ({TIME_ZONE}).
      </b>
      {canEdit && (
        <ConfirmChange
          label="Unschedule"
          look="quiet"
          title={`Remove the schedule of ${flag.name}?`}
          verb="Unschedule"
          isBrief
          timings={["now", "review"]}
          change={patchFlag(flag, { scheduledAt: null })}
        >
          <p>The master switch stays {onOrOff(masterEnabled)}.</p>
        </ConfirmChange>
      )}
    </>
  );
}

export function Switches({ flag }: { flag: EnvironmentFlag }) {
  const { env } = useProject();
  const [canEdit, canEditProject] = [useCanHere("editor"), useCanInProject("editor")];
  const [wish, setWish] = useState<{ of: "environment" | "master"; on: boolean }>();
  const Question = wish?.of === "master" ? MasterSwitchDialog : EnvironmentSwitchDialog;

  return (
    <section className="serving" aria-label="Status" data-on={isOn(flag)}>
      <div className="serving-here">
        {canEdit && (
          <Switch
            label={`${env.name} switch`}
            checked={flag.enabled}
            isOverridden={!flag.masterEnabled}
            onChange={(on) => setWish({ of: "environment", on })}
          />
        )}
        <div className="grow">
          <h2>
            <em>{isOn(flag) ? "On" : "Off"}</em> in <EnvironmentName env={env} />
          </h2>
          <p>
            <Serving flag={flag} />
          </p>
        </div>
      </div>
      <div className="serving-everywhere row" data-on={flag.masterEnabled}>
        {canEditProject && (
          <Switch
            label="Master switch"
            checked={flag.masterEnabled}
            onChange={(on) => setWish({ of: "master", on })}
          />
        )}
        <span>
          <b>Master switch is {onOrOff(flag.masterEnabled)}.</b>{" "}
          {flag.masterEnabled
            ? "It can turn every environment off at once."
            : "Every environment is off, whatever its own switch says."}
        </span>
        <Schedule flag={flag} />
      </div>
      {wish && <Question flag={flag} env={env} on={wish.on} onClose={() => setWish(undefined)} />}
    </section>
  );
}
