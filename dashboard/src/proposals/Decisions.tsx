// The buttons of a review page.

import { type ReactNode, useState } from "react";
import { useNavigate } from "react-router";
import { api } from "../api/client";
import type { Proposal } from "../api/types";
import { useMe, useProject } from "../app/scope";
import { change } from "../changes/change";
import { ConfirmChange } from "../changes/ChangeDialog";
import { WhyField } from "../changes/Delivery";
import { asPlanned, Sentences } from "../changes/Sentences";
import { dateTime, plural, toLocalInput } from "../lib/format";
import type { ButtonProps } from "../ui/controls";
import { Confirm } from "../ui/dialogs";
import { Badges, titleOf } from "./ProposalCard";
import { rightsOver } from "./rights";

interface DecisionProps {
  proposal: Proposal;
  step: "approve" | "reject" | "apply" | "cancel";
  verb: string;
  done: string;
  look?: ButtonProps["look"];
  bypass?: true;
  children: ReactNode;
}

function Decision({ proposal, step, verb, done, look, bypass, children }: DecisionProps) {
  const [why, setWhy] = useState("");
  const query = { comment: why.trim() || undefined, bypass };
  const decide = () =>
    api(`POST /proposals/{proposalId}/${step}`, { proposalId: proposal.id, query, body: {} });
  return (
    <Confirm
      label={verb}
      look={look}
      title={`${verb}?`}
      verb={verb}
      done={done}
      danger={bypass || step === "reject" || step === "cancel"}
      disabled={bypass && !query.comment}
      action={() => decide().then(() => setWhy(""))}
    >
      <p className="row">
        <b>{titleOf(proposal)}</b>
        <Badges proposal={proposal} />
      </p>
      <Sentences sentences={asPlanned(proposal.markedSummary)} />
      <p className="muted">{children}</p>
      <WhyField required={bypass} value={why} onChange={setWhy} />
    </Confirm>
  );
}

function Remake({ proposal: { id: proposalId, status, applyAt, comment } }: { proposal: Proposal }) {
  const { path } = useProject();
  const navigate = useNavigate();
  const isPending = status === "pending";
  const [keepsTime] = useState(() => applyAt !== null && Date.parse(applyAt) > Date.now());

  return (
    <ConfirmChange
      label="Make it again"
      look="primary"
      title="Make this change again, on today's state?"
      verb="Send for review"
      done="Nothing was left to change."
      mustChange
      timings={keepsTime ? ["later"] : ["later", "review"]}
      initial={{
        why: comment ?? "",
        timing: keepsTime ? "later" : "review",
        time: keepsTime ? toLocalInput(applyAt) : "",
      }}
      change={change("POST /proposals/{proposalId}/remake", { proposalId })}
      onProposed={({ id }) => navigate(path("proposals", id))}
    >
      <p className="muted">
        What others have changed since is kept, unless this changes the same thing. The new proposal starts
        with no approvals
        {isPending && ", and this one is cancelled"}.
      </p>
    </ConfirmChange>
  );
}

export function Decisions({ proposal }: { proposal: Proposal }) {
  const { status, drifted, applyAt } = proposal;
  const rights = rightsOver(proposal, useMe());
  const { whyNotReview, hasApproved, couldMake, missingApprovals } = rights;
  const needsNoApproval = proposal.requiredApprovals === 0;
  const isPending = status === "pending";
  const isLive = isPending && !drifted;
  const mayApprove = isLive && !whyNotReview && !hasApproved;
  const early = applyAt && ` It will not wait for ${dateTime(applyAt)}.`;
  if (status === "applied") return null;

  const reasons = [
    isPending && (needsNoApproval && couldMake ? "It needs no approval here." : whyNotReview),
    isLive &&
      missingApprovals > 0 &&
      `It needs ${plural(missingApprovals, "more approval")} before it can be applied.`,
    isLive &&
      couldMake &&
      missingApprovals === 0 &&
      rights.mustWait &&
      "It was approved for its time, so only a reviewer can apply it earlier.",
    !couldMake && `Only a member who could make this change can ${isLive ? "apply it" : "make it again"}.`,
  ].filter(Boolean);

  return (
    <>
      <div className="row">
        {mayApprove && (
          <Decision
            proposal={proposal}
            step="approve"
            verb="Approve"
            done="Approved. Nothing has changed yet."
            look="primary"
          >
            {applyAt
              ? `Once it has its approvals, it goes live at ${dateTime(applyAt)}.`
              : "Approving does not apply it. That is the next step."}
          </Decision>
        )}
        {isLive && couldMake && missingApprovals === 0 && !rights.mustWait && (
          <Decision
            proposal={proposal}
            step="apply"
            verb="Apply now"
            done="Applied."
            look={mayApprove || applyAt ? undefined : "primary"}
          >
            It goes live at once.{early}
          </Decision>
        )}
        {!isLive && couldMake && <Remake proposal={proposal} />}
        {isPending && !whyNotReview && (
          <Decision proposal={proposal} step="reject" verb="Reject" done="Rejected.">
            One rejection ends the proposal.
          </Decision>
        )}
        {isPending && rights.mayCancel && (
          <Decision proposal={proposal} step="cancel" verb="Cancel the proposal" done="Cancelled.">
            It will never be applied.
          </Decision>
        )}
        {isLive && rights.mayBypass && (
          <Decision proposal={proposal} step="apply" bypass verb="Apply without approval" done="Applied.">
            It goes live at once, and stands out in the audit log.{early}
          </Decision>
        )}
      </div>
      {reasons.length > 0 && <p className="hint">{reasons.join(" ")}</p>}
    </>
  );
}
