//! Workspaces, projects and environments.

pub mod environments;
pub mod projects;
pub mod workspaces;

use burgee_engine::Key;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    error::{ApiError, ApiResult},
    model::Name,
};

/// Only the name of a project or an environment can change.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Rename {
    name: Option<Name>,
    /// Accepted only as it already is.
    key: Option<Key>,
}

impl Rename {
    fn new_name(self, key: &Key) -> ApiResult<Name> {
        burgee_core::operations::patching::require_unchanged("key", self.key.as_ref(), key)?;
        self.name.ok_or_else(|| ApiError::invalid("name", "is required, and is all that can change"))
    }
}
