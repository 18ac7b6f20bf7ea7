//! The one place that decides what a caller may see.

use std::rc::Rc;

use burgee_serving::Audience;

use super::Principal;
use crate::{
    error::ApiError,
    model::{
        Access, Action, Actor, ActorKind, AuditEntry, Definition, Difference, Environment, ExperimentRecord,
        FieldChanges, Gate, INSTANCE_PROJECT, Id, ItemChange, Items, Origin, Project, RolloutRecord,
        Snapshot, differences,
    },
};

/// What something is about, as far as a token's limits care. `None` is not about any one in particular.
#[derive(Clone, Copy, Default)]
pub struct Location<'a> {
    pub project_id: Option<Id>,
    pub env_id: Option<Id>,
    pub key: Option<&'a str>,
}

pub trait Located {
    fn location(&self) -> Location<'_>;
}

impl Located for Project {
    fn location(&self) -> Location<'_> {
        Location { project_id: Some(self.id), ..Location::default() }
    }
}

impl Located for Environment {
    fn location(&self) -> Location<'_> {
        Location { project_id: Some(self.project_id), env_id: Some(self.id), key: None }
    }
}

impl Located for ExperimentRecord {
    fn location(&self) -> Location<'_> {
        Location { project_id: None, env_id: Some(self.env_id), key: Some(&self.flag_key) }
    }
}

impl Located for RolloutRecord {
    fn location(&self) -> Location<'_> {
        Location { project_id: None, env_id: Some(self.env_id), key: Some(&self.flag_key) }
    }
}

impl Located for ItemChange {
    fn location(&self) -> Location<'_> {
        Location { project_id: None, env_id: self.env_id, key: Some(&self.key) }
    }
}

/// A flag's or segment's key.
impl Located for str {
    fn location(&self) -> Location<'_> {
        Location { key: Some(self), ..Location::default() }
    }
}

impl<T: Located + ?Sized> Located for &T {
    fn location(&self) -> Location<'_> {
        T::location(self)
    }
}

#[derive(Clone, Copy)]
pub struct Visibility<'a>(&'a Principal);

impl<'a> Visibility<'a> {
    pub fn of(principal: &'a Principal) -> Self {
        Self(principal)
    }

    /// False for an API token without `read`, which gets back only what it sent.
    pub fn can_read(self) -> bool {
        self.0.grant().is_none_or(|grant| grant.actions.contains(&Action::Read))
    }

    pub fn sees(self, thing: &(impl Located + ?Sized)) -> bool {
        let Location { project_id, env_id, key } = thing.location();
        project_id.is_none_or(|id| self.0.reaches_project(id))
            && env_id.is_none_or(|id| self.0.reaches_environment(id))
            && key.is_none_or(|key| self.0.reaches_key(key))
    }

    pub fn sees_every_key(self) -> bool {
        self.0.key_patterns().is_none()
    }

    pub fn filter<T: Located>(self, mut things: Vec<T>) -> Vec<T> {
        things.retain(|thing| self.sees(thing));
        things
    }

    /// The flags that the caller may evaluate.
    pub fn audience(self) -> Audience<'a> {
        match self.0.credential().map(|credential| &credential.access) {
            Some(Access::Sdk { kind, .. }) => kind.audience(),
            _ => self.0.key_patterns().map_or(Audience::Everything, Audience::Patterns),
        }
    }

    /// The one environment that the caller is limited to.
    pub fn only_environment(self) -> Option<Id> {
        self.0.grant()?.env_id
    }

    /// The patterns of the workspace flags that the caller may hear of. `None` is all.
    pub fn workspace_flag_patterns(self) -> Option<&'a [String]> {
        if self.0.reaches_project(INSTANCE_PROJECT) { self.0.key_patterns() } else { Some(&[]) }
    }

    /// Without the flags, segments and states that are hidden. The list of environments stays whole, so that
    /// naming a hidden one is refused and not reported missing.
    pub fn snapshot(self, mut snapshot: Snapshot) -> Snapshot {
        self.hide_items(snapshot.project.id, &mut snapshot.flags);
        self.hide_items(snapshot.project.id, &mut snapshot.segments);
        snapshot
    }

    fn hide_items<D: Definition>(self, project_id: Id, items: &mut Items<D>) {
        items.retain(|key, _| self.0.reaches_project(project_id) && self.0.reaches_key(key));
        if let Some(only) = self.only_environment() {
            for item in items.values_mut() {
                Rc::make_mut(item).states.retain(|env_id, _| *env_id == only);
            }
        }
    }

    /// The fullest wording of `error` that names no hidden key.
    pub fn error(self, mut error: ApiError) -> ApiError {
        while let Some(mentions) = &error.mentions
            && !(self.can_read() && mentions.keys.iter().all(|key| self.0.reaches_key(key)))
        {
            error = mentions.otherwise.clone();
        }
        error
    }

    /// A token that is limited to part of a project sees only the entries that changed something there.
    pub fn audit_entry(self, mut entry: AuditEntry) -> Option<AuditEntry> {
        if !self.0.is_narrowed() {
            return Some(entry);
        }
        entry.items = self.filter(entry.items);
        entry.item_count = entry.items.chunk_by(|a, b| a.item_id == b.item_id).count();
        (entry.item_count > 0).then_some(entry)
    }

    /// An entry of the workspace flags as one workspace's log shows it. Their rules list the overrides of every
    /// workspace, and another workspace's people are not this one's to know.
    pub fn workspace_flag_entry(self, mut entry: AuditEntry, workspace_id: Id) -> Option<AuditEntry> {
        let mut item = entry.items.first()?.clone();
        let mut changes = FieldChanges::new();
        for (field, difference) in entry.items.iter().flat_map(|item| item.changes.unpack()) {
            match field.as_str() {
                "rules" => changes.extend(gate_changes(&difference, workspace_id)),
                "key" | "description" => drop(changes.insert(field, difference)),
                _ => {}
            }
        }
        if changes.is_empty() {
            return None;
        }
        (item.env_id, item.env_key, item.changes) = (None, None, changes.into());
        (entry.project_id, entry.env_id, entry.items) = (None, None, vec![item]);
        if entry.workspace_id != Some(workspace_id) && self.0.credential().is_some() {
            (entry.metadata, entry.comment) = (Origin::default(), None);
            if entry.actor.kind != ActorKind::Root {
                entry.actor = Actor { kind: entry.actor.kind, id: None, name: "a workspace's admin".into() };
            }
        }
        Some(entry)
    }
}

fn gate_changes(rules: &Difference, workspace_id: Id) -> FieldChanges {
    let [before, after] = [&rules.from, &rules.to].map(|rules| {
        let gate = Gate::of_rules(rules.as_array()?);
        Some(serde_json::json!({
            "enabled": gate.enabled,
            "percentage": gate.percentage.unwrap_or(0),
            "override_enabled": gate.overrides.get(&workspace_id),
        }))
    });
    differences(&before.into(), &after.into())
}
