use burgee_engine::Key;

use super::Operation;
use crate::{
    change::Draft,
    error::ApiResult,
    model::{Id, Name, differences_of},
    selection::{AllItems, Selection},
};

/// With a blank state for each flag and segment. Gives its id.
pub struct AddEnvironment {
    pub key: Key,
    pub name: Name,
}

impl Operation for AddEnvironment {
    type Scope = AllItems;
    type Output = Id;

    fn action(&self) -> &'static str {
        "environment.created"
    }

    fn selection(&self) -> Selection<AllItems> {
        Selection::everything().states_in(&[])
    }

    fn run(self, draft: &mut Draft<AllItems>) -> ApiResult<Id> {
        let id = draft.add_environment(&self.key, self.name)?;
        draft.note(differences_of(None, draft.snapshot().environment(id)));
        Ok(id)
    }
}
