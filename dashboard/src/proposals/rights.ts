// What to offer on a proposal, and why not the rest. The API decides for itself.

import type { Me, Proposal, Role } from "../api/types";
import { holds } from "../app/scope";

export function rightsOver(proposal: Proposal, me: Me) {
  const { projectId, changes, protectedEnvIds, approvals, requiredApprovals } = proposal;
  const touched = changes.length > 0 ? changes.map(({ envId }) => envId) : [proposal.envId];
  const reviewed = protectedEnvIds.length > 0 ? protectedEnvIds : touched;
  const holdsInAll = (role: Role, envIds: (string | null)[]) =>
    envIds.every((envId) => holds(me, role, { projectId, envId }));

  function whyNotReview() {
    if (me.id === proposal.proposer.id) return "You proposed this, so someone else must review it.";
    if (me.id !== null && me.id === proposal.tokenMakerId)
      return "You made the token that proposed this, so someone else must review it.";
    if (!holdsInAll("editor", reviewed))
      return "Only an editor of the environments that it reaches can review it.";
    return undefined;
  }

  const couldMake = holdsInAll("editor", touched);
  const missingApprovals = Math.max(0, requiredApprovals - approvals.length);
  const mustWait = proposal.applyAt !== null && requiredApprovals > 0 && whyNotReview() !== undefined;
  return {
    mustWait,
    whyNotReview: whyNotReview(),
    hasApproved: approvals.some(({ actor }) => actor.id === me.id),
    couldMake,
    missingApprovals,
    mayCancel: couldMake || me.id === proposal.proposer.id,
    mayBypass: couldMake && (missingApprovals > 0 || mustWait) && holdsInAll("admin", reviewed),
  };
}
