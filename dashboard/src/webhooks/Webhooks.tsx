import { Plus, Webhook as WebhookIcon } from "lucide-react";
import { Link, useNavigate } from "react-router";
import type { Webhook } from "../api/types";
import { useProject } from "../app/scope";
import { count } from "../lib/format";
import { Opens } from "../ui/dialogs";
import { Badge, Empty, Loaded, When } from "../ui/feedback";
import { Page, Table } from "../ui/page";
import { kindOf, useCoverage, usePolled } from "./data";
import { NewWebhook } from "./WebhookDialog";

function Health({ webhook: { enabled, failingSince, lastAttempt } }: { webhook: Webhook }) {
  if (!enabled) return <Badge tone="warn">Paused</Badge>;
  if (failingSince || lastAttempt?.error) return <Badge tone="bad">Failing</Badge>;
  return lastAttempt ? <Badge tone="good">Working</Badge> : <Badge>Nothing sent yet</Badge>;
}

function WebhookRow({ webhook }: { webhook: Webhook }) {
  const { path } = useProject();
  const { id, name, host, waiting, lastAttempt } = webhook;
  return (
    <tr>
      <td>
        <Link className="name" to={path("webhooks", id)}>
          {name ?? host}
        </Link>
        <div className="hint">{kindOf(webhook)}</div>
      </td>
      <td>{useCoverage(webhook)}</td>
      <td>
        <Health webhook={webhook} />
        {waiting > 0 && <div className="hint">{count(waiting)} waiting</div>}
      </td>
      <td>{lastAttempt ? <When at={lastAttempt.at} /> : "Never"}</td>
    </tr>
  );
}

export function Webhooks() {
  const { projectId, path } = useProject();
  const navigate = useNavigate();
  const query = usePolled("GET /projects/{projectId}/webhooks", { projectId });
  const create = (
    <Opens
      look="primary"
      icon={Plus}
      dialog={(close) => <NewWebhook onClose={close} onCreated={(id) => navigate(path("webhooks", id))} />}
    >
      New webhook
    </Opens>
  );
  return (
    <Page
      title="Webhooks"
      about="Tell a Slack channel or your own server what happens in this project."
      actions={create}
    >
      <Loaded query={query}>
        {(webhooks) =>
          webhooks.length === 0 ? (
            <Empty icon={WebhookIcon} title="No webhooks yet">
              Each message says who changed what, where and why, and links back here.
            </Empty>
          ) : (
            <Table label="Webhooks" columns={["Goes to", "Tells of", "Status", "Last sent"]}>
              {webhooks.map((webhook) => (
                <WebhookRow key={webhook.id} webhook={webhook} />
              ))}
            </Table>
          )
        }
      </Loaded>
    </Page>
  );
}
