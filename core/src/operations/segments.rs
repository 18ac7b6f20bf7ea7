//! Segments: their definitions, and their states.

use burgee_engine::{Key, Rules, SegmentState};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Operation,
    patching::{assign, require_unchanged},
};
use crate::{
    change::Draft,
    error::{ApiError, ApiResult},
    model::{Description, Id, ItemRef, Name, SegmentDefinition, Space},
    selection::{Chosen, ChosenStates, ChosenWithUsers, FreeKey, Selection},
};

/// With the same state in every environment.
pub struct CreateSegment {
    pub key: Key,
    pub definition: SegmentDefinition,
    pub state: SegmentState,
}

impl Operation for CreateSegment {
    type Scope = FreeKey;
    type Output = ();

    fn action(&self) -> &'static str {
        "segment.created"
    }

    fn selection(&self) -> Selection<FreeKey> {
        Selection::free_key(Space::Segment, &self.key).linking(ItemRef::segments_in(&self.state.rules))
    }

    fn run(self, draft: &mut Draft<FreeKey>) -> ApiResult<()> {
        let setting = draft.pack(self.state)?;
        draft.create(&self.key, self.definition, &setting)
    }
}

pub struct UpdateSegment {
    pub key: String,
    /// Accepted only as it already is.
    pub sent_key: Option<Key>,
    pub name: Option<Name>,
    pub description: Option<Option<Description>>,
}

impl Operation for UpdateSegment {
    type Scope = Chosen;
    type Output = ();

    fn action(&self) -> &'static str {
        "segment.updated"
    }

    fn selection(&self) -> Selection<Chosen> {
        Selection::key(Space::Segment, &self.key)
    }

    fn run(self, draft: &mut Draft<Chosen>) -> ApiResult<()> {
        let segment = draft.snapshot().find::<SegmentDefinition>(&self.key)?;
        draft.require_etag(&segment, None)?;
        require_unchanged("key", self.sent_key.as_ref(), &segment.key)?;
        let mut definition = segment.definition.clone();
        assign(&mut definition.name, self.name);
        assign(&mut definition.description, self.description);
        draft.redefine(&self.key, definition)
    }
}

pub struct DeleteSegment {
    pub key: String,
}

impl Operation for DeleteSegment {
    type Scope = ChosenWithUsers;
    type Output = ();

    fn action(&self) -> &'static str {
        "segment.deleted"
    }

    fn selection(&self) -> Selection<ChosenWithUsers> {
        Selection::key(Space::Segment, &self.key).with_users()
    }

    fn run(self, draft: &mut Draft<ChosenWithUsers>) -> ApiResult<()> {
        let segment = draft.snapshot().find::<SegmentDefinition>(&self.key)?;
        draft.require_etag(&segment, None)?;
        draft.delete::<SegmentDefinition>(&self.key);
        Ok(())
    }
}

/// A member that is left out keeps its value.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct SegmentStateInput {
    rules: Option<Rules>,
    allow_list: Option<Vec<String>>,
    deny_list: Option<Vec<String>>,
}

pub struct ReplaceSegmentState {
    pub key: String,
    pub env_id: Id,
    pub input: SegmentStateInput,
}

impl Operation for ReplaceSegmentState {
    type Scope = ChosenStates;
    type Output = ();

    fn action(&self) -> &'static str {
        "segment.state_updated"
    }

    fn selection(&self) -> Selection<ChosenStates> {
        let mentions = self.input.rules.as_ref().map(ItemRef::segments_in).unwrap_or_default();
        Selection::key(Space::Segment, &self.key).linking(mentions).states_in(&[self.env_id])
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<()> {
        let Self { key, env_id, input: SegmentStateInput { rules, allow_list, deny_list } } = self;
        let segment = draft.snapshot().find::<SegmentDefinition>(&key)?;
        draft.require_etag(&segment, Some(env_id))?;
        let [has_rules, has_allow, has_deny] = [rules.is_some(), allow_list.is_some(), deny_list.is_some()];
        if !(has_rules || has_allow || has_deny) {
            return Err(ApiError::invalid("rules", "send at least one of rules, allowList and denyList"));
        }
        let sent = draft.pack(SegmentState {
            rules: rules.unwrap_or_default(),
            allow_list: allow_list.unwrap_or_default(),
            deny_list: deny_list.unwrap_or_default(),
        })?;
        let mut setting = draft.setting::<SegmentDefinition>(&key, env_id)?;
        assign(&mut setting.rules, has_rules.then_some(sent.rules));
        assign(&mut setting.allow_list, has_allow.then_some(sent.allow_list));
        assign(&mut setting.deny_list, has_deny.then_some(sent.deny_list));
        draft.set::<SegmentDefinition>(&key, env_id, setting)
    }
}
