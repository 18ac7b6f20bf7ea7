//! Moves one webhook along its project's audit trail.
//!
//! An entry becomes the webhook's pending delivery in the batch that moves its cursor, and stays so until an attempt's
//! success is stored. So a crash at any point repeats a delivery, and never loses one.

use burgee_core::webhooks::{Attempt, Delivery, EventContext, NextStep, Webhook, WebhookEvent};

use super::attempt;
use crate::{
    model::{Id, Place},
    platform::{clock, random},
    runtime::Runtime,
    store::{
        Statement, StoreResult,
        webhooks::{self, deliveries, queue, queue::QueueHead},
    },
    write::{Author, Transaction},
};

/// At most: four reads that may each be repeated, a write, and a commit whose answer is lost.
pub const QUERIES_PER_STEP: u32 = 15;

#[derive(Clone, Copy)]
pub enum QueueState {
    /// Another step may follow at once.
    Busy,
    WaitingUntil(i64),
    Idle,
    Deleted,
}

/// Makes at most one attempt. It fails with a conflict if an admin changes the webhook meanwhile.
pub async fn step(runtime: &Runtime, id: Id) -> StoreResult<QueueState> {
    let store = runtime.store();
    let Some(QueueHead { webhook, environments, pending, next_seq }) = store.queue_head(id).await? else {
        return Ok(QueueState::Deleted);
    };
    match webhook.due_ms {
        None => return Ok(QueueState::Idle),
        Some(due_ms) if clock::now_ms() < due_ms => return Ok(QueueState::WaitingUntil(due_ms)),
        Some(_) => {}
    }
    // Each attempt follows a write. A database that takes none would otherwise have one event sent without end.
    let delivery = match (pending, next_seq) {
        (Some(pending), _) if webhook.enabled => {
            store.batch(&[deliveries::count_attempt(id, pending.id)]).await?;
            Delivery { attempts: pending.attempts + 1, ..pending }
        }
        (None, Some(seq)) if webhook.enabled => {
            let Some(entry) = store.audit_entry(seq).await? else { return Ok(QueueState::Busy) };
            let proposal_id = entry.changes.get("proposalId").and_then(|note| note.to.as_str());
            let proposed = match proposal_id {
                Some(proposal_id) => store.proposal_summary(proposal_id).await?,
                None => Vec::new(),
            };
            let context = EventContext { webhook: &webhook, environments: &environments };
            let delivery = Delivery::pending(WebhookEvent::of(entry, proposed, &context));
            store.batch(&queue::enqueue(&webhook, seq, &delivery)).await?;
            delivery
        }
        _ => return store.batch(&queue::rest(id)).await.map(|_| QueueState::Busy),
    };
    let outcome = attempt(runtime, &webhook, &delivery.event).await;
    record(runtime, &webhook, &delivery, &outcome).await.map(|()| QueueState::Busy)
}

async fn record(
    runtime: &Runtime,
    webhook: &Webhook,
    delivery: &Delivery,
    outcome: &Attempt,
) -> StoreResult<()> {
    let [jitter] = random::bytes();
    let next = delivery.after(outcome, webhook.failing_since, jitter);
    if let Some(error) = &outcome.error {
        let event = if next == NextStep::GiveUp { "webhook_given_up" } else { "webhook_attempt_failed" };
        let cause = format!("{} (webhook {}, delivery {}): {error}", webhook.host, webhook.id, delivery.id);
        runtime.warn(event, cause);
    }
    let statements = queue::record(webhook, delivery.id, outcome, next);
    if next == NextStep::Pause {
        return pause(runtime, webhook, statements).await;
    }
    runtime.store().batch(&statements).await.map(drop)
}

/// It is a change like any other, so the project's other webhooks tell of it.
async fn pause(runtime: &Runtime, webhook: &Webhook, recording: Vec<Statement>) -> StoreResult<()> {
    let place = Place {
        workspace_id: webhook.workspace_id,
        project_id: Some(webhook.project_id),
        ..Place::default()
    };
    Transaction::new(&Author::system(), "webhook.disabled", &place, webhook.notes())
        .with(recording)
        .with(webhooks::update(&Webhook { enabled: false, ..webhook.clone() }))
        .commit(runtime)
        .await
        .map(drop)
}
