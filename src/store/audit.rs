//! The audit trail.

use serde::Deserialize;

use super::{
    Paged, Statement, Store, StoreResult,
    statement::{json, sql},
};
use crate::model::{AuditEntry, INSTANCE_PROJECT, Id, ItemChange, to_json};

/// An entry that touched more items than this lists only the first, and none of their changes.
const LISTED_ITEMS: usize = 20;

#[derive(Clone, Copy)]
pub enum Trail {
    /// The workspace itself, its members and tokens, the deletion of its projects, and the workspace flags.
    Workspace(Id),
    /// One of a workspace's projects, even after its deletion.
    ProjectOf {
        workspace_id: Id,
        project_id: Id,
    },
    Project(Id),
    /// A flag or segment of a project.
    Item {
        project_id: Id,
        item_id: Id,
    },
}

macro_rules! select_entries {
    ($filter:literal) => {
        concat!(
            "SELECT seq, id, workspace_id, project_id, env_id, action, actor, metadata, changes, item_count, created_at
             FROM audit WHERE ",
            $filter,
            " AND seq < ?2 ORDER BY seq DESC LIMIT ?3"
        )
    };
}

pub fn insert(entries: &[AuditEntry]) -> Vec<Statement> {
    let rows = entries.iter().map(|e| {
        let place = (e.workspace_id, e.project_id, e.env_id);
        to_json(&(
            e.id,
            place,
            &e.action,
            &e.actor,
            &e.metadata,
            &e.changes,
            e.item_count,
            e.created_at.sortable(),
        ))
    });
    let item_rows = entries.iter().flat_map(|entry| {
        let row = |i: &ItemChange| {
            to_json(&(entry.id, i.item_id, i.env_id, &i.env_key, i.space, &i.key, &i.changes))
        };
        entry.items.iter().map(row)
    });
    let mut statements = sql!(
        "INSERT INTO audit
           (id, workspace_id, project_id, env_id, action, actor, metadata, changes, item_count, created_at)
         SELECT value ->> 0, value ->> '$[1][0]', value ->> '$[1][1]', value ->> '$[1][2]', value ->> 2,
                value -> 3, value -> 4, value -> 5, value ->> 6, value ->> 7
         FROM json_each(?1)"
    )
    .for_rows(rows.collect());
    let insert_items = sql!(
        "INSERT INTO audit_items (seq, item_id, env_id, env_key, space, key, changes)
         SELECT (SELECT seq FROM audit WHERE audit.id = j.value ->> 0), value ->> 1, coalesce(value ->> 2, ''),
                value ->> 3, value ->> 4, value ->> 5, value -> 6
         FROM json_each(?1) j"
    );
    statements.extend(insert_items.for_rows(item_rows.collect()));
    statements
}

impl Store {
    /// Up to `limit` entries older than `before`, newest first.
    pub async fn audit_trail(
        &self,
        trail: Trail,
        before: u64,
        limit: usize,
    ) -> StoreResult<Paged<AuditEntry>> {
        let select = match trail {
            // A workspace flag's definition concerns every workspace there is at the time, and an override one.
            Trail::Workspace(id) => sql!(
                select_entries!(
                    "seq IN (
                       SELECT seq FROM (SELECT seq FROM audit WHERE workspace_id = ?1 AND project_id IS NULL AND seq < ?2
                                        ORDER BY seq DESC LIMIT ?3)
                       UNION ALL SELECT seq FROM audit WHERE workspace_id = ?1 AND action = 'project.deleted'
                       UNION ALL SELECT seq FROM (
                         SELECT seq FROM audit WHERE project_id = ?4 AND item_count > 0 AND seq < ?2
                           AND seq > (SELECT min(seq) FROM audit WHERE workspace_id = ?1 AND project_id IS NULL)
                           AND (coalesce(workspace_id, ?1) = ?1 OR action NOT LIKE 'feature_flag.override%')
                         ORDER BY seq DESC LIMIT ?3))"
                ),
                id,
                before,
                limit,
                INSTANCE_PROJECT
            ),
            Trail::ProjectOf { workspace_id, project_id } => {
                sql!(select_entries!("project_id = ?1 AND workspace_id = ?4"), project_id, before, limit, workspace_id)
            }
            Trail::Project(id) => sql!(select_entries!("project_id = ?1"), id, before, limit),
            Trail::Item { project_id, item_id } => sql!(
                select_entries!(
                    "+project_id = ?4 AND seq IN (
                       SELECT DISTINCT seq FROM audit_items WHERE item_id = ?1 AND seq < ?2 ORDER BY seq DESC LIMIT ?3)"
                ),
                item_id,
                before,
                limit,
                project_id
            ),
        };
        let only_item = if let Trail::Item { item_id, .. } = trail { Some(item_id) } else { None };
        let entries: Vec<AuditEntry> = self.all(select).await?;
        let sizes = self.item_sizes(&entries, only_item).await?;
        let mut page = Paged::fitting(entries, limit, sizes);
        self.add_items(&mut page.rows, only_item).await?;
        Ok(page)
    }

    /// For each entry, the length of the changes that `add_items` would read.
    async fn item_sizes(&self, entries: &[AuditEntry], only_item: Option<Id>) -> StoreResult<Vec<usize>> {
        #[derive(Deserialize)]
        struct Row {
            size: Option<usize>,
        }
        let wanted: Vec<_> = entries.iter().map(|entry| (entry.seq, entry.item_count)).collect();
        let select = sql!(
            "SELECT CASE
               WHEN ?2 IS NOT NULL THEN
                 (SELECT sum(length(changes)) FROM audit_items WHERE seq = j.value ->> 0 AND item_id = ?2)
               WHEN j.value ->> 1 <= ?3 THEN (SELECT sum(length(changes)) FROM audit_items WHERE seq = j.value ->> 0)
             END AS size FROM json_each(?1) j ORDER BY j.key",
            json(&wanted),
            only_item,
            LISTED_ITEMS
        );
        Ok(self.all::<Row>(select).await?.into_iter().map(|row| row.size.unwrap_or(0)).collect())
    }

    async fn add_items(&self, entries: &mut [AuditEntry], only_item: Option<Id>) -> StoreResult<()> {
        #[derive(Deserialize)]
        struct Row {
            seq: u64,
            #[serde(flatten)]
            item: ItemChange,
        }
        let wanted: Vec<_> =
            entries.iter().filter(|e| e.item_count > 0).map(|e| (e.seq, e.item_count)).collect();
        if wanted.is_empty() {
            return Ok(());
        }
        let select = sql!(
            "SELECT i.seq, i.item_id, nullif(i.env_id, '') AS env_id, i.env_key, i.space, i.key,
                    iif(?2 IS NULL AND j.value ->> 1 > ?3, '{}', i.changes) AS changes
             FROM json_each(?1) j CROSS JOIN audit_items i ON i.seq = j.value ->> 0 AND i.item_id IN (
               SELECT ?2 UNION ALL
               SELECT item_id FROM (SELECT DISTINCT item_id FROM audit_items WHERE ?2 IS NULL AND seq = j.value ->> 0 LIMIT ?3))
             ORDER BY i.key, i.env_key",
            json(&wanted),
            only_item,
            LISTED_ITEMS
        );
        for Row { seq, item } in self.all(select).await? {
            if let Some(entry) = entries.iter_mut().find(|entry| entry.seq == seq) {
                entry.items.push(item);
            }
        }
        Ok(())
    }
}
