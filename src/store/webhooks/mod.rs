//! Webhooks as admins set them up. Their progress is in [`queue`], and what they sent in [`deliveries`].

/// The entries `a` that the webhook `w` has yet to queue. D1 commits one batch at a time, so an entry never appears
/// behind a cursor.
macro_rules! unqueued_entries {
    () => {
        concat!(
            " FROM audit a WHERE a.project_id = w.project_id AND a.seq > w.queued_seq",
            // It is not told of itself.
            " AND NOT (a.action LIKE 'webhook.%' AND w.id IS coalesce(a.changes ->> '$.id.to', a.changes ->> '$.id.from'))",
            // A family also takes what changed one of its kind by another way, such as a proposal or a promotion.
            " AND (w.events IS NULL OR EXISTS (
                SELECT 1 FROM json_each(w.events) wanted
                WHERE instr(replace(a.action, 'flag_scheduled', 'flag.scheduled') || '.', wanted.value || '.') = 1
                  OR EXISTS (SELECT 1 FROM audit_items i WHERE i.seq = a.seq AND i.space = wanted.value)
                  OR (wanted.value = 'metric' AND EXISTS (SELECT 1 FROM json_each(a.changes) WHERE key LIKE 'metrics.%'))
                  OR (wanted.value = 'rollout' AND a.changes -> '$.rolloutId' IS NOT NULL)
                  OR (wanted.value = 'experiment' AND a.action LIKE 'proposal.%'
                      AND a.changes ->> '$.status.to' IN ('draft', 'running', 'stopped'))))",
            // What all environments share concerns each of them, as does a document that adds or removes one.
            " AND (w.env_id IS NULL OR EXISTS (SELECT 1 FROM json_each(a.changes) WHERE key LIKE 'environments.%') OR CASE
                WHEN a.env_id IS NOT NULL THEN a.env_id = w.env_id
                WHEN a.item_count > 0 THEN EXISTS (
                  SELECT 1 FROM audit_items i WHERE i.seq = a.seq AND i.env_id IN ('', w.env_id))
                ELSE NOT EXISTS (
                  SELECT 1 FROM change_proposals p
                  WHERE p.id = a.changes ->> '$.proposalId.to' AND NOT instr(p.env_ids, w.env_id)) END) "
        )
    };
}

macro_rules! select_webhooks {
    ($rest:literal) => {
        concat!(
            "SELECT id, workspace_id, project_id, project_key, name, env_id, format, events,
                    iif(enabled, 'true', 'false') AS enabled, url, host, secrets, origin, revision, due_ms,
                    failing_since, created_at
             FROM webhooks ",
            $rest
        )
    };
}

pub mod deliveries;
pub mod queue;

use burgee_core::webhooks::{Attempt, Webhook};
use serde::Deserialize;

use super::{
    Statement, Store, StoreResult,
    statement::{abort_if, json, sql},
};
use crate::{
    limits::WEBHOOKS_PER_PROJECT,
    model::{Id, json_text, to_json},
};

/// Counting stops here, so that a list reads few rows.
const COUNTED_EVENTS: u32 = 1_000;

/// How a webhook is getting on.
#[derive(Default, Deserialize)]
pub struct WebhookProgress {
    pub waiting: u32,
    #[serde(deserialize_with = "json_text")]
    pub last_attempt: Option<Attempt>,
}

impl Store {
    /// Oldest first.
    pub async fn webhooks(&self, project_id: Id) -> StoreResult<Vec<(Webhook, WebhookProgress)>> {
        let reads = [
            sql!(select_webhooks!("WHERE project_id = ?1 ORDER BY created_at, id"), project_id),
            sql!(
                concat!(
                    "SELECT min(?2, (SELECT count(*) FROM (SELECT 1",
                    unqueued_entries!(),
                    "LIMIT ?2)) + (SELECT count(*) FROM webhook_deliveries WHERE webhook_id = w.id AND status = 'pending')
                       ) AS waiting,
                       (SELECT last_attempt FROM webhook_deliveries WHERE webhook_id = w.id
                        ORDER BY julianday(last_attempt ->> 'at') DESC LIMIT 1) AS last_attempt
                     FROM webhooks w WHERE project_id = ?1 ORDER BY created_at, id"
                ),
                project_id,
                COUNTED_EVENTS
            ),
        ];
        let mut rows = self.read(&reads).await?;
        let webhooks: Vec<Webhook> = rows.take()?;
        Ok(webhooks.into_iter().zip(rows.take()?).collect())
    }
}

/// Its cursor starts at the end of the trail.
pub fn insert(webhook: &Webhook) -> [Statement; 2] {
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM projects WHERE id = ?1) OR (SELECT count(*) FROM webhooks WHERE project_id = ?1) >= ?2",
            webhook.project_id,
            WEBHOOKS_PER_PROJECT
        ),
        sql!(
            "INSERT INTO webhooks (id, workspace_id, project_id, project_key, env_id, format, events, enabled, url, host,
                                   secrets, origin, created_at, name, revision, queued_seq)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, 0, (SELECT coalesce(max(seq), 0) FROM audit))",
            webhook.id,
            webhook.workspace_id,
            webhook.project_id,
            webhook.project_key.as_str(),
            webhook.env_id,
            webhook.format.as_str(),
            webhook.events.as_ref().map(to_json),
            webhook.enabled,
            webhook.url.as_str(),
            webhook.host.as_str(),
            json(&webhook.secrets),
            webhook.origin.as_str(),
            webhook.created_at,
            webhook.name.as_ref(),
        ),
    ]
}

/// Fails the batch if an admin has changed the webhook since it was read.
fn guard(webhook: &Webhook) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM webhooks WHERE id = ?1 AND revision = ?2)",
        webhook.id,
        webhook.revision
    )
}

/// What is waiting is then tried at once. A new address or a resumption also starts its three days afresh.
pub fn update(webhook: &Webhook) -> [Statement; 2] {
    [
        guard(webhook),
        sql!(
            "UPDATE webhooks SET env_id = ?2, events = ?3, enabled = ?4, url = ?5, host = ?6, secrets = ?7, origin = ?8,
               name = ?9, revision = revision + 1, due_ms = 0, failing_since = iif(enabled AND url = ?5, failing_since, NULL)
             WHERE id = ?1",
            webhook.id,
            webhook.env_id,
            webhook.events.as_ref().map(to_json),
            webhook.enabled,
            webhook.url.as_str(),
            webhook.host.as_str(),
            json(&webhook.secrets),
            webhook.origin.as_str(),
            webhook.name.as_ref(),
        ),
    ]
}

pub fn delete(webhook: &Webhook) -> [Statement; 2] {
    [guard(webhook), sql!("DELETE FROM webhooks WHERE id = ?1", webhook.id)]
}
