//! Builds what goes to KV, and tracks how far KV has got.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::value::RawValue;

use super::{
    Rows, Statement, Store, StoreError, StoreResult, credentials, experiments,
    history::{self, Entry},
    metrics, rollouts,
    statement::{json, sql},
    tenancy,
};
use crate::{
    model::{
        Access, Chunks, Content, Credential, Environment, EnvironmentContent, FORMAT, Id, Project,
        ProjectContent, Publication, PublishedExperiment, PublishedKey, PublishedStudy, Timestamp, Topic,
        Workspace, WorkspaceContent,
    },
    platform::clock,
};

/// A topic's newest serial in D1, and the one that has reached KV.
#[derive(Clone, Copy, Deserialize)]
pub struct PublicationStatus {
    pub topic: Topic,
    pub serial: u64,
    pub published_serial: u64,
    /// For an environment.
    pub version: Option<u64>,
    pub published_version: u64,
}

/// A topic's content, ready for KV.
pub struct BuiltPublication {
    pub serial: u64,
    pub text: String,
    /// The items that the newest version changed.
    pub last_changed: Vec<Id>,
    /// The experiments of an environment that still exists.
    pub experiments: Option<Vec<PublishedExperiment>>,
}

macro_rules! select_statuses {
    ($filter:literal) => {
        concat!(
            "SELECT p.topic, p.serial, p.published_serial, p.published_version, e.version FROM publications p
             LEFT JOIN environments e ON e.id = replace(p.topic, 'environment:', '') WHERE ",
            $filter
        )
    };
}

fn select_statuses(topics: &[Topic]) -> Statement {
    sql!(select_statuses!("p.topic IN (SELECT value FROM json_each(?1))"), json(topics))
}

/// Marks `topics` as changed. The second is a read, for [`Rows::publication_statuses`].
pub fn mark_changed(topics: &[Topic], now: Timestamp) -> [Statement; 2] {
    // Serials follow the clock so that they still rise after D1 is restored to an earlier time.
    let raise = sql!(
        "INSERT INTO publications (topic, serial) SELECT value, ?2 FROM json_each(?1) WHERE true
         ON CONFLICT DO UPDATE SET serial = max(serial + 1, excluded.serial)",
        json(topics),
        now.ms()
    );
    [raise, select_statuses(topics)]
}

impl Rows {
    pub fn publication_statuses(&mut self) -> StoreResult<Vec<PublicationStatus>> {
        self.take_last()
    }
}

fn published_key(credential: Credential) -> Option<PublishedKey> {
    let Access::Sdk { kind, .. } = credential.access else { return None };
    Some(PublishedKey { id: credential.id, hash: credential.hash, kind: kind.stored() })
}

impl Store {
    pub async fn publication_statuses(&self, topics: &[Topic]) -> StoreResult<Vec<PublicationStatus>> {
        self.all(select_statuses(topics)).await
    }

    /// Topics that KV is behind on. A random choice, so that one that keeps failing starves no other.
    pub async fn unpublished(&self, limit: usize) -> StoreResult<Vec<PublicationStatus>> {
        self.all(sql!(select_statuses!("p.serial > p.published_serial ORDER BY random() LIMIT ?1"), limit))
            .await
    }

    pub async fn mark_published(&self, topic: Topic, serial: u64, version: u64) -> StoreResult<()> {
        let update = sql!(
            "UPDATE publications SET published_serial = ?2, published_version = ?3
             WHERE topic = ?1 AND published_serial < ?2",
            topic.to_string(),
            serial,
            version
        );
        self.batch(&[update]).await.map(drop)
    }

    /// From one consistent read. `None` for a topic that never existed.
    pub async fn build_publication(&self, topic: Topic) -> StoreResult<Option<BuiltPublication>> {
        self.build_publication_up_to(topic, usize::MAX).await
    }

    /// The same, but a ruleset of more than `max_bytes` is not read, and gives [`StoreError::TooLargeToRead`].
    pub async fn build_publication_up_to(
        &self,
        topic: Topic,
        max_bytes: usize,
    ) -> StoreResult<Option<BuiltPublication>> {
        let mut reads = vec![select_statuses(&[topic])];
        reads.extend(match topic {
            Topic::Environment(id) => vec![
                sql!("SELECT 1 FROM environments WHERE id = ?1 AND ruleset_bytes > ?2", id, max_bytes),
                tenancy::select_environment(id),
                tenancy::select_project_of_environment(id),
                credentials::select_sdk_keys(id),
                experiments::select_of_environment(id),
                rollouts::select_studies(id, clock::now_ms()),
                metrics::select_of_environment(id),
                history::select_current_entries(id, max_bytes),
            ],
            Topic::Project(id) => vec![tenancy::select_project(id), tenancy::select_environments(id)],
            Topic::Workspace(id) => {
                vec![tenancy::select_workspace(id), credentials::select_of_workspace(id)]
            }
        });
        let mut rows = self.read(&reads).await?;
        let Some(PublicationStatus { serial, .. }) = rows.take_one()? else { return Ok(None) };
        let (content, last_changed) = match topic {
            Topic::Environment(_) => self.environment_content(rows).await?,
            Topic::Project(_) => (project_content(rows)?, Vec::new()),
            Topic::Workspace(_) => (workspace_content(rows)?, Vec::new()),
        };
        let (experiments, ruleset_bytes) = match &content {
            Content::Environment(environment) => {
                (Some(environment.experiments.clone()), environment.ruleset.get().len())
            }
            _ => (None, 0),
        };
        // With room for the rest, so that the buffer of a large ruleset does not double.
        let mut json = Vec::with_capacity(ruleset_bytes + ruleset_bytes / 8);
        serde_json::to_writer(&mut json, &Publication { format: FORMAT, serial, content })?;
        json.shrink_to_fit();
        let text = String::from_utf8(json)?;
        Ok(Some(BuiltPublication { serial, text, last_changed, experiments }))
    }

    async fn environment_content(&self, mut rows: Rows) -> StoreResult<(Content<Box<RawValue>>, Vec<Id>)> {
        if rows.take_one::<IgnoredAny>()?.is_some() {
            return Err(StoreError::TooLargeToRead);
        }
        let (Some(environment), Some(project)) =
            (rows.take_one::<Environment>()?, rows.take_one::<Project>()?)
        else {
            return Ok((Content::Deleted, Vec::new()));
        };
        let keys = credentials::take(&mut rows)?.into_iter().filter_map(published_key).collect();
        let experiments = experiments::take(&mut rows)?;
        let mut studies: Vec<_> = experiments.iter().filter_map(PublishedStudy::of_experiment).collect();
        studies.retain(|study| study.takes_events(clock::now_ms()));
        studies.extend(rollouts::take_studies(&mut rows)?);
        let metrics = metrics::take_definitions(&mut rows)?;
        let entries: Vec<Entry> = rows.take()?;
        let last_changed =
            entries.iter().filter(|e| e.version == environment.version).map(|e| e.item_id).collect();
        let content = EnvironmentContent {
            id: environment.id,
            key: environment.key.to_string(),
            project_id: project.id,
            workspace_id: project.workspace_id,
            version: environment.version,
            keys,
            experiments: experiments.into_iter().map(Into::into).collect(),
            metrics,
            studies,
            ruleset: RawValue::from_string(self.ruleset_json(project.id, &entries, &Chunks::new()).await?)?,
        };
        Ok((Content::Environment(content), last_changed))
    }
}

fn project_content<R>(mut rows: Rows) -> StoreResult<Content<R>> {
    let Some(Project { workspace_id, .. }) = rows.take_one()? else { return Ok(Content::Deleted) };
    let environments = rows.take::<Environment>()?.into_iter().map(|e| (e.key.to_string(), e.id)).collect();
    Ok(Content::Project(ProjectContent { workspace_id, environments }))
}

fn workspace_content<R>(mut rows: Rows) -> StoreResult<Content<R>> {
    let Some(Workspace { strict_rate_limit, require_sso, .. }) = rows.take_one()? else {
        return Ok(Content::Deleted);
    };
    let mut credentials = credentials::take(&mut rows)?;
    // Leaving members' tokens out is how the edge comes to refuse them.
    credentials.retain(|credential| !(require_sso && matches!(credential.access, Access::Member { .. })));
    Ok(Content::Workspace(WorkspaceContent { strict_rate_limit, credentials }))
}
