//! The definitions of flags and configs.

use std::rc::Rc;

use burgee_engine::{FlagState, Key, Packed, ValueType};
use serde_json::Value;

use super::{
    Operation,
    patching::{assign, distinct, require_unchanged},
};
use crate::{
    change::{Draft, Part, Validated},
    error::{ApiError, ApiResult, Code},
    model::{
        DEFAULT_ENVIRONMENT, Definition, Description, FlagDefinition, FlagItem, FlagKind, FlagSetting, Id,
        ItemRef, Name, Snapshot, Space, Status, Timestamp,
    },
    selection::{Chosen, ChosenWithUsers, FreeKey, HasAllStates, Selection, WholeProject},
};

/// How a request names a flag or a config.
#[derive(Clone)]
pub enum FlagRef {
    Id(Id),
    /// Each set of routes by key sees only its own kind.
    Key(FlagKind, String),
    KeyOfEitherKind(String),
}

impl FlagRef {
    pub fn selection(&self) -> Selection<Chosen> {
        match self {
            Self::Id(id) => Selection::ids(vec![*id]),
            Self::Key(_, key) | Self::KeyOfEitherKind(key) => Selection::key(Space::Flag, key),
        }
    }

    pub fn find(&self, snapshot: &Snapshot) -> ApiResult<Rc<FlagItem>> {
        let (kind, key) = match self {
            Self::Id(id) => {
                return snapshot.by_id(*id).cloned().ok_or_else(|| ApiError::not_found("The flag"));
            }
            Self::KeyOfEitherKind(key) => return snapshot.find(key),
            Self::Key(kind, key) => (*kind, key.as_str()),
        };
        match snapshot.flags.get(key) {
            Some(flag) if flag.definition.kind == kind => Ok(flag.clone()),
            Some(flag) => {
                let other = flag.definition.kind;
                Err(Code::NotFound
                    .because(format!("{key:?} is a {other}, not a {kind}. Use the /{other}s routes.")))
            }
            None => Err(ApiError::not_found(format_args!("The {kind} {key:?}"))),
        }
    }
}

/// The default of a flag that was made by id with none.
pub fn unset_default(flag_type: ValueType) -> Packed {
    Some(Value::Bool(false))
        .filter(|value| flag_type.admits(value))
        .unwrap_or_else(|| flag_type.zero())
        .into()
}

/// With the same setting in every environment.
pub struct CreateFlag {
    pub key: Key,
    pub definition: FlagDefinition,
    pub setting: FlagSetting,
}

impl Operation for CreateFlag {
    type Scope = FreeKey;
    type Output = ();

    fn action(&self) -> &'static str {
        "flag.created"
    }

    fn selection(&self) -> Selection<FreeKey> {
        Selection::free_key(Space::Flag, &self.key).linking(FlagDefinition::uses(&self.setting))
    }

    fn run(self, draft: &mut Draft<FreeKey>) -> ApiResult<()> {
        draft.create_flag(&self.key, self.definition, &self.setting)
    }
}

/// The same in a project with no environment, which gets `production`.
pub struct CreateFirstFlag(pub CreateFlag);

impl Operation for CreateFirstFlag {
    type Scope = WholeProject;
    type Output = ();

    fn action(&self) -> &str {
        self.0.action()
    }

    fn selection(&self) -> Selection<WholeProject> {
        Selection::everything()
    }

    fn run(self, draft: &mut Draft<WholeProject>) -> ApiResult<()> {
        if draft.snapshot().environments.is_empty() {
            let key: Key = DEFAULT_ENVIRONMENT.parse().map_err(ApiError::internal)?;
            draft.add_environment(
                &key,
                Name::try_from("Production".to_owned()).map_err(ApiError::internal)?,
            )?;
        }
        let CreateFlag { key, definition, setting } = self.0;
        draft.create_flag(&key, definition, &setting)
    }
}

/// A member that is `None` stays as it is.
#[derive(Default)]
pub struct DefinitionPatch {
    pub name: Option<Name>,
    pub description: Option<Option<Description>>,
    pub json_schema: Option<Option<Packed>>,
    pub tags: Option<Vec<Name>>,
    pub status: Option<Status>,
    pub client_visible: Option<bool>,
    pub enabled: Option<bool>,
    pub scheduled_at: Option<Option<Timestamp>>,
    /// Also reaches each environment whose default is still the old one.
    pub default_value: Option<Packed>,
    /// Served wherever a state has no value of its own, on or off.
    pub fallback_value: Option<Packed>,
}

impl DefinitionPatch {
    fn apply<Scope: HasAllStates>(
        self,
        draft: &mut Draft<Scope>,
        flag: &FlagItem,
        mut new: FlagDefinition,
    ) -> ApiResult<()> {
        assign(&mut new.name, self.name);
        assign(&mut new.description, self.description);
        assign(&mut new.json_schema, self.json_schema);
        assign(&mut new.tags, self.tags.map(distinct));
        assign(&mut new.status, self.status);
        assign(&mut new.client_visible, self.client_visible);
        assign(&mut new.enabled, self.enabled);
        if self.enabled == Some(false) {
            draft.options.switched_off = Some(Part { item_id: flag.id, env_id: None });
        }
        // A time in the past means now, so repeating one that has run would invert the switch again.
        let is_stale = |time: Timestamp| time <= draft.now() && new.has_settled(time);
        if let Some(time) =
            self.scheduled_at.filter(|sent| *sent != new.scheduled_at && !sent.is_some_and(is_stale))
        {
            new.settle_schedule();
            new.scheduled_at = time;
        }
        if let Some(value) = self.default_value.filter(|sent| *sent != new.default_value) {
            for (&env_id, held) in &flag.states {
                if held.setting.state.default_value.as_ref() == Some(&new.default_value) {
                    let state =
                        FlagState { default_value: Some(value.clone()), ..held.setting.state.clone() };
                    draft.set_flag_state(&flag.key, env_id, state)?;
                }
            }
            new.set_default(value);
        }
        let sends_fallback = self.fallback_value.is_some();
        if let Some(value) = self.fallback_value.filter(|sent| sent != new.fallback_value()) {
            new.set_values(value.clone(), value);
        }
        if (sends_fallback || new.json_schema != flag.definition.json_schema)
            && let Err(problem) = new.checker()?.check("fallbackValue", &new.fallback_value().unpack())
        {
            // It is the value given at creation. Once nothing serves it, it must not block a new schema.
            if sends_fallback || serves_fallback(flag, new.enabled) {
                return Err(problem.into());
            }
            new.set_default(Value::Null.into());
        }
        draft.redefine(&flag.key, new)
    }
}

/// Whether some environment can give the flag's own default as things stand.
fn serves_fallback(flag: &FlagItem, is_master_on: bool) -> bool {
    flag.states.values().map(|held| &held.setting.state).any(|state| {
        let is_always_on =
            is_master_on && state.enabled && state.prerequisites.is_empty() && state.mutex_group.is_none();
        state.default_value.is_none() || (state.off_value.is_none() && !is_always_on)
    })
}

pub struct UpdateFlag {
    pub flag: FlagRef,
    pub patch: DefinitionPatch,
    /// Accepted only as it already is.
    pub key: Option<Key>,
    /// Accepted only as it already is.
    pub flag_type: Option<ValueType>,
}

impl Operation for UpdateFlag {
    type Scope = Chosen;
    type Output = ();

    fn action(&self) -> &'static str {
        "flag.updated"
    }

    fn selection(&self) -> Selection<Chosen> {
        self.flag.selection()
    }

    fn run(self, draft: &mut Draft<Chosen>) -> ApiResult<()> {
        let flag = self.flag.find(draft.snapshot())?;
        draft.require_etag(&flag, None)?;
        require_unchanged("key", self.key.as_ref(), &flag.key)?;
        require_unchanged("type", self.flag_type.as_ref(), &flag.definition.flag_type)?;
        self.patch.apply(draft, &flag, flag.definition.clone())
    }
}

/// An update that may also rename the flag or change its type, which concerns the flags that use it.
pub struct ReshapeFlag {
    pub update: UpdateFlag,
    pub has_experiments: bool,
}

impl Operation for ReshapeFlag {
    type Scope = ChosenWithUsers;
    type Output = ();

    fn action(&self) -> &str {
        self.update.action()
    }

    fn selection(&self) -> Selection<ChosenWithUsers> {
        let new_key = self.update.key.iter().map(|key| ItemRef::new(Space::Flag, key));
        self.update.selection().with_users().linking(new_key.collect())
    }

    fn run(self, draft: &mut Draft<ChosenWithUsers>) -> ApiResult<()> {
        let UpdateFlag { flag, patch, key, flag_type } = self.update;
        let flag = flag.find(draft.snapshot())?;
        draft.require_etag(&flag, None)?;
        let definition = match flag_type.filter(|sent| *sent != flag.definition.flag_type) {
            Some(flag_type) => retyped(&flag, flag_type, self.has_experiments)?,
            None => flag.definition.clone(),
        };
        patch.apply(draft, &flag, definition)?;
        key.filter(|key| *key != flag.key).map_or(Ok(()), |key| draft.rename_flag(&flag.key, &key))
    }
}

fn retyped(flag: &FlagItem, flag_type: ValueType, has_experiments: bool) -> ApiResult<FlagDefinition> {
    let depends = |FlagSetting { state, experiment, rollout }: &FlagSetting| {
        let FlagState { rules, default_value, off_value, .. } = state;
        !rules.is_empty()
            || default_value.is_some()
            || off_value.is_some()
            || experiment.is_some()
            || rollout.is_some()
    };
    if has_experiments || flag.states.values().any(|state| depends(&state.setting)) {
        let message = "cannot change while a rule, an experiment, a rollout or an environment's own value depends on it";
        return Err(ApiError::invalid("flag_type", message));
    }
    let old = &flag.definition;
    let is_unset = old.default_value == unset_default(old.flag_type);
    let default_value = if is_unset { unset_default(flag_type) } else { old.default_value.clone() };
    let FlagDefinition { default_value, off_value, .. } =
        FlagDefinition::new(&flag.key, old.kind, flag_type, default_value);
    Ok(FlagDefinition { flag_type, default_value, off_value, ..old.clone() })
}

/// Inverts the master switch.
pub struct ToggleFlag(pub FlagRef);

impl Operation for ToggleFlag {
    type Scope = Chosen;
    type Output = ();

    fn action(&self) -> &'static str {
        "flag.toggled"
    }

    fn selection(&self) -> Selection<Chosen> {
        self.0.selection()
    }

    fn run(self, draft: &mut Draft<Chosen>) -> ApiResult<()> {
        let flag = self.0.find(draft.snapshot())?;
        draft.require_etag(&flag, None)?;
        draft.redefine(
            &flag.key,
            FlagDefinition { enabled: !flag.definition.enabled, ..flag.definition.clone() },
        )
    }
}

/// Toggles those of these flags whose scheduled time has come.
pub struct RunSchedules(pub Vec<Id>);

impl Operation for RunSchedules {
    type Scope = Chosen;
    type Output = ();

    fn action(&self) -> &'static str {
        "flag_scheduled_toggle"
    }

    fn selection(&self) -> Selection<Chosen> {
        Selection::ids(self.0.clone())
    }

    fn run(self, draft: &mut Draft<Chosen>) -> ApiResult<()> {
        draft.options.audits_each_item = true;
        let is_due = |flag: &&Rc<FlagItem>| {
            self.0.contains(&flag.id) && flag.definition.scheduled_at.is_some_and(|at| at <= draft.now())
        };
        let due: Vec<_> = draft.snapshot().flags.values().filter(is_due).cloned().collect();
        for flag in due {
            let mut definition = flag.definition.clone();
            definition.run_schedule();
            draft.redefine(&flag.key, definition)?;
        }
        Ok(())
    }
}

pub struct DeleteFlag {
    pub flag: FlagRef,
    pub only_if_archived: bool,
}

impl Operation for DeleteFlag {
    type Scope = ChosenWithUsers;
    type Output = ();

    fn action(&self) -> &'static str {
        "flag.deleted"
    }

    fn selection(&self) -> Selection<ChosenWithUsers> {
        self.flag.selection().with_users()
    }

    fn run(self, draft: &mut Draft<ChosenWithUsers>) -> ApiResult<()> {
        let flag = self.flag.find(draft.snapshot())?;
        draft.require_etag(&flag, None)?;
        if self.only_if_archived && flag.definition.status != Status::Archived {
            return Err(Code::NotArchived.because("Flag must be archived before it can be deleted"));
        }
        draft.delete::<FlagDefinition>(&flag.key);
        Ok(())
    }
}
