//! A flag or config in one environment.

use burgee_engine::{FlagState, Key, Packed, Prerequisite, Rules, present};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Operation, flags::FlagRef, patching::assign};
use crate::{
    change::{Draft, Part},
    error::ApiResult,
    model::{Definition, FlagDefinition, Id},
    selection::{ChosenStates, Selection},
};

/// A value that a state can leave to the flag: its default to `ownDefault`, its off value to `fallbackValue`.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Inherited {
    DefaultValue,
    OffValue,
}

/// The optional members keep their values when left out.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct FlagStateInput {
    rules: Rules,
    #[serde(deserialize_with = "Packed::deserialize")]
    default_value: Packed,
    enabled: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    off_value: Option<Packed>,
    prerequisites: Option<Vec<Prerequisite>>,
    #[serde(default, deserialize_with = "present")]
    mutex_group: Option<Option<Key>>,
    /// Values to leave to the flag, unless another is given for them here.
    #[serde(default)]
    inherited: Vec<Inherited>,
}

pub struct ReplaceFlagState {
    pub flag: FlagRef,
    pub env_id: Id,
    pub input: FlagStateInput,
}

impl Operation for ReplaceFlagState {
    type Scope = ChosenStates;
    type Output = ();

    fn action(&self) -> &'static str {
        "flag.state_updated"
    }

    fn selection(&self) -> Selection<ChosenStates> {
        let prerequisites = self.input.prerequisites.clone().unwrap_or_default();
        let links = FlagState { rules: self.input.rules.clone(), prerequisites, ..FlagState::default() };
        self.flag.selection().linking(FlagDefinition::uses(&links.into())).states_in(&[self.env_id])
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<()> {
        let Self { flag, env_id, input } = self;
        let flag = flag.find(draft.snapshot())?;
        draft.require_etag(&flag, Some(env_id))?;
        let mut state = draft.setting::<FlagDefinition>(&flag.key, env_id)?.state;
        // A token that needs approval may change only rules. The default that it must send stays inherited.
        let changes_only_rules = draft.principal().needs_approval();
        let definition = &flag.definition;
        for (name, held, sent, of_flag) in [
            (
                Inherited::DefaultValue,
                &mut state.default_value,
                Some(input.default_value),
                &definition.default_value,
            ),
            (Inherited::OffValue, &mut state.off_value, input.off_value, definition.fallback_value()),
        ] {
            let inherits = input.inherited.contains(&name) || (changes_only_rules && held.is_none());
            if inherits && sent.as_ref().is_none_or(|sent| sent == of_flag) {
                *held = None;
            } else if sent.is_some() && sent != *held {
                // An equal value keeps its spelling, since JavaScript sends 1.0 back as 1.
                *held = sent;
            }
        }
        state.rules = input.rules;
        assign(&mut state.enabled, input.enabled);
        if input.enabled == Some(false) {
            draft.options.switched_off = Some(Part { item_id: flag.id, env_id: Some(env_id) });
        }
        assign(&mut state.prerequisites, input.prerequisites);
        assign(&mut state.mutex_group, input.mutex_group);
        draft.set_flag_state(&flag.key, env_id, state)
    }
}

/// Sets one environment's switch, and nothing else.
pub struct SetSwitch {
    pub flag: FlagRef,
    pub env_id: Id,
    pub enabled: bool,
}

impl Operation for SetSwitch {
    type Scope = ChosenStates;
    type Output = ();

    fn action(&self) -> &'static str {
        if self.enabled { "flag.switched_on" } else { "flag.switched_off" }
    }

    fn selection(&self) -> Selection<ChosenStates> {
        self.flag.selection().states_in(&[self.env_id])
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<()> {
        let flag = self.flag.find(draft.snapshot())?;
        draft.require_etag(&flag, Some(self.env_id))?;
        draft.options.sets_only_a_switch = draft.options.used_etags.is_empty();
        draft.options.switched_off =
            (!self.enabled).then_some(Part { item_id: flag.id, env_id: Some(self.env_id) });
        let state = draft.setting::<FlagDefinition>(&flag.key, self.env_id)?.state;
        draft.set_flag_state(&flag.key, self.env_id, FlagState { enabled: self.enabled, ..state })
    }
}
