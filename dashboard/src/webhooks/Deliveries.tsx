import { api } from "../api/client";
import { useAction } from "../api/hooks";
import type { DeliveryStatus, Webhook, WebhookDelivery } from "../api/types";
import { capitalised, plural } from "../lib/format";
import { prettyJson } from "../lib/json";
import { Button, type ButtonProps, Copyable } from "../ui/controls";
import { type Closable, Confirm, Dialog, Opens } from "../ui/dialogs";
import { Badge, Loaded, raiseAlert, toast, type Tone, When } from "../ui/feedback";
import { Table } from "../ui/page";
import { pathOf, usePolled } from "./data";

const SHOWN_DELIVERIES = 100;
const TONES: Record<DeliveryStatus, Tone | undefined> = {
  pending: "warn",
  delivered: "good",
  failed: "bad",
  skipped: undefined,
};

/** Sends something now, and says how the receiver answered. */
export function SendButton({
  send,
  children,
  ...button
}: ButtonProps & { send: () => Promise<WebhookDelivery> }) {
  const { mutateAsync, isPending } = useAction(send);
  function report({ lastAttempt }: WebhookDelivery) {
    raiseAlert(lastAttempt?.error ? `Not delivered. ${lastAttempt.error}` : "");
    if (!lastAttempt?.error) toast("Delivered.");
  }
  const press = () => mutateAsync().then(report, (error: Error) => raiseAlert(error.message));
  return (
    <Button {...button} aria-disabled={isPending} onClick={() => isPending || press()}>
      {isPending ? "Sending…" : children}
    </Button>
  );
}

function Details({ delivery: { id, event }, onClose }: Closable & { delivery: WebhookDelivery }) {
  return (
    <Dialog wide title={event.data.title} onClose={onClose} footer={<Button onClick={onClose}>Close</Button>}>
      {event.data.summary.map((sentence, index) => (
        <p key={index}>{sentence}</p>
      ))}
      <p className="hint">
        Its <code>webhook-id</code> is <code>{id}</code>.
      </p>
      <Copyable label="the event" text={prettyJson(event)} />
    </Dialog>
  );
}

function DeliveryRow({ webhook, delivery }: { webhook: Webhook; delivery: WebhookDelivery }) {
  const { status, attempts, lastAttempt, event } = delivery;
  const path = { ...pathOf(webhook), deliveryId: delivery.id };
  return (
    <tr>
      <td>
        <div>{event.data.title}</div>
        <div className="hint">
          <code>{event.type}</code> · <When at={event.timestamp} />
        </div>
      </td>
      <td>
        <Badge tone={TONES[status]}>{capitalised(status)}</Badge>
        {lastAttempt?.error && <div className="hint">{lastAttempt.error}</div>}
        {attempts > 1 && <div className="hint">{plural(attempts, "attempt")}</div>}
      </td>
      <td className="actions">
        <Opens look="quiet" dialog={(close) => <Details delivery={delivery} onClose={close} />}>
          Details
        </Opens>
        <SendButton
          look="quiet"
          send={() =>
            api("POST /projects/{projectId}/webhooks/{webhookId}/deliveries/{deliveryId}/resend", path)
          }
        >
          Send again
        </SendButton>
        {status === "pending" && (
          <Confirm
            label="Skip"
            look="quiet"
            title="Skip this event?"
            verb="Skip it"
            done="Skipped."
            action={() =>
              api("POST /projects/{projectId}/webhooks/{webhookId}/deliveries/{deliveryId}/skip", path)
            }
          >
            <p>Later events stop waiting for it. You can still send it from this list.</p>
          </Confirm>
        )}
      </td>
    </tr>
  );
}

export function Deliveries({ webhook }: { webhook: Webhook }) {
  const query = usePolled("GET /projects/{projectId}/webhooks/{webhookId}/deliveries", {
    ...pathOf(webhook),
    query: { limit: SHOWN_DELIVERIES },
  });
  return (
    <Loaded query={query}>
      {(deliveries) =>
        deliveries.length === 0 ? (
          <p className="muted">Nothing has been sent yet. Send a test to try the address.</p>
        ) : (
          <Table label="Deliveries" columns={["Event", "Outcome", "Actions"]}>
            {deliveries.map((delivery) => (
              <DeliveryRow key={delivery.id} webhook={webhook} delivery={delivery} />
            ))}
          </Table>
        )
      }
    </Loaded>
  );
}
