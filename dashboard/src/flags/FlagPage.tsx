import { useQuery } from "@tanstack/react-query";
import { Fragment } from "react";
import { Outlet, useParams } from "react-router";
import { useProject } from "../app/scope";
import { Badge, Loaded, Notice } from "../ui/feedback";
import { Page, Tabs } from "../ui/page";
import { flagQuery, type OpenFlag } from "./data";
import { Switches } from "./Switches";

function About({ flag }: { flag: OpenFlag }) {
  return (
    <>
      <div className="row">
        <code className="key">{flag.key}</code>
        <Badge>
          {flag.type} {flag.kind}
        </Badge>
        {flag.clientVisible && <Badge>Visible to clients</Badge>}
        {flag.tags.map((tag) => (
          <span key={tag} className="tag">
            {tag}
          </span>
        ))}
      </div>
      {flag.description && <p>{flag.description}</p>}
    </>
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
                This {flag.kind} is archived, so SDKs do not find it. It can be restored under Settings.
              </Notice>
            ) : (
              <Switches flag={flag} />
            )}
            <Tabs
              tabs={[
                [path("flags", key), "Targeting"],
                ...["Explain", "Analytics", "Experiments", "History", "Settings"].map(tab),
              ]}
            />
            <Outlet context={flag} />
          </Fragment>
        )}
      </Loaded>
    </Page>
  );
}
