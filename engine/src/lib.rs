//! Burgee's flag model and its evaluator. No I/O, no clock, no randomness.
//!
//! - `model` holds flags and segments as they are stored.
//! - `condition` and `rule` read the rule language. Saving and loading share these parsers.
//! - `validate` says what is wrong with a state, and where, before it is saved.
//! - `ruleset` compiles an environment once, with a table of every result that it can give.
//! - `eval` picks a row of that table for a [`Context`], and can explain its choice.
//!
//! Two features are on by default, and an evaluator needs neither: `validation`, which brings in a JSON Schema
//! validator, and `schema`, which lets the model's types describe themselves for OpenAPI.
//!
//! ```
//! use burgee_engine::{Context, Evaluation, Facts, Reason, Ruleset};
//!
//! let ruleset = Ruleset::from_json(
//!     r#"{"flags": [{"id": "1", "key": "beta", "type": "boolean", "salt": "beta", "enabled": true,
//!         "defaultValue": false,
//!         "state": {"rules": [{"if": {"field": "plan", "$equals": "pro"}, "value": true}]}}]}"#,
//! )?;
//! let context = Context::from_json(r#"{"key": "ada", "plan": "pro"}"#)?;
//! let mut evaluation = Evaluation::new(&ruleset, &context, Facts { now_ms: 0, geo: None });
//! let outcome = evaluation.flag(&ruleset.flags()[0]);
//! assert_eq!((outcome.value_json(), outcome.reason()), ("true", Reason::Targeted));
//! # Ok::<(), serde_json::Error>(())
//! ```

// Saving and loading share their parsers, some parts of which only validation reads.
#![cfg_attr(not(feature = "validation"), allow(dead_code))]

mod bucket;
mod condition;
mod context;
mod eval;
pub mod limits;
mod model;
mod problem;
mod rule;
mod ruleset;
mod util;
#[cfg(feature = "validation")]
mod validate;

pub use bucket::{BUCKETS, Bucketer, Purpose};
pub use condition::Mismatch;
pub use context::{Attributes, Context, Facts, Geo};
pub use eval::{
    Evaluation,
    trace::{
        ConditionTrace, ExperimentTrace, LeafTrace, Membership, MutexTrace, PrerequisiteTrace, RolloutTrace,
        RuleStatus, RuleTrace, SegmentTrace, ShareTrace, SplitTrace, Trace,
    },
};
pub use model::{
    Experiment, ExperimentVariant, FlagEntry, FlagState, GuardedRollout, InvalidKey, Key, Packed,
    Prerequisite, RolloutGroup, Rules, SegmentEntry, SegmentState, ValueType, present, same_value,
};
pub use problem::Problem;
pub use rule::buckets;
pub use ruleset::{ClockChange, Flag, Outcome, Reason, Ruleset, Switch};
#[expect(deprecated, reason = "it stays exported")]
pub use util::Gather;
pub use util::digest;
#[cfg(feature = "validation")]
pub use validate::{
    FlagNode, Owner, ReferenceFault, ReferenceProblem, SegmentNode, ValueCheck, check_experiment,
    check_flag_state, check_references, check_rollout, check_segment_state, reference_problems, regex_bytes,
    segments_used,
};
