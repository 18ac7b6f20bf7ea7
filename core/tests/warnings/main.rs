//! What a change is warned of, and what it is not.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod prerequisites;
mod rules;
#[path = "../sandbox/mod.rs"]
mod sandbox;
mod slips;
mod switches;

use burgee_core::{
    change::{Checked, Surroundings},
    warnings::{Warning, needs_surroundings, warnings},
};
use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const NONE: [&str; 0] = [];

fn warnings_of(checked: &Checked) -> Vec<Warning> {
    let surroundings =
        needs_surroundings(&checked.change).then(|| Surroundings::of_project(checked, checked.after.clone()));
    let warnings = warnings(checked, surroundings.as_ref());
    for warning in &warnings {
        assert_eq!(json!(warning.code), warning.code.as_str());
        assert!(
            warning.message.contains(&warning.key) && !warning.message.contains(char::is_control),
            "{warning:?}"
        );
    }
    warnings
}

fn codes(checked: &Checked) -> Vec<&'static str> {
    warnings_of(checked).iter().map(|warning| warning.code.as_str()).collect()
}

fn messages(checked: &Checked) -> Vec<String> {
    warnings_of(checked).into_iter().map(|warning| warning.message).collect()
}

/// Of `checkout` in production.
fn edit(from: &[Value], to: &[Value]) -> Checked {
    let sandbox = Sandbox::with_rules(from);
    sandbox.attempt(sandbox.put_rules(to))
}
