//! Each webhook's place in the audit trail, and when it next has work.

use burgee_core::webhooks::{Attempt, Delivery, NextStep, Webhook};
use serde::Deserialize;

use super::{deliveries, guard};
use crate::{
    model::{Environment, Id, Timestamp},
    store::{
        Rows, Statement, Store, StoreResult,
        statement::{abort_if, sql},
        tenancy,
    },
};

/// What a webhook's sender needs for its next step, from one consistent read.
pub struct QueueHead {
    pub webhook: Webhook,
    pub environments: Vec<Environment>,
    pub pending: Option<Delivery>,
    /// The next audit entry that it wants.
    pub next_seq: Option<u64>,
}

#[derive(Deserialize)]
struct WebhookIdRow {
    id: Id,
}

/// For the batch that writes an audit entry of the project. One that waits to retry keeps its time.
/// A paused one has work only if it has outlived its subject.
pub fn mark_due(project_id: Option<Id>) -> Statement {
    sql!(
        "UPDATE webhooks SET due_ms = 0 WHERE project_id = ?1 AND due_ms IS NULL
           AND (enabled OR NOT EXISTS (SELECT 1 FROM projects WHERE id = ?1)
                OR (env_id IS NOT NULL AND NOT EXISTS (SELECT 1 FROM environments e WHERE e.id = webhooks.env_id)))",
        project_id
    )
}

/// For [`Rows::due_webhooks`].
pub fn select_due(project_id: Option<Id>) -> Statement {
    sql!("SELECT id FROM webhooks WHERE project_id = ?1 AND +due_ms = 0", project_id)
}

impl Rows {
    /// Takes the last statement's rows.
    pub fn due_webhooks(&mut self) -> StoreResult<Vec<Id>> {
        Ok(self.take_last::<WebhookIdRow>()?.into_iter().map(|row| row.id).collect())
    }
}

impl Store {
    /// Of every project. A random choice, so that slow ones starve no other.
    pub async fn due_webhooks(&self, now: Timestamp, limit: usize) -> StoreResult<Vec<Id>> {
        let select =
            sql!("SELECT id FROM webhooks WHERE due_ms <= ?1 ORDER BY random() LIMIT ?2", now.ms(), limit);
        self.read(&[select]).await?.due_webhooks()
    }

    /// `None` once the webhook is deleted.
    pub async fn queue_head(&self, id: Id) -> StoreResult<Option<QueueHead>> {
        #[derive(Deserialize)]
        struct NextEntryRow {
            seq: Option<u64>,
        }
        let reads = [
            sql!(select_webhooks!("WHERE id = ?1"), id),
            tenancy::select_environments_of_webhook(id),
            deliveries::select_pending(id),
            sql!(
                concat!(
                    "SELECT (SELECT a.seq",
                    unqueued_entries!(),
                    "ORDER BY a.seq LIMIT 1) AS seq FROM webhooks w WHERE id = ?1"
                ),
                id
            ),
        ];
        let mut rows = self.read(&reads).await?;
        let Some(webhook) = rows.take_one()? else { return Ok(None) };
        let (environments, pending) = (rows.take()?, rows.take_one()?);
        let next_seq = rows.take_one::<NextEntryRow>()?.and_then(|row| row.seq);
        Ok(Some(QueueHead { webhook, environments, pending, next_seq }))
    }
}

/// Makes the entry at `seq` the pending delivery.
pub fn enqueue(webhook: &Webhook, seq: u64, delivery: &Delivery) -> Vec<Statement> {
    let mut statements = vec![
        guard(webhook),
        abort_if!("lost_race", "(SELECT queued_seq FROM webhooks WHERE id = ?1) >= ?2", webhook.id, seq),
        sql!("UPDATE webhooks SET queued_seq = ?2 WHERE id = ?1", webhook.id, seq),
    ];
    statements.extend(deliveries::insert(webhook.id, delivery));
    statements
}

/// Stores an attempt of the sender's. If an admin has changed the webhook meanwhile, it stays due at once.
pub fn record(webhook: &Webhook, delivery_id: Id, attempt: &Attempt, next: NextStep) -> Vec<Statement> {
    let due_ms = if let NextStep::RetryAt(at_ms) = next { at_ms } else { 0 };
    let failing_since = webhook.failing_since.or(Some(attempt.at)).filter(|_| !attempt.has_succeeded());
    vec![
        sql!(
            "UPDATE webhooks SET due_ms = ?3, failing_since = ?4
             WHERE id = ?1 AND revision = ?2 AND (due_ms IS NOT ?3 OR failing_since IS NOT ?4)
               AND EXISTS (SELECT 1 FROM webhook_deliveries WHERE webhook_id = ?1 AND id = ?5 AND status = 'pending')",
            webhook.id,
            webhook.revision,
            due_ms,
            failing_since,
            delivery_id,
        ),
        deliveries::record_attempt(webhook.id, delivery_id, attempt, next == NextStep::GiveUp),
    ]
}

/// Lets a webhook rest if it is paused or has nothing to send, and then deletes it if it has outlived its subject.
/// The statement looks for work itself, so a change that commits at the same moment is not missed.
pub fn rest(id: Id) -> [Statement; 2] {
    [
        sql!(
            concat!(
                "UPDATE webhooks AS w
                 SET due_ms = NULL, queued_seq = iif(enabled, max(queued_seq, (SELECT coalesce(max(seq), 0) FROM audit)), queued_seq)
                 WHERE id = ?1 AND (NOT enabled OR (
                   NOT EXISTS (SELECT 1 FROM webhook_deliveries WHERE webhook_id = ?1 AND status = 'pending')
                   AND NOT EXISTS (SELECT 1",
                unqueued_entries!(),
                ")))"
            ),
            id
        ),
        sql!(
            "DELETE FROM webhooks WHERE id = ?1 AND due_ms IS NULL
               AND (NOT EXISTS (SELECT 1 FROM projects p WHERE p.id = webhooks.project_id)
                    OR (env_id IS NOT NULL AND NOT EXISTS (SELECT 1 FROM environments e WHERE e.id = webhooks.env_id)))",
            id
        ),
    ]
}

/// For a receiver that has just been seen to work: what is waiting need not sit out its pause.
pub fn retry_now(id: Id) -> Statement {
    sql!("UPDATE webhooks SET due_ms = iif(due_ms IS NULL, NULL, 0), failing_since = NULL WHERE id = ?1", id)
}

/// Skips the pending delivery, which must be this one.
pub fn skip(webhook: &Webhook, delivery_id: Id) -> Vec<Statement> {
    let is_pending = abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM webhook_deliveries WHERE webhook_id = ?1 AND id = ?2 AND status = 'pending')",
        webhook.id,
        delivery_id
    );
    [is_pending].into_iter().chain(skip_pending(webhook)).collect()
}

/// Skips all that is waiting.
pub fn skip_all(webhook: &Webhook) -> Vec<Statement> {
    let to_the_end =
        sql!("UPDATE webhooks SET queued_seq = (SELECT max(seq) FROM audit) WHERE id = ?1", webhook.id);
    skip_pending(webhook).into_iter().chain([to_the_end]).collect()
}

fn skip_pending(webhook: &Webhook) -> [Statement; 3] {
    [
        guard(webhook),
        sql!(
            "UPDATE webhook_deliveries SET status = 'skipped' WHERE webhook_id = ?1 AND status = 'pending'",
            webhook.id
        ),
        sql!(
            "UPDATE webhooks SET revision = revision + 1, due_ms = 0, failing_since = NULL WHERE id = ?1",
            webhook.id
        ),
    ]
}
