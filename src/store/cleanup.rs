//! Deletes old and unused rows, a little at a time. Each step gives whether it found any.

use std::cell::Cell;

use serde::{Deserialize, de::IgnoredAny};

use super::{
    Rows, Statement, Store, StoreResult, chunks,
    statement::{Parameter, json, sql},
};
use crate::model::{INSTANCE_PROJECT, Id, Timestamp};

/// Of the things that one step deletes, and about as many items' changes.
const STEP_ROWS: usize = 500;
/// Each can hold megabytes.
const STEP_PROPOSALS: usize = 50;

/// The time before which a workspace's records are deleted. `None` stands for the workspace flags.
pub type Cutoff = (Option<Id>, Timestamp);

/// Names the cutoffs in `?1`, and those of each project.
macro_rules! with_cutoffs {
    ($statement:literal) => {
        concat!(
            "WITH cutoffs(workspace_id, before) AS MATERIALIZED (SELECT value ->> 0, value ->> 1 FROM json_each(?1)),
             project_cutoffs(project_id, before) AS (
               SELECT p.id, c.before FROM cutoffs c CROSS JOIN projects p ON p.workspace_id IS c.workspace_id) ",
            $statement
        )
    };
}

fn bound(cutoffs: &[Cutoff]) -> Parameter {
    json(&cutoffs.iter().map(|(workspace_id, before)| (workspace_id, before.sortable())).collect::<Vec<_>>())
}

/// A version or an audit entry.
#[derive(Deserialize)]
struct OldRow {
    number: u64,
    item_count: usize,
}

/// The first, and as many more as make one step.
fn one_step(rows: Vec<OldRow>) -> Vec<u64> {
    let mut items = 0;
    let has_room = |row: &OldRow| {
        let has_room = items < STEP_ROWS;
        items += row.item_count;
        has_room
    };
    rows.into_iter().take_while(has_room).map(|row| row.number).collect()
}

impl Store {
    pub async fn is_cleanup_due(&self, now: Timestamp) -> StoreResult<bool> {
        Ok(self
            .one::<IgnoredAny>(sql!("SELECT 1 FROM cleanup WHERE due_ms <= ?1", now.ms()))
            .await?
            .is_some())
    }

    /// Gives whether it was still due at `was_ms`, or at any time before.
    pub async fn put_off_cleanup(&self, was_ms: i64, until_ms: i64) -> StoreResult<bool> {
        let update =
            sql!("UPDATE cleanup SET due_ms = ?2 WHERE due_ms <= ?1 RETURNING 1 AS moved", was_ms, until_ms);
        Ok(self.batch(&[update]).await?.take_one::<IgnoredAny>()?.is_some())
    }
}

/// Runs the steps, and counts the rows that D1 bills for them.
pub struct Cleanup<'a> {
    store: &'a Store,
    pub rows_read: Cell<u64>,
    pub rows_written: Cell<u64>,
}

impl<'a> Cleanup<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, rows_read: Cell::new(0), rows_written: Cell::new(0) }
    }

    async fn run(&self, statements: &[Statement]) -> StoreResult<Rows> {
        let rows = self.store.batch(statements).await?;
        for (name, total) in [("rows_read", &self.rows_read), ("rows_written", &self.rows_written)] {
            total.set(total.get() + rows.figures(name).sum::<u64>());
        }
        Ok(rows)
    }

    /// Those that were deleted `before`, and still have an audit trail.
    pub async fn deleted_workspaces(&self, before: Timestamp) -> StoreResult<Vec<Id>> {
        #[derive(Deserialize)]
        struct WorkspaceRow {
            id: Id,
        }
        let select = sql!(
            "SELECT workspace_id AS id FROM audit INDEXED BY audit_by_workspace
             WHERE project_id IS NULL AND action = 'workspace.deleted' AND created_at < ?1 LIMIT ?2",
            before,
            STEP_ROWS
        );
        Ok(self.run(&[select]).await?.take::<WorkspaceRow>()?.into_iter().map(|row| row.id).collect())
    }

    /// One environment's oldest versions, but never its newest. The ruleset at the last of them stays whole, so the
    /// next still shows what it changed, and can be undone.
    pub async fn delete_versions(&self, cutoffs: &[Cutoff]) -> StoreResult<bool> {
        #[derive(Deserialize)]
        struct EnvironmentRow {
            id: Id,
            project_id: Id,
            before: Timestamp,
        }
        let select = sql!(
            with_cutoffs!(
                "SELECT e.id, e.project_id, c.before FROM project_cutoffs c
                 CROSS JOIN environments e ON e.project_id = c.project_id
                 CROSS JOIN versions v ON v.env_id = e.id AND v.version = (SELECT min(version) FROM versions WHERE env_id = e.id)
                 CROSS JOIN audit a ON a.id = v.audit_id
                 WHERE a.created_at < c.before AND v.version < (SELECT max(version) FROM versions WHERE env_id = e.id)
                 LIMIT 1"
            ),
            bound(cutoffs)
        );
        let Some(EnvironmentRow { id, project_id, before }) = self.run(&[select]).await?.take_one()? else {
            return Ok(false);
        };
        let select = sql!(
            "SELECT v.version AS number, v.item_count FROM versions v CROSS JOIN audit a ON a.id = v.audit_id
             WHERE v.env_id = ?1 AND a.created_at < ?2 AND v.version < (SELECT max(version) FROM versions WHERE env_id = ?1)
             ORDER BY v.version LIMIT ?3",
            id,
            before,
            STEP_ROWS
        );
        let versions = one_step(self.run(&[select]).await?.take()?);
        let Some((&first, &last)) = versions.first().zip(versions.last()) else { return Ok(false) };
        let replaced_entries = sql!(
            "DELETE FROM history WHERE env_id = ?1 AND (item_id, version) IN (
               SELECT old.item_id, old.version FROM (
                 SELECT item_id, max(version) AS version FROM history INDEXED BY history_by_version
                 WHERE env_id = ?1 AND version BETWEEN ?2 AND ?3 GROUP BY item_id) kept
               CROSS JOIN history old ON old.env_id = ?1 AND old.item_id = kept.item_id AND old.version < kept.version)",
            id,
            first,
            last
        );
        let deletion_marks = sql!(
            "DELETE FROM history INDEXED BY history_by_version
             WHERE env_id = ?1 AND version BETWEEN ?2 AND ?3 AND entry IS NULL",
            id,
            first,
            last
        );
        let versions = sql!("DELETE FROM versions WHERE env_id = ?1 AND version <= ?2", id, last);
        self.run(&[replaced_entries, deletion_marks, versions, chunks::ask_for_sweep(project_id)]).await?;
        Ok(true)
    }

    /// Those that were settled or expired before the cutoff, unless a webhook has yet to tell of them.
    pub async fn delete_proposals(&self, cutoffs: &[Cutoff]) -> StoreResult<bool> {
        #[derive(Deserialize)]
        struct ProposalRow {
            id: Id,
        }
        let select = sql!(
            with_cutoffs!(
                "SELECT id FROM (
                   SELECT p.id FROM project_cutoffs c CROSS JOIN change_proposals p ON p.project_id = c.project_id
                   WHERE p.due_ms IS NULL AND coalesce(p.record ->> 'settled_at', p.expires_at) < c.before
                   UNION ALL SELECT p.id FROM project_cutoffs c CROSS JOIN proposals p ON p.project_id = c.project_id
                   WHERE coalesce(p.settled_at, p.expires_at) < c.before)
                 WHERE id NOT IN (
                   SELECT coalesce(a.changes ->> '$.proposalId.to', '') FROM webhooks w
                   CROSS JOIN audit a ON a.project_id = w.project_id AND a.seq > w.queued_seq)
                 LIMIT ?2"
            ),
            bound(cutoffs),
            STEP_PROPOSALS
        );
        let ids: Vec<Id> =
            self.run(&[select]).await?.take::<ProposalRow>()?.iter().map(|row| row.id).collect();
        if ids.is_empty() {
            return Ok(false);
        }
        let steps = [
            "INSERT OR IGNORE INTO chunk_sweeps (project_id) SELECT project_id FROM change_proposals
             WHERE id IN (SELECT value FROM json_each(?1)) AND chunk_hashes IS NOT NULL",
            "DELETE FROM change_proposals WHERE id IN (SELECT value FROM json_each(?1))",
            "DELETE FROM proposals WHERE id IN (SELECT value FROM json_each(?1))",
        ];
        self.run(&steps.map(|step| sql!(step, json(&ids)))).await.map(|_| true)
    }

    /// The oldest, less those that something still needs:
    ///
    /// - a version, for its author and time;
    /// - a webhook that has yet to send it;
    /// - a workspace, whose log begins at its first entry;
    /// - a pending proposal of format 1, for the maker of its token;
    /// - the trail itself, which would use the newest `seq` again.
    pub async fn delete_audit_entries(&self, cutoffs: &[Cutoff], now: Timestamp) -> StoreResult<bool> {
        let select = sql!(
            with_cutoffs!(
                "SELECT a.seq AS number, a.item_count FROM audit a
                 WHERE a.created_at < (SELECT max(before) FROM cutoffs)
                   AND a.created_at < (SELECT before FROM cutoffs WHERE workspace_id IS iif(a.project_id = ?2, NULL, a.workspace_id))
                   AND a.id NOT IN (SELECT audit_id FROM versions)
                   AND NOT EXISTS (SELECT 1 FROM webhooks w WHERE w.project_id = a.project_id AND w.queued_seq < a.seq)
                   AND NOT (a.action = 'workspace.created' AND a.workspace_id IN (SELECT id FROM workspaces))
                   AND NOT (a.action = 'token.created' AND EXISTS (
                     SELECT 1 FROM proposals WHERE status = 'pending' AND expires_at > ?3))
                   AND a.seq < (SELECT max(seq) FROM audit)
                 ORDER BY a.seq LIMIT ?4"
            ),
            bound(cutoffs),
            INSTANCE_PROJECT,
            now,
            STEP_ROWS
        );
        let seqs = one_step(self.run(&[select]).await?.take()?);
        if seqs.is_empty() {
            return Ok(false);
        }
        let steps = [
            "DELETE FROM audit_items WHERE seq IN (SELECT value FROM json_each(?1))",
            "DELETE FROM audit WHERE seq IN (SELECT value FROM json_each(?1))",
        ];
        self.run(&steps.map(|step| sql!(step, json(&seqs)))).await.map(|_| true)
    }

    /// Of one project that may have some.
    pub async fn delete_unused_chunks(&self) -> StoreResult<bool> {
        #[derive(Deserialize)]
        struct SweepRow {
            project_id: Id,
        }
        let select = sql!("SELECT project_id FROM chunk_sweeps LIMIT 1");
        let Some(SweepRow { project_id }) = self.run(&[select]).await?.take_one()? else { return Ok(false) };
        let sweep = [
            sql!("DELETE FROM chunk_sweeps WHERE project_id = ?1", project_id),
            chunks::delete_unused(project_id, STEP_ROWS),
        ];
        if self.run(&sweep).await?.take_last::<IgnoredAny>()?.len() == STEP_ROWS {
            self.run(&[chunks::ask_for_sweep(project_id)]).await?;
        }
        Ok(true)
    }

    /// The marks of requests that changed nothing, which only tell a repeat from a new one.
    pub async fn delete_unchanged_requests(&self, before: Timestamp) -> StoreResult<bool> {
        let delete = sql!(
            "DELETE FROM unchanged_requests WHERE id IN (SELECT id FROM unchanged_requests WHERE created_at < ?1 LIMIT ?2)
             RETURNING 1 AS deleted",
            before,
            STEP_ROWS
        );
        Ok(self.run(&[delete]).await?.take_one::<IgnoredAny>()?.is_some())
    }
}
