//! The query parameters that every write takes, or refuses.

use schemars::JsonSchema;
use serde::Deserialize;

use super::parameters::{BoolParameter, Moment};
use crate::{
    error::{ApiError, ApiResult},
    model::{Comment, Timestamp},
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct WriteQuery {
    /// Explains the change, and saves nothing.
    pub dry_run: BoolParameter,
    /// Makes a proposal of the change.
    pub propose: BoolParameter,
    /// Makes a proposal that applies itself at this time.
    pub apply_at: Option<Moment>,
    /// Why. It is kept in the audit log and in history.
    pub comment: Option<Comment>,
}

impl WriteQuery {
    pub const NAMES: [&str; 4] = ["dryRun", "propose", "applyAt", "comment"];

    /// A near miss such as `dry_run` is refused, since passing over it would save the change.
    pub fn refuse_misspellings(query: &str) -> ApiResult<()> {
        for (name, _) in form_urlencoded::parse(query.as_bytes()) {
            let plain = name.replace(['_', '-'], "");
            if let Some(meant) =
                Self::NAMES.iter().find(|known| known.eq_ignore_ascii_case(&plain) && **known != name)
            {
                return Err(ApiError::invalid(name, format!("is not a parameter; did you mean {meant:?}?")));
            }
        }
        Ok(())
    }

    pub fn apply_at(&self) -> Option<Timestamp> {
        self.apply_at.map(|moment| moment.0)
    }

    pub fn asks_for_proposal(&self) -> bool {
        self.propose.0 || self.apply_at.is_some()
    }

    /// For a write that takes effect at once or not at all.
    pub fn refuse_unless_direct(&self) -> ApiResult<()> {
        let asked =
            [("dryRun", self.dry_run.0), ("propose", self.propose.0), ("applyAt", self.apply_at.is_some())];
        match asked.into_iter().find(|(_, is_asked)| *is_asked) {
            Some((name, _)) => Err(ApiError::invalid(
                name,
                "is only for changes to flags, configs, segments and experiments. Nothing was done; leave it out to write",
            )),
            None => Ok(()),
        }
    }
}
