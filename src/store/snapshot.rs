//! One consistent read of a project, or of the part of it that a request needs.

use std::{collections::BTreeMap, rc::Rc};

use burgee_engine::{Gather, Key};
use serde::{Deserialize, de::IgnoredAny};

use super::{
    Selection, Statement, Store, StoreError, StoreResult, selection::select_items, statement::abort_if,
    tenancy,
};
use crate::model::{
    Definition, Environment, FlagDefinition, Id, Item, ItemRef, Project, SegmentDefinition, Space, State,
    Timestamp, to_json,
};

/// By key. Items are shared, so that a draft copies only those that it edits.
pub type Items<D> = BTreeMap<Key, Rc<Item<D>>>;

#[derive(Clone)]
pub struct Snapshot {
    pub project: Project,
    pub environments: Vec<Environment>,
    pub flags: Items<FlagDefinition>,
    pub segments: Items<SegmentDefinition>,
    read: Rc<ReadSet>,
}

/// A kind of item that a snapshot holds.
pub trait Held: Definition {
    fn items(snapshot: &Snapshot) -> &Items<Self>;
    fn items_mut(snapshot: &mut Snapshot) -> &mut Items<Self>;
}

impl Held for FlagDefinition {
    fn items(snapshot: &Snapshot) -> &Items<Self> {
        &snapshot.flags
    }

    fn items_mut(snapshot: &mut Snapshot) -> &mut Items<Self> {
        &mut snapshot.flags
    }
}

impl Held for SegmentDefinition {
    fn items(snapshot: &Snapshot) -> &Items<Self> {
        &snapshot.segments
    }

    fn items_mut(snapshot: &mut Snapshot) -> &mut Items<Self> {
        &mut snapshot.segments
    }
}

enum ReadSet {
    Everything,
    /// Each item's id and stamp, and how many links led to it if its users were read.
    Some(Vec<(Id, u64, Option<u64>)>),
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
                .insert(env_id, State { setting: serde_json::from_str(&row.doc)?, revision, updated_at });
        }
        Ok(())
    }

    fn finish(self) -> Items<D> {
        self.0.into_values().map(|item| (item.key.clone(), Rc::new(item))).gather()
    }
}

impl Store {
    pub async fn snapshot(&self, project_id: Id, selection: &Selection) -> StoreResult<Option<Snapshot>> {
        let mut reads = vec![tenancy::select_project(project_id), tenancy::select_environments(project_id)];
        reads.extend(select_items(project_id, selection));
        let mut rows = self.read(&reads).await?;
        let Some(project) = rows.take_one()? else { return Ok(None) };
        let environments = rows.take()?;
        if selection.everything && rows.take_one::<IgnoredAny>()?.is_some() {
            return Err(StoreError::TooLargeToRead);
        }
        let (mut flags, mut segments) = (Loading(BTreeMap::new()), Loading(BTreeMap::new()));
        let mut stamps = Vec::new();
        for slice in rows.take_slices::<ItemRow>()? {
            for row in slice? {
                stamps.push((row.id, row.stamp, row.links_in));
                match row.space {
                    Space::Flag => flags.add_item(row)?,
                    Space::Segment => segments.add_item(row)?,
                }
            }
        }
        for slice in rows.take_slices()? {
            slice?.iter().try_for_each(|row| flags.add_state(row).and_then(|()| segments.add_state(row)))?;
        }
        let read = Rc::new(if selection.everything { ReadSet::Everything } else { ReadSet::Some(stamps) });
        Ok(Some(Snapshot { project, environments, flags: flags.finish(), segments: segments.finish(), read }))
    }
}

impl Snapshot {
    pub fn environment(&self, id: Id) -> Option<&Environment> {
        self.environments.iter().find(|environment| environment.id == id)
    }

    pub fn id_of(&self, (space, key): &ItemRef) -> Option<Id> {
        match space {
            Space::Flag => self.flags.get(key.as_str()).map(|flag| flag.id),
            Space::Segment => self.segments.get(key.as_str()).map(|segment| segment.id),
        }
    }

    /// Each use of one item by another: the user, the environment and what it uses.
    pub fn links(&self) -> Vec<(ItemRef, Id, ItemRef)> {
        fn collect<D: Definition>(items: &Items<D>, links: &mut Vec<(ItemRef, Id, ItemRef)>) {
            for item in items.values() {
                for (env_id, state) in &item.states {
                    let link = |used| ((D::SPACE, item.key.to_string()), *env_id, used);
                    links.extend(D::uses(&state.setting).into_iter().map(link));
                }
            }
        }
        let mut links = Vec::new();
        collect(&self.flags, &mut links);
        collect(&self.segments, &mut links);
        links
    }

    /// Statements that fail their batch if anything that was read has changed since.
    pub fn guards(&self) -> Vec<Statement> {
        match &*self.read {
            ReadSet::Everything => vec![abort_if!(
                "lost_race",
                "NOT EXISTS (SELECT 1 FROM projects WHERE id = ?1 AND revision = ?2)",
                self.project.id,
                self.project.revision,
            )],
            ReadSet::Some(items) => {
                let unmoved = abort_if!(
                    "lost_race",
                    "EXISTS (SELECT 1 FROM json_each(?1) j
                       WHERE (SELECT stamp FROM items WHERE id = j.value ->> 0) IS NOT j.value ->> 1
                          OR (j.value ->> 2 IS NOT NULL
                              AND j.value ->> 2 <> (SELECT count(*) FROM links WHERE to_id = j.value ->> 0)))"
                );
                let mut guards = unmoved.for_rows(items.iter().map(to_json).collect());
                guards.push(tenancy::guard_layout(&self.project));
                guards
            }
        }
    }
}
