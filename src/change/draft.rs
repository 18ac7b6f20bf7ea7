//! A working copy of part of a project.

use std::{collections::BTreeSet, rc::Rc, slice};

use burgee_engine::{FlagState, Gather, Key, SegmentState};

use super::{Author, Change, Reviewed, edits::Edits, plan, review};
use crate::{
    auth::may_change,
    error::{ApiError, ApiResult, Code},
    limits::ENVIRONMENTS_PER_PROJECT,
    model::{
        AuditItem, Changes, Chunks, Environment, FlagDefinition, FlagSetting, Id, Item, Name, SegmentSetting,
        State, Timestamp, Topic,
    },
    objects::channels::Notice,
    platform::{Runtime, clock, random},
    store::{Held, Items, Selection, Snapshot, Statement, tenancy},
};

/// How a draft appears in the audit trail.
#[derive(Clone, Copy)]
pub enum Audit<'a> {
    /// One entry with this action.
    As(&'a str),
    /// An entry for each item, where unrelated changes share a batch only for speed.
    EachAs(&'a str),
    /// One entry with this id, so that the same request cannot be applied twice.
    Once(&'a str, Id),
}

pub struct Draft {
    pub(super) runtime: Runtime,
    pub(super) author: Author,
    pub(super) now: Timestamp,
    pub(super) before: Snapshot,
    pub(super) after: Snapshot,
    pub(super) chunks: Chunks,
    /// Definitions, and states in an environment, whose ETag moves even if nothing else does.
    pub(super) claims: BTreeSet<(Id, Option<Id>)>,
    pub(super) noted: Changes,
    /// What commits along with the edits.
    pub(super) extra: Change,
}

impl Draft {
    pub async fn open(
        runtime: &Runtime,
        author: Author,
        project_id: Id,
        selection: &Selection,
    ) -> ApiResult<Self> {
        let snapshot = runtime.store().snapshot(project_id, selection).await?;
        let before = snapshot.ok_or_else(|| ApiError::not_found("The project"))?;
        Ok(Self {
            runtime: runtime.clone(),
            author,
            now: clock::now(),
            after: before.clone(),
            before,
            chunks: Chunks::new(),
            claims: BTreeSet::new(),
            noted: Changes::new(),
            extra: Change::default(),
        })
    }

    /// The project with the edits so far.
    pub fn snapshot(&self) -> &Snapshot {
        &self.after
    }

    pub fn edit<D: Held>(&mut self, key: &str) -> ApiResult<&mut Item<D>> {
        let item = D::items_mut(&mut self.after).get_mut(key);
        item.map(Rc::make_mut).ok_or_else(|| ApiError::not_found(format_args!("The {} {key:?}", D::SPACE)))
    }

    pub fn setting<D: Held>(&mut self, key: &str, env_id: Id) -> ApiResult<&mut D::Setting> {
        let state = self.edit::<D>(key)?.states.get_mut(&env_id);
        state.map(|state| &mut state.setting).ok_or_else(|| ApiError::not_found("The environment"))
    }

    /// Replaces a setting. An item is copied only if that changes it, which matters when there are thousands.
    pub fn set<D: Held>(&mut self, key: &str, env_id: Id, setting: D::Setting) -> ApiResult<()> {
        if D::items(&self.after).get(key).and_then(|item| item.setting(env_id)) != Some(&setting) {
            *self.setting::<D>(key, env_id)? = setting;
        }
        Ok(())
    }

    /// Leaves a running experiment as it is.
    pub fn set_flag_state(&mut self, key: &str, env_id: Id, state: FlagState) -> ApiResult<()> {
        let experiment = self.after.flags.get(key).and_then(|flag| flag.setting(env_id)?.experiment.clone());
        self.set::<FlagDefinition>(key, env_id, FlagSetting { state, experiment })
    }

    /// Gives every environment a copy of `setting`. The selection must have included `key`.
    pub fn create<D: Reviewed>(
        &mut self,
        key: &Key,
        definition: D,
        setting: &D::Setting,
    ) -> ApiResult<&mut Item<D>> {
        may_change::item(&self.author.principal, key, None)?;
        // Checked here as well, since a project with no environment has no state to check later.
        D::check_setting(&definition.checker()?, setting)?;
        self.require_free::<D>(key)?;
        let now = self.now;
        let states =
            self.after.environments.iter().map(|env| (env.id, State::unsaved(setting.clone(), now))).gather();
        let item = Item {
            id: random::id(),
            key: key.clone(),
            definition,
            revision: 0,
            stamp: 0,
            created_at: now,
            updated_at: now,
            states,
        };
        D::items_mut(&mut self.after).insert(key.clone(), Rc::new(item));
        self.edit(key)
    }

    fn require_free<D: Held>(&self, key: &Key) -> ApiResult<()> {
        if D::items(&self.after).contains_key(key) {
            return Err(Code::KeyCollision.because(format!("The key {:?} is already taken.", key.as_str())));
        }
        Ok(())
    }

    /// The selection must have included the item's users.
    pub fn delete<D: Held>(&mut self, key: &str) {
        D::items_mut(&mut self.after).remove(key);
    }

    /// Prerequisites follow the flag. The selection must have included its users and the new key.
    pub fn rename_flag(&mut self, old: &Key, new: &Key) -> ApiResult<()> {
        may_change::item(&self.author.principal, new, None)?;
        self.require_free::<FlagDefinition>(new)?;
        self.edit::<FlagDefinition>(old)?.key = new.clone();
        if let Some(flag) = self.after.flags.remove(old) {
            self.after.flags.insert(new.clone(), flag);
        }
        for flag in self.after.flags.values_mut() {
            let states = Rc::make_mut(flag).states.values_mut();
            for prerequisite in states.flat_map(|state| &mut state.setting.state.prerequisites) {
                if prerequisite.key == *old {
                    prerequisite.key = new.clone();
                }
            }
        }
        Ok(())
    }

    /// Gives every item a blank state there. The selection must have been everything.
    pub fn add_environment(&mut self, key: &Key, name: Name) -> ApiResult<Id> {
        if self.after.environments.iter().any(|environment| environment.key == *key) {
            let sentence = format!("This project already has an environment {:?}.", key.as_str());
            return Err(Code::KeyCollision.because(sentence));
        }
        if self.after.environments.len() >= ENVIRONMENTS_PER_PROJECT {
            let message = format!("a project has at most {ENVIRONMENTS_PER_PROJECT} environments");
            return Err(ApiError::invalid("key", message));
        }
        let (id, project_id, now) = (random::id(), self.after.project.id, self.now);
        let environment = Environment {
            id,
            project_id,
            key: key.clone(),
            name,
            version: 0,
            created_at: now,
            updated_at: now,
        };
        self.extra.statements.extend(tenancy::insert_environment(&environment));
        self.extra.topics.push(Topic::Project(project_id));
        self.after.environments.push(environment);
        add_blank_states(&mut self.after.flags, id, now);
        add_blank_states(&mut self.after.segments, id, now);
        Ok(id)
    }

    /// Its states go with it, and count as nobody's edit. This must come before any edit to an item.
    pub fn remove_environment(&mut self, environment: &Environment) {
        // Letting go of the second copy spares cloning every item.
        self.after.flags.clear();
        self.after.segments.clear();
        remove_states(&mut self.before.flags, environment.id);
        remove_states(&mut self.before.segments, environment.id);
        self.after.flags = self.before.flags.clone();
        self.after.segments = self.before.segments.clone();
        self.after.environments.retain(|kept| kept.id != environment.id);
        self.extra.statements.extend(tenancy::delete_environment(environment));
        self.extra.topics.extend(self.after.project.topics_of_deleting(slice::from_ref(environment)));
    }

    /// Checks a segment's state and puts it in the form that is stored.
    pub fn pack(&mut self, state: SegmentState) -> ApiResult<SegmentSetting> {
        burgee_engine::check_segment_state(&state)?;
        Ok(SegmentSetting::pack(state, &mut self.chunks))
    }

    /// The pieces of the key lists packed so far.
    pub fn chunks(&self) -> &Chunks {
        &self.chunks
    }

    /// Uses up an ETag, so that of the writers who hold it only one succeeds, even one who changes nothing.
    pub fn claim(&mut self, item_id: Id, env_id: Option<Id>) {
        self.claims.insert((item_id, env_id));
    }

    /// Adds statements to the same batch.
    pub fn also(&mut self, statements: impl IntoIterator<Item = Statement>) {
        self.extra.statements.extend(statements);
    }

    /// Has the edge hear of a change that raises no version.
    pub fn publish(&mut self, topic: Topic) {
        self.extra.topics.push(topic);
    }

    /// Adds to the audit entry what is not an item's own change.
    pub fn note(&mut self, changes: Changes) {
        self.noted.extend(changes);
    }

    /// Sent to the workspace sockets after the commit.
    pub fn notify(&mut self, notice: Notice) {
        self.extra.notices.push(notice);
    }

    /// Checks the edits as a commit would, and gives what would change.
    pub fn review(&self) -> ApiResult<Vec<AuditItem>> {
        let edits = Edits::between(&self.before, &self.after);
        review::review(&self.author.principal, &edits, &self.before, &self.after)?;
        edits.audit_items(&self.after)
    }

    /// Gives the project as it now is. A draft with no edits writes nothing.
    pub async fn commit(mut self, audit: Audit<'_>) -> ApiResult<Snapshot> {
        let changed = self.review()?;
        let Some(change) = plan::plan(&mut self, audit, changed)? else { return Ok(self.after) };
        may_change::directly(&self.author.principal)?;
        drop(self.before);
        for standing in change.commit(&self.runtime).await? {
            let raised =
                self.after.environments.iter_mut().find(|e| Topic::Environment(e.id) == standing.topic);
            if let (Some(environment), Some(version)) = (raised, standing.version) {
                (environment.version, environment.updated_at) = (version, self.now);
            }
        }
        Ok(self.after)
    }
}

fn remove_states<D: Held>(items: &mut Items<D>, env_id: Id) {
    for item in items.values_mut().map(Rc::make_mut) {
        item.states.remove(&env_id);
    }
}

fn add_blank_states<D: Held>(items: &mut Items<D>, env_id: Id, now: Timestamp) {
    for item in items.values_mut().map(Rc::make_mut) {
        item.states.insert(env_id, State::unsaved(item.definition.blank_setting(), now));
    }
}
