//! Experiments' definitions. Their people and totals are in the `People` objects.

use serde::Deserialize;

use super::{
    Rows, Statement, Store, StoreResult,
    statement::{abort_if, json, sql},
};
use crate::model::{ExperimentRecord, Id, Timestamp, json_text};

macro_rules! select_experiments {
    ($filter:literal) => {
        concat!(
            "SELECT json_object(
               'id', x.id, 'flag_id', x.flag_id, 'flag_key', i.key, 'env_id', x.env_id, 'environment', e.key,
               'name', x.name, 'variants', json(x.variants), 'metrics', json(coalesce(d.metrics, '[]')),
               'measured', json(coalesce(d.measured, '[]')), 'status', x.status, 'revision', x.revision,
               'started_at', x.started_at, 'stopped_at', x.stopped_at, 'created_at', x.created_at,
               'updated_at', x.updated_at) AS experiment
             FROM experiments x LEFT JOIN experiment_details d ON d.experiment_id = x.id
             CROSS JOIN items i ON i.id = x.flag_id CROSS JOIN environments e ON e.id = x.env_id WHERE ",
            $filter,
            " ORDER BY x.created_at DESC, x.id"
        )
    };
}

pub(super) fn select_of_environment(env_id: Id) -> Statement {
    sql!(select_experiments!("x.env_id = ?1"), env_id)
}

pub(super) fn take(rows: &mut Rows) -> StoreResult<Vec<ExperimentRecord>> {
    #[derive(Deserialize)]
    struct ExperimentRow {
        #[serde(deserialize_with = "json_text")]
        experiment: ExperimentRecord,
    }
    Ok(rows.take::<ExperimentRow>()?.into_iter().map(|row| row.experiment).collect())
}

impl Store {
    async fn experiments(&self, select: Statement) -> StoreResult<Vec<ExperimentRecord>> {
        take(&mut self.read(&[select]).await?)
    }

    pub async fn experiment(&self, id: Id) -> StoreResult<Option<ExperimentRecord>> {
        Ok(self.experiments(sql!(select_experiments!("x.id = ?1"), id)).await?.pop())
    }

    /// A random choice of those that have no recorded result, and are running or have lately stopped.
    pub async fn undecided_experiments(
        &self,
        stopped_since: Timestamp,
        limit: usize,
    ) -> StoreResult<Vec<ExperimentRecord>> {
        self.experiments(sql!(
            select_experiments!(
                "x.id IN (SELECT id FROM (
                   SELECT id FROM experiments WHERE started_at IS NOT NULL AND stopped_at IS NULL
                   UNION ALL
                   SELECT id FROM experiments WHERE started_at IS NOT NULL AND stopped_at > ?1)
                 LEFT JOIN experiment_details ON experiment_id = id WHERE decided_at IS NULL
                 ORDER BY random() LIMIT ?2)"
            ),
            stopped_since,
            limit
        ))
        .await
    }

    /// Newest first.
    pub async fn experiments_of_flag(&self, flag_id: Id) -> StoreResult<Vec<ExperimentRecord>> {
        self.experiments(sql!(select_experiments!("x.flag_id = ?1"), flag_id)).await
    }

    /// Newest first.
    pub async fn experiments_of_project(&self, project_id: Id) -> StoreResult<Vec<ExperimentRecord>> {
        self.experiments(sql!(
            select_experiments!("x.env_id IN (SELECT id FROM environments WHERE project_id = ?1)"),
            project_id
        ))
        .await
    }
}

/// Fails the batch unless the experiment is still as it was read.
pub fn guard(experiment: &ExperimentRecord) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM experiments WHERE id = ?1 AND revision = ?2)",
        experiment.id,
        experiment.revision
    )
}

pub fn put(experiment: &ExperimentRecord) -> [Statement; 2] {
    let row = sql!(
        "INSERT INTO experiments
           (id, flag_id, env_id, name, variants, status, revision, started_at, stopped_at, created_at, updated_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, 1, ?7, ?8, ?9, ?10)
         ON CONFLICT (id) DO UPDATE SET name = ?4, variants = ?5, status = ?6, revision = revision + 1,
           started_at = ?7, stopped_at = ?8, updated_at = ?10",
        experiment.id,
        experiment.flag_id,
        experiment.env_id,
        &experiment.name,
        json(&experiment.variants),
        experiment.status.as_str(),
        experiment.started_at,
        experiment.stopped_at,
        experiment.created_at,
        experiment.updated_at,
    );
    let details = sql!(
        "INSERT INTO experiment_details (experiment_id, metrics, measured) VALUES (?1, ?2, ?3)
         ON CONFLICT DO UPDATE SET metrics = ?2, measured = ?3",
        experiment.id,
        json(&experiment.metrics),
        json(&experiment.measured),
    );
    [row, details]
}

/// Fails the batch if its result has been recorded already.
pub fn mark_decided(id: Id, now: Timestamp) -> [Statement; 2] {
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM experiments LEFT JOIN experiment_details ON experiment_id = id
                         WHERE id = ?1 AND decided_at IS NULL)",
            id
        ),
        sql!(
            "INSERT INTO experiment_details (experiment_id, decided_at) VALUES (?1, ?2)
             ON CONFLICT DO UPDATE SET decided_at = ?2",
            id,
            now
        ),
    ]
}

pub fn delete(id: Id) -> Statement {
    sql!("DELETE FROM experiments WHERE id = ?1", id)
}
