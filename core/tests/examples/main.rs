//! The examples of a change, found for real operations and checked against the whole rulesets.

#![expect(clippy::unwrap_used, reason = "a test's helpers fail by panicking")]

mod buckets;
#[path = "../common/mod.rs"]
mod common;
mod conditions;
mod flags;
mod hidden;
mod large;
mod random;
mod segments;
mod support;
