//! The rows of flags and segments: definitions, states and links.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::{
    Statement, Store, StoreResult,
    statement::{Bulk, abort_if, json, sql},
};
use crate::{
    limits::ITEMS_PER_PROJECT,
    model::{Definition, FlagItem, Id, Item, ItemState, Timestamp, to_json},
};

/// Collects the rows of one change, to write them with a few statements however many there are.
#[derive(Default)]
pub struct ItemWrites {
    items: Bulk,
    states: Bulk,
    relinked_states: Bulk,
    links: Bulk,
    deleted: Bulk,
    growth: i64,
}

impl ItemWrites {
    pub fn put<D: Definition>(&mut self, item: &Item<D>, is_new: bool) {
        let Item { id, key, definition, revision, stamp, created_at, updated_at, .. } = item;
        let (due, created, updated) =
            (definition.due().map(Timestamp::ms), created_at.sortable(), updated_at.sortable());
        self.items.push(&to_json(&(id, D::SPACE, key, definition, revision, stamp, due, created, updated)));
        self.growth += i64::from(is_new);
    }

    pub fn put_state<S: serde::Serialize>(&mut self, item_id: Id, env_id: Id, state: &ItemState<S>) {
        self.states.push(&to_json(&(
            item_id,
            env_id,
            &state.setting,
            state.revision,
            state.updated_at.sortable(),
        )));
    }

    pub fn replace_links(&mut self, item_id: Id, env_id: Id, targets: &BTreeSet<Id>) {
        self.relinked_states.push(&to_json(&(item_id, env_id)));
        for target in targets {
            self.links.push(&to_json(&(item_id, env_id, target)));
        }
    }

    pub fn delete(&mut self, item_id: Id) {
        self.deleted.push(&to_json(&item_id));
        self.growth -= 1;
    }

    pub fn statements(self, project_id: Id) -> Vec<Statement> {
        let steps = [
            sql!("DELETE FROM links WHERE (from_id, env_id) IN (SELECT value ->> 0, value ->> 1 FROM json_each(?1))")
                .for_rows(self.relinked_states),
            sql!("DELETE FROM items WHERE id IN (SELECT value FROM json_each(?1))").for_rows(self.deleted),
            sql!(
                "INSERT INTO items
                   (project_id, id, space, key, definition, revision, stamp, due_ms, created_at, updated_at)
                 SELECT ?1, value ->> 0, value ->> 1, value ->> 2, value -> 3, value ->> 4, value ->> 5,
                        value ->> 6, value ->> 7, value ->> 8
                 FROM json_each(?2) WHERE true
                 ON CONFLICT (id) DO UPDATE SET key = excluded.key, definition = excluded.definition,
                   revision = excluded.revision, stamp = excluded.stamp, due_ms = excluded.due_ms,
                   updated_at = excluded.updated_at",
                project_id
            )
            .for_rows(self.items),
            sql!(
                "INSERT INTO states (item_id, env_id, doc, revision, updated_at)
                 SELECT value ->> 0, value ->> 1, value -> 2, value ->> 3, value ->> 4 FROM json_each(?1) WHERE true
                 ON CONFLICT DO UPDATE
                   SET doc = excluded.doc, revision = excluded.revision, updated_at = excluded.updated_at"
            )
            .for_rows(self.states),
            sql!("INSERT INTO links (from_id, env_id, to_id) SELECT value ->> 0, value ->> 1, value ->> 2 FROM json_each(?1)")
                .for_rows(self.links),
            vec![
                sql!(
                    "UPDATE projects SET revision = revision + 1, item_count = item_count + ?2 WHERE id = ?1",
                    project_id,
                    self.growth
                ),
                abort_if!(
                    "too_many_items",
                    "(SELECT item_count FROM projects WHERE id = ?1) > ?2",
                    project_id,
                    ITEMS_PER_PROJECT
                ),
            ],
        ];
        steps.into_iter().flatten().collect()
    }
}

/// Sets a state's switch in place, whatever else has been written to it. Fails the batch if the switch is
/// already so, or the flag has been renamed.
pub fn set_switch(flag: &FlagItem, env_id: Id, enabled: bool, now: Timestamp) -> [Statement; 4] {
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM items i CROSS JOIN states s ON s.item_id = i.id AND s.env_id = ?2
                         WHERE i.id = ?1 AND i.key = ?3 AND s.doc ->> '$.state.enabled' <> ?4)",
            flag.id,
            env_id,
            &flag.key,
            enabled,
        ),
        sql!(
            "UPDATE states SET doc = json_set(doc, '$.state.enabled', json(?3)), revision = revision + 1, updated_at = ?4
             WHERE item_id = ?1 AND env_id = ?2",
            flag.id,
            env_id,
            json(&enabled),
            now,
        ),
        sql!("UPDATE items SET stamp = stamp + 1 WHERE id = ?1", flag.id),
        sql!("UPDATE projects SET revision = revision + 1 WHERE id = (SELECT project_id FROM items WHERE id = ?1)", flag.id),
    ]
}

/// A flag with a scheduled toggle, or a pending proposal: at its `applyAt`, or else when it expires.
#[derive(Deserialize)]
pub struct Scheduled {
    pub id: Id,
    pub project_id: Id,
    pub due_ms: i64,
    pub job: ScheduledJob,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ScheduledJob {
    Toggle,
    Proposal,
}

impl Store {
    /// The earliest schedules, less those in `except`.
    pub async fn next_scheduled(&self, except: &[Id], limit: usize) -> StoreResult<Vec<Scheduled>> {
        self.all(sql!(
            "SELECT id, project_id, due_ms, 'toggle' AS job FROM items
             WHERE due_ms IS NOT NULL AND id NOT IN (SELECT value FROM json_each(?1))
             UNION ALL SELECT id, project_id, due_ms, 'proposal' FROM change_proposals
             WHERE due_ms IS NOT NULL AND id NOT IN (SELECT value FROM json_each(?1))
             ORDER BY due_ms LIMIT ?2",
            json(except),
            limit
        ))
        .await
    }

    /// The prerequisites and segments that some active flag uses.
    pub async fn required_items(&self, project_id: Id) -> StoreResult<BTreeSet<Id>> {
        #[derive(Deserialize)]
        struct RequiredRow {
            id: Id,
        }
        let select = sql!(
            "SELECT DISTINCT l.to_id AS id FROM items i CROSS JOIN links l ON l.from_id = i.id
             WHERE i.project_id = ?1 AND i.definition ->> 'status' = 'active'",
            project_id
        );
        Ok(self.all::<RequiredRow>(select).await?.into_iter().map(|row| row.id).collect())
    }
}
