//! The audit trail.

use burgee_engine::Packed;
use serde::Deserialize;

use super::{
    Paged, Statement, Store, StoreResult,
    statement::{json, sql},
};
use crate::model::{
    AuditEntry, FieldChanges, INSTANCE_PROJECT, Id, ItemChange, Space, Timestamp, packed_text, to_json,
};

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

/// What narrows a trail. A member that is `None` lets everything through.
#[derive(Default)]
pub struct AuditFilter {
    /// An id or a name.
    pub actor: Option<String>,
    /// An action, or the part before its full stop.
    pub action: Option<String>,
    pub key: Option<String>,
    pub env_id: Option<Id>,
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
}

macro_rules! select_from_audit {
    () => {
        "SELECT seq, id, workspace_id, project_id, env_id, action, actor, metadata, changes, comment, item_count,
                created_at
         FROM audit WHERE "
    };
}

/// Entries before `?2`, at most `?3` of them, that pass the filter in `?5` to `?10`.
macro_rules! select_entries {
    ($($trail:expr),+) => {
        concat!(
            select_from_audit!(),
            $($trail),+,
            " AND seq < ?2
              AND (?5 IS NULL OR actor ->> 'id' = ?5 OR lower(actor ->> 'name') = lower(?5))
              AND (?6 IS NULL OR action = ?6 OR instr(action, ?6 || '.') = 1)
              AND (?7 IS NULL OR ?7 IN (changes ->> '$.for.to', changes ->> '$.flag_key.to', changes ->> '$.flag_key.from')
                   OR EXISTS (SELECT 1 FROM audit_items i WHERE i.seq = audit.seq AND i.key = ?7))
              AND (?8 IS NULL OR env_id = ?8 OR EXISTS (
                    SELECT 1 FROM audit_items i WHERE i.seq = audit.seq AND (i.env_id = ?8 OR (i.env_id = '' AND EXISTS (
                      SELECT 1 FROM json_each(i.changes) field WHERE i.space = 'flag'
                        AND field.key IN ('enabled', 'status', 'default_value', 'fallback_value', 'key'))))))
              AND (?9 IS NULL OR created_at >= ?9) AND (?10 IS NULL OR created_at <= ?10)
             ORDER BY seq DESC LIMIT ?3"
        )
    };
}

/// Ends a subquery of candidates: a page of them is enough, unless a filter may reject some.
macro_rules! newest {
    () => {
        " AND seq < ?2 ORDER BY seq DESC LIMIT iif(coalesce(?5, ?6, ?7, ?8, ?9, ?10) IS NULL, ?3, -1)"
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
            &e.comment,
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
           (id, workspace_id, project_id, env_id, action, actor, metadata, changes, item_count, created_at, comment)
         SELECT value ->> 0, value ->> '$[1][0]', value ->> '$[1][1]', value ->> '$[1][2]', value ->> 2,
                value -> 3, value -> 4, value -> 5, value ->> 6, value ->> 7, value ->> 8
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
        filter: AuditFilter,
        before: u64,
        limit: usize,
    ) -> StoreResult<Paged<AuditEntry>> {
        let (query, id, other_id) = match trail {
            // A workspace flag's definition concerns every workspace there is at the time, and an override one.
            Trail::Workspace(id) => (
                select_entries!(
                    "seq IN (SELECT seq FROM (SELECT seq FROM audit WHERE workspace_id = ?1 AND project_id IS NULL",
                    newest!(),
                    ") UNION ALL SELECT seq FROM audit WHERE workspace_id = ?1 AND action = 'project.deleted'
                       UNION ALL SELECT seq FROM (
                         SELECT seq FROM audit WHERE project_id = ?4 AND item_count > 0
                           AND seq > (SELECT min(seq) FROM audit WHERE workspace_id = ?1 AND project_id IS NULL)
                           AND (coalesce(workspace_id, ?1) = ?1 OR action NOT LIKE 'feature_flag.override%')
                           AND (?5 IS NULL OR workspace_id = ?1)",
                    newest!(),
                    "))"
                ),
                id,
                Some(INSTANCE_PROJECT),
            ),
            Trail::ProjectOf { workspace_id, project_id } => {
                (select_entries!("project_id = ?1 AND workspace_id = ?4"), project_id, Some(workspace_id))
            }
            Trail::Project(id) => (select_entries!("project_id = ?1"), id, None),
            Trail::Item { project_id, item_id } => (
                select_entries!(
                    "+project_id = ?4 AND seq IN (SELECT DISTINCT seq FROM audit_items WHERE item_id = ?1",
                    newest!(),
                    ")"
                ),
                item_id,
                Some(project_id),
            ),
        };
        let AuditFilter { actor, action, key, env_id, from, to } = filter;
        let select = sql!(query, id, before, limit, other_id, actor, action, key, env_id, from, to);
        let only_item = if let Trail::Item { item_id, .. } = trail { Some(item_id) } else { None };
        let entries: Vec<AuditEntry> = self.all(select).await?;
        let sizes = self.item_sizes(&entries, only_item).await?;
        let mut page = Paged::fitting(entries, limit, sizes);
        self.add_items(&mut page.rows, only_item).await?;
        Ok(page)
    }

    pub async fn audit_entry(&self, seq: u64) -> StoreResult<Option<AuditEntry>> {
        let mut entry = self.one(sql!(concat!(select_from_audit!(), "seq = ?1"), seq)).await?;
        self.add_items(entry.as_mut_slice(), None).await?;
        Ok(entry)
    }

    /// For each entry, the length of the changes that `add_items` would read.
    async fn item_sizes(&self, entries: &[AuditEntry], only_item: Option<Id>) -> StoreResult<Vec<usize>> {
        #[derive(Deserialize)]
        struct EntrySizeRow {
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
        Ok(self.all::<EntrySizeRow>(select).await?.into_iter().map(|row| row.size.unwrap_or(0)).collect())
    }

    async fn add_items(&self, entries: &mut [AuditEntry], only_item: Option<Id>) -> StoreResult<()> {
        #[derive(Deserialize)]
        struct ItemChangeRow {
            seq: u64,
            item_id: Id,
            space: Space,
            key: String,
            env_id: Option<Id>,
            env_key: Option<String>,
            #[serde(deserialize_with = "packed_text")]
            changes: Packed<FieldChanges>,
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
        for ItemChangeRow { seq, item_id, space, key, env_id, env_key, changes } in self.all(select).await? {
            if let Some(entry) = entries.iter_mut().find(|entry| entry.seq == seq) {
                entry.items.push(ItemChange { item_id, space, key, env_id, env_key, changes });
            }
        }
        Ok(())
    }
}
