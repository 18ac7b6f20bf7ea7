import { Link, useParams } from "react-router";
import { useApi } from "../api/hooks";
import type { Actor, Proposal } from "../api/types";
import { projectPath, useProject } from "../app/scope";
import { Findings } from "../changes/Findings";
import { actorName } from "../history/Entry";
import { dateTime, TIME_ZONE, words } from "../lib/format";
import { Loaded, Notice, When } from "../ui/feedback";
import { Page } from "../ui/page";
import { Decisions } from "./Decisions";
import { Badges, titleOf } from "./ProposalCard";

function Step({
  verb,
  actor,
  at,
  comment,
}: {
  verb: string;
  actor: Actor;
  at: string;
  comment: string | null;
}) {
  return (
    <li>
      <p>
        <b>{verb}</b> by {actorName(actor)}{" "}
        <span className="hint">
          <When at={at} />
        </span>
      </p>
      {comment && <q className="why">{comment}</q>}
    </li>
  );
}

function Progress({ proposal }: { proposal: Proposal }) {
  const { status, approvals, settledBy, settledAt, applyAt } = proposal;
  return (
    <section className="card stack" aria-label="Review">
      <h2>Review</h2>
      <ol className="stack tight">
        <Step verb="Proposed" actor={proposal.proposer} at={proposal.createdAt} comment={proposal.comment} />
        {approvals.map(({ actor, createdAt, comment }) => (
          <Step key={actor.id} verb="Approved" actor={actor} at={createdAt} comment={comment} />
        ))}
        {settledBy && settledAt && status !== "failed" && (
          <Step verb={words(status)} actor={settledBy} at={settledAt} comment={proposal.settledComment} />
        )}
      </ol>
      {applyAt && (
        <p>
          Set for <b>{dateTime(applyAt)}</b> ({TIME_ZONE}).
        </p>
      )}
      {status === "pending" && !applyAt && (
        <p className="muted">
          It expires <When at={proposal.expiresAt} />.
        </p>
      )}
      <Decisions proposal={proposal} />
    </section>
  );
}

function About({ proposal }: { proposal: Proposal }) {
  const { project, environments, env } = useProject();
  const { type, key, envId } = proposal;
  const home = environments.find(({ id }) => id === envId) ?? env;
  return (
    <div className="row">
      <Badges proposal={proposal} />
      {type && key && <Link to={projectPath(project, home, `${type}s`, key)}>Open {key}</Link>}
    </div>
  );
}

export function ProposalPage() {
  const { proposalId = "" } = useParams();
  const { path } = useProject();
  const query = useApi("GET /proposals/{proposalId}", { proposalId });
  return (
    <Page
      title={query.data ? titleOf(query.data) : "Proposal"}
      parent={{ to: path("proposals"), label: "Proposals" }}
      about={query.data && <About proposal={query.data} />}
    >
      <Loaded query={query}>
        {(proposal) => (
          <div className="stack" key={proposal.id}>
            {proposal.failure && (
              <Notice tone="bad">
                <b>It was not applied at its time.</b> {proposal.failure}
              </Notice>
            )}
            {proposal.drifted && (
              <Notice tone="warn">
                <b>It cannot be applied, because what it changes has moved since.</b>
                <ul>
                  {proposal.drift.map((moved) => (
                    <li key={moved}>{moved}</li>
                  ))}
                </ul>
              </Notice>
            )}
            <div className="review-columns">
              <section className="card stack" aria-label="The change">
                <h2>As it was proposed</h2>
                <Findings trial={proposal} isMade={proposal.status === "applied"} />
              </section>
              <Progress proposal={proposal} />
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
