import { GitPullRequestArrow } from "lucide-react";
import { Link } from "react-router";
import { api } from "../api/client";
import { usePages } from "../api/hooks";
import type { Proposal, ProposalStatus } from "../api/types";
import { projectPath, useCan, useProject } from "../app/scope";
import { words } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { Select } from "../ui/controls";
import { Confirm } from "../ui/dialogs";
import { Diff } from "../ui/Diff";
import { Badge, Empty, Loaded, Notice, When } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { actorName } from "./Entry";

const STATUSES: ProposalStatus[] = ["pending", "applied", "cancelled", "expired"];

function ProposalCard({ proposal }: { proposal: Proposal }) {
  const { project, environments, env: current } = useProject();
  const canEdit = useCan("editor");
  const { id: proposalId, key, type, status, diff, drifted, settledBy, settledAt } = proposal;
  const env = environments.find(({ id }) => id === proposal.envId) ?? current;
  const isPending = status === "pending";

  return (
    <article className="card stack" aria-label={key}>
      <div>
        <div className="row">
          <Link className="name" to={projectPath(project, env, `${type}s`, key)}>
            {key}
          </Link>
          <Badge>{env.name}</Badge>
          {!isPending && <Badge tone={status === "applied" ? "good" : undefined}>{words(status)}</Badge>}
        </div>
        <p className="hint">
          Proposed by {actorName(proposal.proposer)} <When at={proposal.createdAt} />
          {isPending && (
            <>
              {" "}
              · expires <When at={proposal.expiresAt} />
            </>
          )}
          {settledBy && settledAt && (
            <>
              {" "}
              · {status} by {actorName(settledBy)} <When at={settledAt} />
            </>
          )}
        </p>
      </div>
      <Diff changes={diff} />
      {isPending && drifted && (
        <Notice tone="warn">This {type} has changed since, so the proposal can no longer be approved.</Notice>
      )}
      {isPending && canEdit && (
        <div className="row">
          {!drifted && (
            <Confirm
              label="Approve"
              look="primary"
              wide
              title={`Apply this to ${env.name}?`}
              verb="Approve and apply"
              done="Approved."
              action={() => api("POST /proposals/{proposalId}/apply", { proposalId })}
            >
              <Diff changes={diff} />
            </Confirm>
          )}
          <Confirm
            label="Reject"
            danger
            title="Reject this proposal?"
            verb="Reject"
            done="Rejected."
            action={() => api("POST /proposals/{proposalId}/cancel", { proposalId })}
          >
            <p>It will be cancelled, and {key} stays as it is.</p>
          </Confirm>
        </div>
      )}
    </article>
  );
}

export function Proposals() {
  const { projectId } = useProject();
  const [chosen, setStatus] = useSearchParam("status", "pending");
  const status = STATUSES.find((known) => known === chosen) ?? "pending";
  const query = usePages("GET /proposals", { query: { projectId, status } });
  const filter = (
    <Select
      aria-label="Status"
      value={status}
      options={STATUSES.map((name) => [name, words(name)])}
      onChange={setStatus}
    />
  );

  return (
    <Page
      title="Proposals"
      about="Changes that wait for a person's approval, in every environment."
      actions={filter}
    >
      <Loaded query={query}>
        {(pages) =>
          pages[0].length === 0 ? (
            <Empty icon={GitPullRequestArrow} title={`No ${status} proposals`}>
              When an API token that needs approval changes a flag's rules, the change waits here.
            </Empty>
          ) : (
            <div className="stack">
              {pages.flat().map((proposal) => (
                <ProposalCard key={proposal.id} proposal={proposal} />
              ))}
            </div>
          )
        }
      </Loaded>
      <More pages={query} />
    </Page>
  );
}
