//! The query parameters that every write takes, or refuses.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::value::RawValue;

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

    pub fn refuse_past(&self, now: Timestamp) -> ApiResult<()> {
        if self.apply_at().is_some_and(|at| at <= now) {
            return Err(ApiError::invalid("applyAt", "is in the past; leave it out to make the change now"));
        }
        Ok(())
    }

    /// For a route that would pass over its body's members, and so save a change that was meant to be tried.
    pub fn refuse_in_body(body: &str) -> ApiResult<()> {
        const LONGEST_CHECKED_BYTES: usize = 4096;
        let members = Some(body).filter(|body| body.len() <= LONGEST_CHECKED_BYTES);
        let members: BTreeMap<String, &RawValue> =
            members.and_then(|body| serde_json::from_str(body).ok()).unwrap_or_default();
        let is_asked =
            |name: &&str| members.get(*name).is_some_and(|value| !matches!(value.get(), "false" | "null"));
        match ["dryRun", "propose", "applyAt"].into_iter().find(is_asked) {
            Some(name) => {
                Err(ApiError::invalid(name, "goes in the query, not in this route's body. Nothing was done"))
            }
            None => Ok(()),
        }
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
