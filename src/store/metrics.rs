//! Metrics' definitions, and the studies that measure them.

use std::collections::BTreeMap;

use burgee_engine::Key;
use serde::Deserialize;

use super::{
    Rows, Statement, Store, StoreResult,
    statement::{json, sql},
};
use crate::model::{Id, Metric, MetricRecord, MetricUse, Timestamp, json_text};

pub(super) fn select_of_project(project_id: Id) -> [Statement; 2] {
    let metrics = sql!(
        "SELECT project_id, definition, created_at, updated_at FROM metrics WHERE project_id = ?1",
        project_id
    );
    let uses = sql!(
        "SELECT 'experiment' AS noun, i.key AS flag_key, e.key AS environment, d.metrics
         FROM environments e CROSS JOIN experiments x ON x.env_id = e.id CROSS JOIN items i ON i.id = x.flag_id
         CROSS JOIN experiment_details d ON d.experiment_id = x.id
         WHERE e.project_id = ?1 AND x.status = 'running' AND d.metrics <> '[]'
         UNION ALL
         SELECT 'rollout', i.key, e.key, r.guards
         FROM environments e CROSS JOIN rollouts r ON r.env_id = e.id CROSS JOIN items i ON i.id = r.flag_id
         WHERE e.project_id = ?1 AND r.ended_at IS NULL",
        project_id
    );
    [metrics, uses]
}

/// The rows of [`select_of_project`].
pub(super) fn take_records(rows: &mut Rows) -> StoreResult<BTreeMap<Key, MetricRecord>> {
    #[derive(Deserialize)]
    struct MetricRow {
        project_id: Id,
        #[serde(deserialize_with = "json_text")]
        definition: Metric,
        created_at: Timestamp,
        updated_at: Timestamp,
    }
    #[derive(Deserialize)]
    struct UseRow {
        #[serde(flatten)]
        user: MetricUse,
        #[serde(deserialize_with = "json_text")]
        metrics: Vec<Key>,
    }
    let (metrics, uses) = (rows.take::<MetricRow>()?, rows.take::<UseRow>()?);
    let record = |MetricRow { project_id, definition: metric, created_at, updated_at }| {
        let used_by =
            uses.iter().filter(|row| row.metrics.contains(&metric.key)).map(|row| row.user.clone()).collect();
        (metric.key.clone(), MetricRecord { metric, project_id, used_by, created_at, updated_at })
    };
    Ok(metrics.into_iter().map(record).collect())
}

pub(super) fn select_of_environment(env_id: Id) -> Statement {
    sql!(
        "SELECT definition FROM metrics WHERE project_id = (SELECT project_id FROM environments WHERE id = ?1)",
        env_id
    )
}

/// The rows of [`select_of_environment`].
pub(super) fn take_definitions(rows: &mut Rows) -> StoreResult<Vec<Metric>> {
    #[derive(Deserialize)]
    struct DefinitionRow {
        #[serde(deserialize_with = "json_text")]
        definition: Metric,
    }
    Ok(rows.take::<DefinitionRow>()?.into_iter().map(|row| row.definition).collect())
}

pub fn put(project_id: Id, metric: &Metric, now: Timestamp) -> Statement {
    sql!(
        "INSERT INTO metrics (project_id, key, definition, created_at, updated_at) VALUES (?1, ?2, ?3, ?4, ?4)
         ON CONFLICT DO UPDATE SET definition = ?3, updated_at = ?4",
        project_id,
        &metric.key,
        json(metric),
        now
    )
}

pub fn delete(project_id: Id, key: &Key) -> Statement {
    sql!("DELETE FROM metrics WHERE project_id = ?1 AND key = ?2", project_id, key)
}

impl Store {
    /// When each of these studies ended, if it has. One that is missing has been deleted, and its people are erased.
    pub async fn study_ends(&self, ids: &[Id]) -> StoreResult<BTreeMap<Id, Option<Timestamp>>> {
        #[derive(Deserialize)]
        struct EndRow {
            id: Id,
            ended_at: Option<Timestamp>,
        }
        let select = sql!(
            "SELECT id, stopped_at AS ended_at FROM experiments WHERE id IN (SELECT value FROM json_each(?1))
             UNION ALL SELECT id, ended_at FROM rollouts WHERE id IN (SELECT value FROM json_each(?1))",
            json(ids)
        );
        Ok(self.all::<EndRow>(select).await?.into_iter().map(|row| (row.id, row.ended_at)).collect())
    }
}
