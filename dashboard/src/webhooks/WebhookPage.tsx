import { Send } from "lucide-react";
import { useNavigate, useParams } from "react-router";
import { api } from "../api/client";
import type { Webhook } from "../api/types";
import { useProject } from "../app/scope";
import { dateTime, plural } from "../lib/format";
import { Confirm, Opens } from "../ui/dialogs";
import { Loaded, Notice } from "../ui/feedback";
import { Page, Section } from "../ui/page";
import { kindOf, pathOf, useCoverage, usePolled } from "./data";
import { Deliveries, SendButton } from "./Deliveries";
import { EditWebhook, RotateSecret } from "./WebhookDialog";

/** Why events are not going out, if they are not. */
function Holdup({ webhook }: { webhook: Webhook }) {
  const { enabled, waiting, failingSince, nextAttemptAt, lastAttempt } = webhook;
  if (enabled && !failingSince) return null;
  const skipAll = waiting > 0 && (
    <Confirm
      label="Skip all"
      danger
      title="Skip every waiting event?"
      verb="Skip them"
      done="Skipped."
      action={() => api("DELETE /projects/{projectId}/webhooks/{webhookId}/backlog", pathOf(webhook))}
    >
      <p>They will never be sent to this webhook. The audit log keeps them.</p>
    </Confirm>
  );
  return (
    <Notice tone="warn" action={skipAll}>
      {enabled ? `Failing since ${dateTime(failingSince!)}` : "Paused"}, with {plural(waiting, "event")}{" "}
      waiting. {lastAttempt?.error}{" "}
      {enabled && nextAttemptAt && `The next try is at ${dateTime(nextAttemptAt)}.`}
    </Notice>
  );
}

function Actions({ webhook }: { webhook: Webhook }) {
  const { path } = useProject();
  const navigate = useNavigate();
  const { enabled, host } = webhook;
  const verb = enabled ? "Pause" : "Resume";
  return (
    <>
      <SendButton
        look="primary"
        icon={Send}
        send={() => api("POST /projects/{projectId}/webhooks/{webhookId}/test", pathOf(webhook))}
      >
        Send a test
      </SendButton>
      <Opens dialog={(close) => <EditWebhook webhook={webhook} onClose={close} />}>Edit</Opens>
      {webhook.format === "json" && (
        <Opens dialog={(close) => <RotateSecret webhook={webhook} onClose={close} />}>New secret</Opens>
      )}
      <Confirm
        key={verb}
        label={verb}
        title={`${verb} the webhook?`}
        verb={verb}
        action={() =>
          api("PATCH /projects/{projectId}/webhooks/{webhookId}", {
            ...pathOf(webhook),
            body: { enabled: !enabled },
          })
        }
      >
        <p>
          {enabled
            ? "Events wait until you resume it."
            : "The events that have waited are sent first, in order."}
        </p>
      </Confirm>
      <Confirm
        label="Delete"
        danger
        title={`Delete the webhook to ${host}?`}
        verb="Delete"
        done="Deleted."
        action={() => api("DELETE /projects/{projectId}/webhooks/{webhookId}", pathOf(webhook))}
        onDone={() => navigate(path("webhooks"))}
      >
        <p>Anything that is waiting is never sent. This cannot be undone.</p>
      </Confirm>
    </>
  );
}

function Overview({ webhook }: { webhook: Webhook }) {
  const { path } = useProject();
  const { name, host, oldSecretsExpireAt } = webhook;
  return (
    <Page
      title={name ?? host}
      parent={{ to: path("webhooks"), label: "Webhooks" }}
      about={`${kindOf(webhook)}. ${useCoverage(webhook)}.`}
      actions={<Actions webhook={webhook} />}
    >
      <Holdup webhook={webhook} />
      {oldSecretsExpireAt && (
        <Notice tone="accent">The old secret also signs until {dateTime(oldSecretsExpireAt)}.</Notice>
      )}
      <Section
        title="Recent deliveries"
        about="Events go out in order, so one that fails holds up those after it."
      >
        <Deliveries webhook={webhook} />
      </Section>
    </Page>
  );
}

export function WebhookPage() {
  const { projectId } = useProject();
  const query = usePolled("GET /projects/{projectId}/webhooks/{webhookId}", {
    projectId,
    webhookId: useParams().webhookId!,
  });
  return <Loaded query={query}>{(webhook) => <Overview webhook={webhook} />}</Loaded>;
}
