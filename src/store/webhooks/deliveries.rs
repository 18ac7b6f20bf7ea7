//! The newest deliveries of each webhook.

use burgee_core::webhooks::{Attempt, Delivery};

use crate::{
    limits::DELIVERIES_PER_WEBHOOK,
    model::{Id, to_json},
    store::{
        Statement, Store, StoreResult,
        statement::{json, sql},
    },
};

macro_rules! select_deliveries {
    ($rest:literal) => {
        concat!(
            "SELECT id, event, status, attempts, last_attempt FROM webhook_deliveries WHERE webhook_id = ?1 ",
            $rest
        )
    };
}

pub(super) fn select_pending(webhook_id: Id) -> Statement {
    sql!(select_deliveries!("AND status = 'pending'"), webhook_id)
}

impl Store {
    /// The pending one, and then the newest first.
    pub async fn deliveries(&self, webhook_id: Id, limit: usize) -> StoreResult<Vec<Delivery>> {
        self.all(sql!(
            select_deliveries!("ORDER BY status = 'pending' DESC, position DESC LIMIT ?2"),
            webhook_id,
            limit
        ))
        .await
    }

    pub async fn delivery(&self, webhook_id: Id, id: Id) -> StoreResult<Option<Delivery>> {
        self.one(sql!(select_deliveries!("AND id = ?2"), webhook_id, id)).await
    }
}

/// Also forgets the oldest, unless that is pending.
pub fn insert(webhook_id: Id, delivery: &Delivery) -> [Statement; 2] {
    [
        sql!(
            "INSERT INTO webhook_deliveries (webhook_id, id, event, status, attempts, last_attempt)
             VALUES (?1, ?2, ?3, ?4 ->> '$', ?5, ?6)",
            webhook_id,
            delivery.id,
            json(&delivery.event),
            json(&delivery.status),
            delivery.attempts,
            delivery.last_attempt.as_ref().map(to_json),
        ),
        sql!(
            "DELETE FROM webhook_deliveries WHERE status <> 'pending' AND position IN (
               SELECT position FROM webhook_deliveries WHERE webhook_id = ?1 ORDER BY position DESC LIMIT -1 OFFSET ?2)",
            webhook_id,
            DELIVERIES_PER_WEBHOOK
        ),
    ]
}

pub fn count_attempt(webhook_id: Id, id: Id) -> Statement {
    sql!(
        "UPDATE webhook_deliveries SET attempts = attempts + 1 WHERE webhook_id = ?1 AND id = ?2",
        webhook_id,
        id
    )
}

/// A failure changes the status only of a pending delivery, and only if it `is_last`.
pub fn record_attempt(webhook_id: Id, id: Id, attempt: &Attempt, is_last: bool) -> Statement {
    sql!(
        "UPDATE webhook_deliveries
         SET last_attempt = ?3, status = CASE WHEN ?4 THEN 'delivered' WHEN ?5 AND status = 'pending' THEN 'failed' ELSE status END
         WHERE webhook_id = ?1 AND id = ?2",
        webhook_id,
        id,
        json(attempt),
        attempt.has_succeeded(),
        is_last,
    )
}
