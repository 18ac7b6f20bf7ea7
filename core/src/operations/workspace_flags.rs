//! Flags of the whole instance, which each workspace can override. They live in the reserved project.

use burgee_engine::{Key, ValueType};

use super::{
    Operation,
    flags::CreateFlag,
    patching::{assign, require_unchanged},
};
use crate::{
    change::Draft,
    error::ApiResult,
    model::{Description, FlagDefinition, FlagKind, Gate, INSTANCE_ENVIRONMENT, Id, Space},
    selection::{ChosenWithUsers, FreeKey, Selection},
};

fn filled(description: Option<Description>) -> Option<Description> {
    description.filter(|text| !text.is_empty())
}

pub struct CreateWorkspaceFlag(CreateFlag);

impl CreateWorkspaceFlag {
    pub fn new(key: Key, description: Option<Description>, enabled: bool, percentage: u8) -> Self {
        let mut gate = Gate { enabled, ..Gate::default() };
        gate.set_percentage(percentage);
        let definition = FlagDefinition {
            description: filled(description),
            ..FlagDefinition::new(&key, FlagKind::Flag, ValueType::Boolean, ValueType::Boolean.zero().into())
        };
        Self(CreateFlag { key, definition, setting: gate.state().into() })
    }
}

impl Operation for CreateWorkspaceFlag {
    type Scope = FreeKey;
    type Output = ();

    fn action(&self) -> &'static str {
        "feature_flag.created"
    }

    fn selection(&self) -> Selection<FreeKey> {
        self.0.selection()
    }

    fn run(self, draft: &mut Draft<FreeKey>) -> ApiResult<()> {
        self.0.run(draft)
    }
}

pub enum WorkspaceFlagStep {
    Update {
        /// Accepted only as it already is.
        key: Option<Key>,
        description: Option<Option<Description>>,
        enabled: Option<bool>,
        percentage: Option<u8>,
    },
    /// `None` clears it.
    Override {
        workspace_id: Id,
        enabled: Option<bool>,
    },
    Delete,
}

pub struct ChangeWorkspaceFlag {
    pub key: String,
    pub step: WorkspaceFlagStep,
}

impl Operation for ChangeWorkspaceFlag {
    type Scope = ChosenWithUsers;
    type Output = ();

    fn action(&self) -> &'static str {
        match self.step {
            WorkspaceFlagStep::Update { .. } => "feature_flag.updated",
            WorkspaceFlagStep::Override { enabled: Some(_), .. } => "feature_flag.override_set",
            WorkspaceFlagStep::Override { enabled: None, .. } => "feature_flag.override_cleared",
            WorkspaceFlagStep::Delete => "feature_flag.deleted",
        }
    }

    fn selection(&self) -> Selection<ChosenWithUsers> {
        Selection::key(Space::Flag, &self.key).with_users()
    }

    fn run(self, draft: &mut Draft<ChosenWithUsers>) -> ApiResult<()> {
        let flag = draft.snapshot().find::<FlagDefinition>(&self.key)?;
        let mut gate = Gate::of(&draft.setting::<FlagDefinition>(&self.key, INSTANCE_ENVIRONMENT)?.state);
        match self.step {
            WorkspaceFlagStep::Update { key, description, enabled, percentage } => {
                require_unchanged("key", key.as_ref(), &flag.key)?;
                let mut definition = flag.definition.clone();
                assign(&mut definition.description, description.map(filled));
                draft.redefine(&self.key, definition)?;
                assign(&mut gate.enabled, enabled);
                if let Some(percentage) = percentage {
                    gate.set_percentage(percentage);
                }
            }
            WorkspaceFlagStep::Override { workspace_id, enabled } => {
                // Every workspace sees the flag's `updated_at`, and an override is the business of one.
                draft.options.keeps_updated_at = true;
                gate.overrides.remove(&workspace_id);
                gate.overrides.extend(enabled.map(|enabled| (workspace_id, enabled)));
            }
            WorkspaceFlagStep::Delete => {
                draft.delete::<FlagDefinition>(&self.key);
                return Ok(());
            }
        }
        draft.set_flag_state(&self.key, INSTANCE_ENVIRONMENT, gate.state())
    }
}
