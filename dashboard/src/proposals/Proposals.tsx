import { GitPullRequestArrow } from "lucide-react";
import { usePages } from "../api/hooks";
import type { ProposalStatus } from "../api/types";
import { useProject } from "../app/scope";
import { words } from "../lib/format";
import { useSearchParam } from "../lib/hooks";
import { Select } from "../ui/controls";
import { Empty, Loaded } from "../ui/feedback";
import { More, Page } from "../ui/page";
import { ProposalCards } from "./ProposalCard";

const STATUSES: ProposalStatus[] = ["pending", "applied", "failed", "rejected", "cancelled", "expired"];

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
      about="Changes that wait for review or for their time, in every environment."
      actions={filter}
    >
      <Loaded query={query}>
        {(pages) =>
          pages[0].length === 0 ? (
            <Empty icon={GitPullRequestArrow} title={`No ${status} proposals`}>
              A change waits here when it is sent for review, is scheduled, or reaches a protected
              environment.
            </Empty>
          ) : (
            <div className="stack">
              <ProposalCards proposals={pages.flat()} />
            </div>
          )
        }
      </Loaded>
      <More pages={query} />
    </Page>
  );
}
