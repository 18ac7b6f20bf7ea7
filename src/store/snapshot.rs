//! Reads a snapshot, and later makes sure that it has not moved.

use std::{collections::BTreeMap, rc::Rc};

use burgee_core::selection::Criteria;
use burgee_engine::Key;
use serde::{Deserialize, Serialize, de::IgnoredAny};

use super::{
    Statement, Store, StoreError, StoreResult, metrics, selection::select_items, statement::abort_if, tenancy,
};
use crate::model::{Definition, Id, Item, ItemState, Items, Project, Snapshot, Space, Timestamp, to_json};

pub struct Loaded {
    pub snapshot: Snapshot,
    pub read: ReadSet,
}

/// What a write depends on.
pub enum ReadSet {
    Everything,
    Items(Vec<ReadItem>),
}

#[derive(Serialize)]
pub struct ReadItem {
    id: Id,
    stamp: u64,
    /// How many links led to it, if its users were read.
    links_in: Option<u64>,
}

#[derive(Deserialize)]
struct ItemRow {
    id: Id,
    space: Space,
    key: Key,
    definition: String,
    revision: u64,
    stamp: u64,
    created_at: Timestamp,
    updated_at: Timestamp,
    links_in: Option<u64>,
}

#[derive(Deserialize)]
struct StateRow {
    item_id: Id,
    env_id: Id,
    doc: String,
    revision: u64,
    updated_at: Timestamp,
}

/// Items by id, while their states are being read.
struct Loading<D: Definition>(BTreeMap<Id, Item<D>>);

impl<D: Definition> Loading<D> {
    fn add_item(&mut self, row: ItemRow) -> StoreResult<()> {
        let ItemRow { id, key, revision, stamp, created_at, updated_at, .. } = row;
        let (definition, states) = (serde_json::from_str(&row.definition)?, BTreeMap::new());
        self.0.insert(id, Item { id, key, definition, revision, stamp, created_at, updated_at, states });
        Ok(())
    }

    /// Passes over the state of another kind of item.
    fn add_state(&mut self, row: &StateRow) -> StoreResult<()> {
        let StateRow { item_id, env_id, revision, updated_at, .. } = *row;
        if let Some(item) = self.0.get_mut(&item_id) {
            item.states
                .insert(env_id, ItemState { setting: serde_json::from_str(&row.doc)?, revision, updated_at });
        }
        Ok(())
    }

    fn finish(self) -> Items<D> {
        self.0.into_values().map(|item| (item.key.clone(), Rc::new(item))).collect()
    }
}

impl Store {
    pub async fn snapshot(&self, project_id: Id, criteria: &Criteria) -> StoreResult<Option<Loaded>> {
        let mut reads = vec![tenancy::select_project(project_id), tenancy::select_environments(project_id)];
        if criteria.with_metrics {
            reads.extend(metrics::select_of_project(project_id));
        }
        reads.extend(select_items(project_id, criteria));
        let mut rows = self.read(&reads).await?;
        let Some(project) = rows.take_one()? else { return Ok(None) };
        let environments = rows.take()?;
        let metrics = if criteria.with_metrics { metrics::take_records(&mut rows)? } else { BTreeMap::new() };
        if criteria.all && rows.take_one::<IgnoredAny>()?.is_some() {
            return Err(StoreError::TooLargeToRead);
        }
        let (mut flags, mut segments) = (Loading(BTreeMap::new()), Loading(BTreeMap::new()));
        let mut stamps = Vec::new();
        for slice in rows.take_slices::<ItemRow>()? {
            for row in slice? {
                stamps.push(ReadItem { id: row.id, stamp: row.stamp, links_in: row.links_in });
                match row.space {
                    Space::Flag => flags.add_item(row)?,
                    Space::Segment => segments.add_item(row)?,
                }
            }
        }
        for slice in rows.take_slices()? {
            slice?.iter().try_for_each(|row| flags.add_state(row).and_then(|()| segments.add_state(row)))?;
        }
        Ok(Some(Loaded {
            snapshot: Snapshot {
                project,
                environments,
                flags: flags.finish(),
                segments: segments.finish(),
                metrics,
            },
            read: if criteria.all { ReadSet::Everything } else { ReadSet::Items(stamps) },
        }))
    }
}

impl ReadSet {
    /// Statements that fail their batch if anything that was read has changed since.
    pub fn guards(&self, project: &Project) -> Vec<Statement> {
        let Self::Items(items) = self else {
            return vec![tenancy::guard_revision(project)];
        };
        let unmoved = abort_if!(
            "lost_race",
            "EXISTS (SELECT 1 FROM json_each(?1) j
               WHERE (SELECT stamp FROM items WHERE id = j.value ->> 'id') IS NOT j.value ->> 'stamp'
                  OR j.value ->> 'links_in' <> CASE WHEN j.value ->> 'links_in' IS NOT NULL
                       THEN (SELECT count(*) FROM links WHERE to_id = j.value ->> 'id') END)"
        );
        let mut guards = unmoved.for_rows(items.iter().map(to_json).collect());
        guards.push(tenancy::guard_layout(project));
        guards
    }
}
