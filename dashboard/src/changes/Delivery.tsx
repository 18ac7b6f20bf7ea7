// Why a change is made, and whether it goes live now, later or after review.

import { useId } from "react";
import { plural, TIME_ZONE, toLocalInput } from "../lib/format";
import { Field, Input } from "../ui/controls";
import { Notice } from "../ui/feedback";
import type { Editing } from "../ui/values";
import type { WriteOptions } from "./change";

const COMMENT_CHARS = 2000;

export interface Delivery {
  why: string;
  timing: "now" | "later" | "review";
  /** As a `datetime-local` input holds it. */
  time: string;
}

const TIMINGS: Delivery["timing"][] = ["now", "later", "review"];

export const AT_ONCE: Delivery = { why: "", timing: "now", time: "" };

export const writeOptions = ({ why, timing, time }: Delivery): WriteOptions => ({
  comment: why.trim() || undefined,
  propose: timing === "review" || undefined,
  applyAt: timing === "later" ? new Date(time).toISOString() : undefined,
});

/** What may be chosen where a change needs that many approvals, and the choice that then stands. */
export function deliveryUnder(approvals: number, chosen: Delivery, timings = TIMINGS) {
  const offered = timings.filter((timing) => timing !== "now" || approvals === 0);
  const delivery: Delivery = offered.includes(chosen.timing) ? chosen : { ...chosen, timing: "review" };
  return { offered, delivery };
}

/** The words on the button that sends it. */
export function verbFor({ timing }: Delivery, approvals: number, atOnce: string): string {
  if (timing === "later") return approvals > 0 ? "Schedule and send for review" : "Schedule";
  return timing === "review" ? "Send for review" : atOnce;
}

export function WhyField({ required, ...editing }: Editing<string> & { required?: boolean }) {
  return (
    <Field label="Why">
      <Input
        required={required}
        maxLength={COMMENT_CHARS}
        placeholder={`${required ? "Required" : "Optional"}. It is kept in the audit log.`}
        {...editing}
      />
    </Field>
  );
}

function ReviewNeeded({ approvals }: { approvals: number }) {
  return (
    <Notice tone="protected">
      This reaches a protected environment, so it needs {plural(approvals, "approval")}. Nothing changes until
      then.
    </Notice>
  );
}

interface DeliveryProps extends Editing<Delivery> {
  offered: Delivery["timing"][];
  approvals: number;
}

export function DeliveryFields({ value, onChange, offered, approvals }: DeliveryProps) {
  const name = useId();
  const labels = { now: "Now", later: "Later", review: "For review" };
  const laterHint =
    approvals > 0 ? "It goes live then, if it has been approved." : "It goes live then, without review.";
  return (
    <div className="stack delivery">
      {approvals > 0 && <ReviewNeeded approvals={approvals} />}
      <WhyField value={value.why} onChange={(why) => onChange({ ...value, why })} />
      {offered.length > 1 && (
        <div className="row timings" role="radiogroup" aria-label="Timing">
          {offered.map((timing) => (
            <label key={timing} className="checkbox">
              <input
                type="radio"
                name={name}
                checked={timing === value.timing}
                onChange={() => onChange({ ...value, timing })}
              />
              {labels[timing]}
            </label>
          ))}
        </div>
      )}
      {value.timing === "later" && (
        <Field label="Time" hint={`In your time zone, ${TIME_ZONE}. ${laterHint}`}>
          <Input
            type="datetime-local"
            required
            min={toLocalInput(Date.now())}
            value={value.time}
            onChange={(time) => onChange({ ...value, time })}
          />
        </Field>
      )}
    </div>
  );
}
