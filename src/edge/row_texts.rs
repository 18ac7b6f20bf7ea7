//! The answers for one flag, as JavaScript strings. Each is written once, and then never crosses from wasm again.

use std::cell::OnceCell;

use burgee_engine::{Outcome, Ruleset};
use worker::js_sys::JsString;

/// One shape of answer, by outcome. A ruleset pays only for the outcomes that are served.
#[derive(Default)]
pub struct RowTexts(OnceCell<Box<[OnceCell<JsString>]>>);

impl RowTexts {
    /// It must always be given the same `ruleset` and `write`.
    pub fn get(
        &self,
        ruleset: &Ruleset,
        outcome: &Outcome,
        write: fn(&str, &Outcome) -> String,
    ) -> &JsString {
        let rows = self.0.get_or_init(|| ruleset.outcomes().iter().map(|_| OnceCell::new()).collect());
        rows[outcome.index()]
            .get_or_init(|| write(ruleset.flags()[outcome.flag_index()].key(), outcome).into())
    }
}
