import { useQuery } from "@tanstack/react-query";
import { Fragment } from "react";
import { Link, Outlet, useParams } from "react-router";
import { useProject } from "../app/scope";
import { WaitingChanges } from "../proposals/ProposalCard";
import { Badge, Loaded, Notice } from "../ui/feedback";
import { Page, Tabs } from "../ui/page";
import { flagQuery, type OpenFlag } from "./data";
import { staleReason, useStaleFlags } from "./staleness";
import { Switches } from "./Switches";

function About({ flag }: { flag: OpenFlag }) {
  const { path } = useProject();
  return (
    <>
      <div className="row">
        <code className="key">{flag.key}</code>
        <Badge>
          {flag.type === "json" ? "JSON" : flag.type} {flag.kind}
        </Badge>
        {flag.clientVisible && <Badge>Visible to clients</Badge>}
        {flag.tags.map((tag) => (
          <Link key={tag} className="tag" to={`${path("flags")}?${new URLSearchParams({ tag })}`}>
            {tag}
          </Link>
        ))}
      </div>
      {flag.description && <p>{flag.description}</p>}
    </>
  );
}

function Staleness({ flag }: { flag: OpenFlag }) {
  const stale = useStaleFlags().get(flag.id);
  if (!stale) return null;
  return (
    <Notice tone="warn">
      <b>This {flag.kind} looks stale.</b> {staleReason(stale)} If the code no longer needs it, archive it
      under Settings.
    </Notice>
  );
}

export function FlagPage() {
  const { key = "" } = useParams();
  const { envId, path } = useProject();
  const query = useQuery(flagQuery(envId, key));
  const tab = (name: string): [string, string] => [path("flags", key, name.toLowerCase()), name];

  return (
    <Page
      title={query.data?.name ?? key}
      parent={{ to: path("flags"), label: "Flags and configs" }}
      about={query.data && <About flag={query.data} />}
    >
      <Loaded query={query}>
        {(flag) => (
          // Neither a draft nor an open question about a switch may carry over to another flag.
          <Fragment key={flag.id}>
            {flag.status === "archived" ? (
              <Notice tone="warn">
                This {flag.kind} is archived, so apps do not find it and use the default in their own code. It
                can be restored under Settings.
              </Notice>
            ) : (
              <div className="stack">
                <Switches flag={flag} />
                <Staleness flag={flag} />
              </div>
            )}
            <WaitingChanges type="flag" itemKey={flag.key} />
            <Tabs
              tabs={[
                [path("flags", key), "Targeting"],
                ...["Explain", "Analytics", "Rollouts", "Experiments", "History", "Settings"].map(tab),
              ]}
            />
            <Outlet context={flag} />
          </Fragment>
        )}
      </Loaded>
    </Page>
  );
}
