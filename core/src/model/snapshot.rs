//! One consistent read of a project, or of the part of it that a request needs.

use std::{collections::BTreeMap, rc::Rc};

use burgee_engine::Key;

use super::{
    Definition, Environment, FlagDefinition, Id, Item, ItemRef, MetricRecord, Project, SegmentDefinition,
    Space,
};
use crate::error::{ApiError, ApiResult};

/// By key. Items are shared, so that a draft copies only those that it edits.
pub type Items<D> = BTreeMap<Key, Rc<Item<D>>>;

#[derive(Clone)]
pub struct Snapshot {
    pub project: Project,
    pub environments: Vec<Environment>,
    pub flags: Items<FlagDefinition>,
    pub segments: Items<SegmentDefinition>,
    /// By key. Empty unless the selection asks for them, or for everything.
    pub metrics: BTreeMap<Key, MetricRecord>,
}

/// Flags or segments: lets code that is the same for both find its half of a snapshot.
pub trait ItemKind: Definition {
    fn items(snapshot: &Snapshot) -> &Items<Self>;
    fn items_mut(snapshot: &mut Snapshot) -> &mut Items<Self>;
}

impl ItemKind for FlagDefinition {
    fn items(snapshot: &Snapshot) -> &Items<Self> {
        &snapshot.flags
    }

    fn items_mut(snapshot: &mut Snapshot) -> &mut Items<Self> {
        &mut snapshot.flags
    }
}

impl ItemKind for SegmentDefinition {
    fn items(snapshot: &Snapshot) -> &Items<Self> {
        &snapshot.segments
    }

    fn items_mut(snapshot: &mut Snapshot) -> &mut Items<Self> {
        &mut snapshot.segments
    }
}

/// One item's use of a prerequisite or a segment, in one environment.
pub struct Usage {
    pub user: ItemRef,
    pub env_id: Id,
    pub used: ItemRef,
}

impl Snapshot {
    pub fn environment(&self, id: Id) -> Option<&Environment> {
        self.environments.iter().find(|environment| environment.id == id)
    }

    pub fn find_environment(&self, id: Id) -> ApiResult<&Environment> {
        self.environment(id).ok_or_else(|| ApiError::not_found("The environment"))
    }

    pub fn find<D: ItemKind>(&self, key: &str) -> ApiResult<Rc<Item<D>>> {
        let item = D::items(self).get(key).cloned();
        item.ok_or_else(|| ApiError::not_found(format_args!("The {} {key:?}", D::SPACE)))
    }

    pub fn find_metric(&self, key: &str) -> ApiResult<MetricRecord> {
        self.metrics.get(key).cloned().ok_or_else(|| ApiError::not_found(format_args!("The metric {key:?}")))
    }

    pub fn by_id<D: ItemKind>(&self, id: Id) -> Option<&Rc<Item<D>>> {
        D::items(self).values().find(|item| item.id == id)
    }

    pub fn id_of(&self, ItemRef { space, key }: &ItemRef) -> Option<Id> {
        match space {
            Space::Flag => self.flags.get(key.as_str()).map(|flag| flag.id),
            Space::Segment => self.segments.get(key.as_str()).map(|segment| segment.id),
        }
    }

    pub fn usages(&self) -> Vec<Usage> {
        fn collect<D: Definition>(items: &Items<D>, usages: &mut Vec<Usage>) {
            for item in items.values() {
                for (&env_id, state) in &item.states {
                    let usage = |used| Usage { user: item.reference(), env_id, used };
                    usages.extend(D::uses(&state.setting).into_iter().map(usage));
                }
            }
        }
        let mut usages = Vec::new();
        collect(&self.flags, &mut usages);
        collect(&self.segments, &mut usages);
        usages
    }
}
