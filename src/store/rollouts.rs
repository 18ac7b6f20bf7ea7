//! Guarded rollouts. Their people and events are in the `People` objects.

use burgee_engine::Key;
use serde::Deserialize;

use super::{
    Rows, Statement, Store, StoreResult,
    statement::{abort_if, json, sql},
};
use crate::{
    limits::PAGE_BYTES,
    model::{Id, PublishedStudy, RolloutRecord, Timestamp, json_text},
};

/// Of a list. It ends earlier if their values are large.
const LISTED_ROLLOUTS: usize = 50;

/// Those that have not ended come first, and then the newest.
macro_rules! select_rollouts {
    ($filter:literal) => {
        concat!(
            "SELECT r.record, r.revision, i.key AS flag_key
             FROM (SELECT id, row_number() OVER listed AS place,
                          sum(length(record)) OVER listed - length(record) AS bytes_before
                   FROM rollouts WHERE ",
            $filter,
            " WINDOW listed AS (ORDER BY ended_at IS NOT NULL, created_at DESC, id)) l
             CROSS JOIN rollouts r ON r.id = l.id CROSS JOIN items i ON i.id = r.flag_id
             WHERE l.place <= ?1 AND l.bytes_before < ?2 ORDER BY l.place"
        )
    };
}

#[derive(Deserialize)]
struct RolloutRow {
    #[serde(deserialize_with = "json_text")]
    record: RolloutRecord,
    revision: u64,
    flag_key: Key,
}

/// A rollout that is running or paused, with what tells whether it or its flag has changed.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
pub struct LiveRollout {
    pub id: Id,
    pub project_id: Id,
    pub revision: u64,
    pub flag_stamp: u64,
}

impl Store {
    async fn rollouts(&self, select: Statement) -> StoreResult<Vec<RolloutRecord>> {
        let rows = self.all::<RolloutRow>(select).await?.into_iter();
        Ok(rows
            .map(|RolloutRow { record, revision, flag_key }| RolloutRecord { flag_key, revision, ..record })
            .collect())
    }

    pub async fn rollout(&self, id: Id) -> StoreResult<Option<RolloutRecord>> {
        Ok(self.rollouts(sql!(select_rollouts!("id = ?3"), LISTED_ROLLOUTS, PAGE_BYTES, id)).await?.pop())
    }

    pub async fn rollouts_of_flag(&self, flag_id: Id, env_id: Id) -> StoreResult<Vec<RolloutRecord>> {
        self.rollouts(sql!(
            select_rollouts!("flag_id = ?3 AND +env_id = ?4"),
            LISTED_ROLLOUTS,
            PAGE_BYTES,
            flag_id,
            env_id
        ))
        .await
    }

    pub async fn rollouts_of_project(&self, project_id: Id) -> StoreResult<Vec<RolloutRecord>> {
        self.rollouts(sql!(
            select_rollouts!("env_id IN (SELECT id FROM environments WHERE project_id = ?3)"),
            LISTED_ROLLOUTS,
            PAGE_BYTES,
            project_id
        ))
        .await
    }

    pub async fn live_rollout_count(&self, project_id: Id) -> StoreResult<usize> {
        Ok(self.live_rollouts().await?.iter().filter(|live| live.project_id == project_id).count())
    }

    /// Of every project.
    pub async fn live_rollouts(&self) -> StoreResult<Vec<LiveRollout>> {
        self.all(sql!(
            "SELECT r.id, i.project_id, r.revision, i.stamp AS flag_stamp
             FROM rollouts r INDEXED BY live_rollouts CROSS JOIN items i ON i.id = r.flag_id WHERE r.ended_at IS NULL"
        ))
        .await
    }
}

/// The environment's rollouts that take events.
pub(super) fn select_studies(env_id: Id, now_ms: i64) -> Statement {
    sql!(
        "SELECT id, guards, ended_at FROM rollouts
         WHERE (env_id = ?1 AND ended_at IS NULL) OR (env_id = ?1 AND ended_at > ?2)",
        env_id,
        Timestamp::from_ms(now_ms - PublishedStudy::LATE_MS)
    )
}

/// The rows of [`select_studies`].
pub(super) fn take_studies(rows: &mut Rows) -> StoreResult<Vec<PublishedStudy>> {
    #[derive(Deserialize)]
    struct StudyRow {
        id: Id,
        #[serde(deserialize_with = "json_text")]
        guards: Vec<Key>,
        ended_at: Option<Timestamp>,
    }
    let study = |StudyRow { id, guards, ended_at }| PublishedStudy::of_rollout(id, guards, ended_at);
    Ok(rows.take()?.into_iter().map(study).collect())
}

/// Fails the batch unless the rollout is still as it was read.
pub fn guard(rollout: &RolloutRecord) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM rollouts WHERE id = ?1 AND revision = ?2)",
        rollout.id,
        rollout.revision
    )
}

pub fn put(rollout: &RolloutRecord) -> Statement {
    sql!(
        "INSERT INTO rollouts (id, flag_id, env_id, guards, revision, created_at, ended_at, record)
         VALUES (?1, ?2, ?3, ?4, 1, ?5, ?6, ?7)
         ON CONFLICT (id) DO UPDATE SET revision = revision + 1, ended_at = ?6, record = ?7",
        rollout.id,
        rollout.flag_id,
        rollout.env_id,
        json(&rollout.guard_keys()),
        rollout.created_at,
        rollout.ended_at,
        json(rollout),
    )
}
