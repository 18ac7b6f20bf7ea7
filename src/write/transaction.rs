//! Commits one batch exactly once, and spreads the word.

use std::{cell::Cell, rc::Rc};

use burgee_core::access::Principal;
use futures_util::future::{join_all, join4};

use crate::{
    edge,
    model::{AuditEntry, Comment, ExperimentRecord, FieldChanges, Id, Origin, Place, Timestamp, Topic},
    object_clients::{channels, channels::Notice, hub, people, scheduler, webhook_sender},
    platform::{clock, objects::is_overloaded},
    runtime::{self, Runtime},
    store::{
        Rows, Statement, StoreError, StoreResult, audit, publications, publications::PublicationStatus,
        webhooks::queue,
    },
};

/// Pauses between tries at telling an object. After the last, hubs, the scheduler and webhooks are left to the cron.
const RETRY_MS: [i64; 3] = [500, 2_000, 6_000];

#[derive(Clone)]
pub struct Author {
    pub principal: Principal,
    pub origin: Origin,
    pub comment: Option<Comment>,
    /// The workspace that they act in. The workspace flags' project has none of its own.
    pub workspace_id: Option<Id>,
    /// The audit entry's id, for a request that must not be applied twice.
    pub request_id: Option<Id>,
}

impl Author {
    pub fn system() -> Self {
        Self {
            principal: Principal::System,
            origin: Origin::default(),
            comment: None,
            workspace_id: None,
            request_id: None,
        }
    }

    pub(super) fn entry(
        &self,
        action: &str,
        place: &Place,
        changes: FieldChanges,
        now: Timestamp,
    ) -> AuditEntry {
        AuditEntry {
            seq: 0,
            id: self.request_id.unwrap_or_else(runtime::new_id),
            workspace_id: place.workspace_id.or(self.workspace_id),
            project_id: place.project_id,
            env_id: place.env_id,
            action: action.into(),
            actor: self.principal.actor(),
            metadata: self.origin.clone(),
            changes,
            comment: self.comment.clone(),
            item_count: 0,
            created_at: now,
            items: Vec::new(),
        }
    }
}

#[derive(Default)]
pub struct Transaction {
    pub(super) audit: Vec<AuditEntry>,
    pub(super) statements: Vec<Statement>,
    pub(super) topics: Vec<Topic>,
    pub(super) notices: Vec<Notice>,
    pub(super) wakes_scheduler: bool,
    pub(super) stopped_experiments: Vec<ExperimentRecord>,
    pub(super) wakes_rollout_watcher: bool,
}

impl Transaction {
    /// A change to anything but flags and segments.
    pub fn new(author: &Author, action: &str, place: &Place, changes: FieldChanges) -> Self {
        Self { audit: vec![author.entry(action, place, changes, runtime::now())], ..Self::default() }
    }

    pub fn with(mut self, statements: impl IntoIterator<Item = Statement>) -> Self {
        self.statements.extend(statements);
        self
    }

    /// Names what the edge must hear of.
    pub fn publishing(mut self, topics: impl IntoIterator<Item = Topic>) -> Self {
        self.topics.extend(topics);
        self
    }

    /// Sent to the workspace sockets after the commit.
    pub fn notifying(mut self, notice: Notice) -> Self {
        self.notices.push(notice);
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.audit.is_empty() && self.statements.is_empty() && self.notices.is_empty()
    }

    /// Gives where each published topic now stands.
    pub async fn commit(self, runtime: &Runtime) -> StoreResult<Vec<PublicationStatus>> {
        runtime.memory().make_essential();
        // A caller who hangs up must not leave a committed change for the cron to find.
        let outcome = Rc::new(Cell::new(None));
        let (rt, place) = (runtime.clone(), outcome.clone());
        runtime.finish(async move { place.set(Some(self.commit_and_spread(&rt).await)) }).await;
        outcome.take().unwrap_or_else(|| Err(StoreError::Unavailable("the commit was cut short".into())))
    }

    async fn commit_and_spread(mut self, runtime: &Runtime) -> StoreResult<Vec<PublicationStatus>> {
        let mut batch = std::mem::take(&mut self.statements);
        batch.extend(audit::insert(&self.audit));
        let project_id = self.audit.first().and_then(|entry| entry.project_id);
        let [mark_changed, select_statuses] = publications::mark_changed(&self.topics, runtime::now());
        let closing_reads = [select_statuses, queue::select_due(project_id)];
        batch.extend([mark_changed, queue::mark_due(project_id)]);
        batch.extend(closing_reads.clone());
        let mut rows = self.run_once(runtime, &batch, &closing_reads).await?;
        let (webhook_ids, statuses) = (rows.due_webhooks()?, rows.publication_statuses()?);
        for status in &statuses {
            edge::expect(status.topic, status.serial);
        }
        let stopped = std::mem::take(&mut self.stopped_experiments);
        self.spread(runtime, &statuses, webhook_ids);
        // Before the answer, so that nothing which its caller sends next can count.
        for ExperimentRecord { id, env_id, updated_at, .. } in stopped {
            if let Err(error) = people::end(runtime, env_id, id, updated_at.ms()).await {
                runtime.warn("people_unreachable", error.cause_or_sentence());
            }
        }
        Ok(statuses)
    }

    /// A batch that failed without a reason may have committed. Its audit entry tells, and being
    /// unique, keeps a second try from applying it twice.
    async fn run_once(
        &self,
        runtime: &Runtime,
        batch: &[Statement],
        closing_reads: &[Statement],
    ) -> StoreResult<Rows> {
        let store = runtime.store();
        let unclear = match store.batch(batch).await {
            Err(StoreError::Unavailable(cause)) => cause,
            result => return result,
        };
        let Some(entry) = self.audit.first() else { return Err(StoreError::Unavailable(unclear)) };
        runtime.warn("commit_unclear", unclear);
        match store.batch(batch).await {
            Err(_) if store.has_committed(entry.id).await? => store.read(closing_reads).await,
            result => result,
        }
    }

    fn spread(mut self, runtime: &Runtime, statuses: &[PublicationStatus], webhook_ids: Vec<Id>) {
        self.notices.extend(self.audit.first().map(|entry| Notice::Changed { project_id: entry.project_id }));
        let (rt, statuses) = (runtime.clone(), statuses.to_vec());
        runtime.defer(async move {
            let hubs = statuses.iter().map(|status| {
                tell_with_retries(&rt, "hub_unreachable", async || {
                    hub::changed(&rt, status.topic, status.serial).await
                })
            });
            let scheduler = async {
                if self.wakes_scheduler {
                    tell_with_retries(&rt, "scheduler_unreachable", async || scheduler::wake(&rt).await)
                        .await;
                }
                if self.wakes_rollout_watcher {
                    let wake = async || scheduler::wake_rollout_watcher(&rt).await;
                    tell_with_retries(&rt, "rollout_watcher_unreachable", wake).await;
                }
            };
            let channels = tell_with_retries(&rt, "channels_unreachable", async || {
                channels::post(&rt, &self.notices).await
            });
            let senders = webhook_ids.iter().map(|id| {
                tell_with_retries(&rt, "webhook_sender_unreachable", async || {
                    webhook_sender::wake(&rt, *id).await
                })
            });
            join4(join_all(hubs), scheduler, channels, join_all(senders)).await;
        });
    }
}

async fn tell_with_retries(runtime: &Runtime, failure: &str, tell: impl AsyncFn() -> worker::Result<()>) {
    let mut pauses = RETRY_MS.into_iter();
    while let Err(error) = tell().await {
        runtime.warn(failure, &error);
        match pauses.next() {
            Some(pause) if !is_overloaded(&error) => clock::sleep(pause).await,
            _ => return,
        }
    }
}
