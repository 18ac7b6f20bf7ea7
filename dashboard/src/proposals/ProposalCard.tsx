import { Link } from "react-router";
import { useApi } from "../api/hooks";
import type { Proposal } from "../api/types";
import { EnvironmentBadge } from "../app/EnvironmentName";
import { useProject } from "../app/scope";
import { asPlanned, Sentences } from "../changes/Sentences";
import { actorName } from "../history/Entry";
import { dateTime, listed, plural, words } from "../lib/format";
import { Badge, ErrorNotice, When } from "../ui/feedback";

const SHOWN_SENTENCES = 3;
const NEWS_MS = 7 * 24 * 60 * 60 * 1000;

export const titleOf = ({ keys }: Proposal) => `Change to ${listed(keys) || "the project"}`;

function Status({ proposal }: { proposal: Proposal }) {
  const { status, drifted, bypassed, approvals, requiredApprovals, applyAt } = proposal;
  const missing = requiredApprovals - approvals.length;
  if (bypassed) return <Badge tone="warn">Applied without approval</Badge>;
  if (status === "applied") return <Badge tone="good">Applied</Badge>;
  if (status !== "pending")
    return <Badge tone={status === "failed" ? "bad" : undefined}>{words(status)}</Badge>;
  if (drifted) return <Badge tone="warn">Out of date</Badge>;
  if (missing > 0) return <Badge tone="accent">Needs {plural(missing, "approval")}</Badge>;
  if (applyAt) return <Badge tone="good">Scheduled</Badge>;
  return approvals.length > 0 ? (
    <Badge tone="good">Approved, not yet applied</Badge>
  ) : (
    <Badge tone="accent">Waits for review</Badge>
  );
}

/** Its state, and the environments that it concerns. */
export function Badges({ proposal }: { proposal: Proposal }) {
  const { environments } = useProject();
  return (
    <>
      <Status proposal={proposal} />
      {environments
        .filter(({ id }) => proposal.envIds.includes(id))
        .map((env) => (
          <EnvironmentBadge key={env.id} env={env} />
        ))}
    </>
  );
}

function ProposalCard({ proposal }: { proposal: Proposal }) {
  const { path } = useProject();
  const { id, markedSummary, comment, failure, applyAt, status, settledBy, settledAt } = proposal;
  const sentences = proposal.status === "applied" ? markedSummary : asPlanned(markedSummary);
  const unshown = markedSummary.length - SHOWN_SENTENCES;
  return (
    <article className="card stack tight" aria-label={titleOf(proposal)}>
      <div className="row">
        <Link to={path("proposals", id)}>
          <b>{titleOf(proposal)}</b>
        </Link>
        <Badges proposal={proposal} />
      </div>
      <Sentences sentences={sentences.slice(0, SHOWN_SENTENCES)} />
      {unshown > 0 && <p className="hint">And more.</p>}
      {comment && <q className="why">{comment}</q>}
      {failure && <p className="problem">{failure}</p>}
      <p className="hint">
        Proposed by {actorName(proposal.proposer)} <When at={proposal.createdAt} />
        {applyAt && ` · set for ${dateTime(applyAt)}`}
        {settledBy && settledAt && status !== "failed" && (
          <>
            {` · ${status} by ${actorName(settledBy)} `}
            <When at={settledAt} />
          </>
        )}
      </p>
    </article>
  );
}

export const ProposalCards = ({ proposals }: { proposals: Proposal[] }) =>
  proposals.map((proposal) => <ProposalCard key={proposal.id} proposal={proposal} />);

/** What waits to change a flag or segment here, and what was scheduled to and has lately failed. */
export function WaitingChanges({ type, itemKey: key }: { type: "flag" | "segment"; itemKey: string }) {
  const { envId } = useProject();
  const pending = useApi("GET /proposals", { query: { envId, key, status: "pending" } });
  const failed = useApi("GET /proposals", { query: { envId, key, status: "failed" } });
  const isNews = ({ settledAt }: Proposal) => failed.dataUpdatedAt - Date.parse(settledAt ?? "") < NEWS_MS;
  const proposals = [...(pending.data ?? []), ...(failed.data ?? []).filter(isNews)].filter(
    (proposal) => (proposal.type ?? type) === type,
  );
  if (proposals.length === 0) return <ErrorNotice error={pending.error} retry={pending.refetch} />;
  return (
    <section className="stack tight" aria-label="Pending and scheduled changes">
      <h2>Pending and scheduled changes</h2>
      <ProposalCards proposals={proposals} />
    </section>
  );
}
