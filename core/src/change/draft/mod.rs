//! A working copy of part of a project.

mod environments;

use std::{collections::BTreeSet, marker::PhantomData, rc::Rc};

use burgee_engine::{FlagState, Key, SegmentState};

use super::{
    checked::{Checked, WriteOptions},
    edits::{Edit, Transition, edits_between},
    etags::{self, Part},
    metrics, salts,
    validation::{self, Validated},
    value::Change,
};
use crate::{
    access::{Principal, may_change},
    error::{ApiError, ApiResult, Code},
    limits::METRICS_PER_PROJECT,
    model::{
        Chunks, ExperimentRecord, FieldChanges, FlagDefinition, FlagSetting, Id, Item, ItemKind, ItemState,
        Metric, MetricRecord, RolloutRecord, SegmentSetting, Snapshot, Timestamp,
    },
    selection::{Editable, HasAllStates, HasUsers, KnowsKeys},
};

/// Who edits, and all that the outside world adds to an edit.
#[derive(Clone)]
pub struct Editor {
    pub principal: Principal,
    pub now: Timestamp,
    /// Random. The ids of whatever is created are derived from it.
    pub seed: Id,
    pub if_match: Option<String>,
}

/// `Scope` is that of the [selection](crate::selection) which was read.
pub struct Draft<Scope> {
    editor: Editor,
    before: Snapshot,
    after: Snapshot,
    /// Its flags and segments are filled in at the end.
    change: Change,
    pub(crate) options: WriteOptions,
    /// New flags whose salt nobody chose.
    unsalted: BTreeSet<Key>,
    ids_made: u32,
    next_id: Option<Id>,
    scope: PhantomData<Scope>,
}

impl<Scope: Editable> Draft<Scope> {
    pub(crate) fn new(action: &str, snapshot: Snapshot, editor: Editor) -> Self {
        Self {
            editor,
            before: snapshot.clone(),
            after: snapshot,
            change: Change { action: action.into(), ..Change::default() },
            options: WriteOptions::default(),
            unsalted: BTreeSet::new(),
            ids_made: 0,
            next_id: None,
            scope: PhantomData,
        }
    }

    /// The project with the edits so far.
    pub fn snapshot(&self) -> &Snapshot {
        &self.after
    }

    pub fn principal(&self) -> &Principal {
        &self.editor.principal
    }

    pub fn now(&self) -> Timestamp {
        self.editor.now
    }

    pub fn new_id(&mut self) -> Id {
        self.ids_made += 1;
        self.next_id
            .take()
            .unwrap_or_else(|| Id::derived_from(&format!("{}:{}", self.editor.seed, self.ids_made)))
    }

    /// What is created next gets this id, which a stored change gave it.
    pub(crate) fn create_next_as(&mut self, id: Id) {
        self.next_id = Some(id);
    }

    /// Adds the pieces of key lists that were packed earlier.
    pub(crate) fn add_chunks(&mut self, chunks: Chunks) {
        self.change.chunks.extend(chunks);
    }

    /// Enforces `If-Match` against an item's definition, or against its state in `env_id`.
    pub fn require_etag<D: ItemKind>(&mut self, item: &Item<D>, env_id: Option<Id>) -> ApiResult<()> {
        let Some(if_match) = self.editor.if_match.as_deref().filter(|tags| tags.trim() != "*") else {
            return Ok(());
        };
        etags::check(if_match, item, env_id)?;
        self.options.used_etags.insert(Part { item_id: item.id, env_id });
        Ok(())
    }

    /// Enforces `If-Match` against the whole project.
    pub fn require_project_etag(&self) -> ApiResult<()> {
        let if_match = self.editor.if_match.as_deref();
        if_match.map_or(Ok(()), |if_match| etags::check_project(if_match, &self.snapshot().project))
    }

    fn item_mut<D: ItemKind>(&mut self, key: &str) -> ApiResult<&mut Item<D>> {
        let item = D::items_mut(&mut self.after).get_mut(key);
        item.map(Rc::make_mut).ok_or_else(|| ApiError::not_found(format_args!("The {} {key:?}", D::SPACE)))
    }

    pub fn setting<D: ItemKind>(&self, key: &str, env_id: Id) -> ApiResult<D::Setting> {
        let item = self.after.find::<D>(key)?;
        item.setting(env_id).cloned().ok_or_else(|| ApiError::not_found("The environment"))
    }

    /// Replaces a setting. An item is copied only if that changes it, which matters when there are thousands.
    pub fn set<D: ItemKind>(&mut self, key: &str, env_id: Id, setting: D::Setting) -> ApiResult<()> {
        if self.setting::<D>(key, env_id)? != setting
            && let Some(state) = self.item_mut::<D>(key)?.states.get_mut(&env_id)
        {
            state.setting = setting;
        }
        Ok(())
    }

    /// Leaves an experiment or a guarded rollout as it is.
    pub fn set_flag_state(&mut self, key: &str, env_id: Id, state: FlagState) -> ApiResult<()> {
        let setting = FlagSetting { state, ..self.setting::<FlagDefinition>(key, env_id)? };
        self.set::<FlagDefinition>(key, env_id, setting)
    }

    /// Checks a segment's state and puts it in the form that is stored.
    pub fn pack(&mut self, state: SegmentState) -> ApiResult<SegmentSetting> {
        burgee_engine::check_segment_state(&state)?;
        Ok(SegmentSetting::pack(state, &mut self.change.chunks))
    }

    pub fn change_experiment(&mut self, transition: Transition<ExperimentRecord>) {
        self.change.experiments.push(transition);
    }

    /// Creates or replaces it. The selection must have the metrics.
    pub fn put_metric(&mut self, metric: Metric) -> ApiResult<()> {
        metrics::check(&metric)?;
        let (project_id, now) = (self.after.project.id, self.now());
        let record = match self.after.metrics.get(&metric.key) {
            Some(old) if old.metric == metric => return Ok(()),
            Some(old) => {
                if !old.metric.measures_as(&metric) {
                    metrics::require_unused(old, "only its name and clientWritable can change")?;
                }
                MetricRecord { metric, updated_at: now, ..old.clone() }
            }
            None => {
                MetricRecord { metric, project_id, used_by: Vec::new(), created_at: now, updated_at: now }
            }
        };
        self.after.metrics.insert(record.metric.key.clone(), record);
        Ok(())
    }

    pub fn delete_metric(&mut self, key: &str) -> ApiResult<()> {
        let record = self.after.metrics.remove(key);
        record.map_or(Ok(()), |record| metrics::require_unused(&record, "it cannot be deleted"))
    }

    pub fn change_rollout(&mut self, transition: Transition<RolloutRecord>) {
        self.change.rollouts.push(transition);
    }

    /// For an operation that learns what it does only as it runs.
    pub(crate) fn name_action(&mut self, action: &str) {
        self.change.action = action.into();
    }

    /// Adds to the audit entry what is not an item's own change.
    pub fn note(&mut self, changes: FieldChanges) {
        self.change.notes.extend(changes);
    }

    fn require_free<D: ItemKind>(&self, key: &Key) -> ApiResult<()> {
        // First, so that a hidden key and a free one are refused alike.
        may_change::item(self.principal(), key, None)?;
        if D::items(&self.after).contains_key(key) {
            return Err(Code::KeyCollision.because(format!("The key {:?} is already taken.", key.as_str())));
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> ApiResult<Checked> {
        salts::assign(&mut self.after.flags, &self.unsalted);
        self.cancel_overtaken_schedules()?;
        let Self { editor, before, after, mut change, options, .. } = self;
        change.flags = edits_between(&before, &after);
        change.segments = edits_between(&before, &after);
        change.metrics = metrics::transitions(&before, &after);
        change.notes.extend(metrics::notes(&change.metrics));
        if after.metrics.len() > METRICS_PER_PROJECT {
            let sentence =
                format!("A project has at most {METRICS_PER_PROJECT} metrics. Delete an unused one first.");
            return Err(Code::InvalidRequest.because(sentence));
        }
        validation::check(&editor.principal, &change, &after, options.names_items_in_errors)?;
        Ok(Checked { change, after, options, has_all_items: Scope::HAS_ALL_ITEMS })
    }

    /// A schedule inverts the master switch, so after a change of the switch it would do the opposite of what
    /// was meant. It is cancelled, unless the same write sets another time.
    fn cancel_overtaken_schedules(&mut self) -> ApiResult<()> {
        for edit in edits_between::<FlagDefinition>(&self.before, &self.after) {
            if let Edit::Updated { before, after } = &edit
                && before.definition.enabled != after.definition.enabled
                && after.definition.scheduled_at.is_some()
                && !edit.reschedules()
            {
                self.item_mut::<FlagDefinition>(&after.key)?.definition.settle_schedule();
            }
        }
        Ok(())
    }
}

impl<Scope: HasAllStates> Draft<Scope> {
    /// An item is copied only if this changes it.
    pub fn redefine<D: ItemKind>(&mut self, key: &str, definition: D) -> ApiResult<()> {
        if self.after.find::<D>(key)?.definition != definition {
            self.item_mut::<D>(key)?.definition = definition;
        }
        Ok(())
    }
}

impl<Scope: HasUsers> Draft<Scope> {
    pub fn delete<D: ItemKind>(&mut self, key: &str) {
        D::items_mut(&mut self.after).remove(key);
    }

    /// Prerequisites follow the flag.
    pub fn rename_flag(&mut self, old: &Key, new: &Key) -> ApiResult<()> {
        self.require_free::<FlagDefinition>(new)?;
        self.item_mut::<FlagDefinition>(old)?.key = new.clone();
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
}

impl<Scope: KnowsKeys> Draft<Scope> {
    /// Gives every environment a copy of `setting`.
    pub fn create<D: Validated>(&mut self, key: &Key, definition: D, setting: &D::Setting) -> ApiResult<()> {
        may_change::item(self.principal(), key, None)?;
        // Checked here as well, since a project with no environment has no state to check later.
        D::check_setting(&definition.checker()?, setting)?;
        self.require_free::<D>(key)?;
        let (id, now) = (self.new_id(), self.now());
        let environments = self.after.environments.iter();
        let states = environments.map(|env| (env.id, ItemState::unsaved(setting.clone(), now))).collect();
        let item = Item {
            id,
            key: key.clone(),
            definition,
            revision: 0,
            stamp: 0,
            created_at: now,
            updated_at: now,
            states,
        };
        D::items_mut(&mut self.after).insert(key.clone(), Rc::new(item));
        Ok(())
    }

    /// The same for a flag whose salt nobody chose. It gets one that no other flag has.
    pub fn create_flag(
        &mut self,
        key: &Key,
        definition: FlagDefinition,
        setting: &FlagSetting,
    ) -> ApiResult<()> {
        self.create(key, definition, setting)?;
        self.unsalted.insert(key.clone());
        Ok(())
    }
}
