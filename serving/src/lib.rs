//! Serves one environment's flags, and counts what it serves. No I/O, no clock, no randomness: the host
//! loads a ruleset, passes the time in, and carries the reports away.
//!
//! - A [`LoadedEnvironment`] evaluates for an [`EvaluationInput`], showing its [`Audience`] only what that may see.
//! - [`answers`] and [`ofrep`] write the results as JSON.
//! - Every result is counted. The counts move to an [`Outbox`], which hands them out as [`Report`]s until
//!   each is acknowledged.
//! - An SDK runs this crate on a [`RulesetDocument`], and its reports go through [`Vetting`].
//!
//! ```
//! use burgee_engine::{Context, Facts, Ruleset};
//! use burgee_serving::{Audience, EvaluationInput, LoadedEnvironment, Outbox, answers};
//!
//! let ruleset = Ruleset::from_json(
//!     r#"{"flags": [{"id": "1", "key": "beta", "type": "boolean", "salt": "beta", "enabled": true,
//!         "defaultValue": true, "state": {}}]}"#,
//! )?;
//! let environment = LoadedEnvironment::new(ruleset, 7, 0);
//! let context = Context::from_json(r#"{"key": "ada"}"#)?;
//! let facts = Facts { now_ms: 1_000, geo: None };
//! let input = EvaluationInput { context: &context, facts, audience: Audience::Everything };
//! assert_eq!(answers::values(&environment, input), r#"{"beta":true}"#);
//!
//! let mut outbox = Outbox::default();
//! environment.move_counts_to(&mut outbox);
//! let report = outbox.start_sending(2_000, || "a unique id".into()).ok_or("nothing was counted")?;
//! assert_eq!(report.tally.flags["1"].by_value["true"], 1);
//! outbox.acknowledge();
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod answers;
mod audience;
mod counters;
mod crossing;
mod document;
mod environment;
mod fragments;
pub mod ofrep;
mod outbox;
mod report;
mod tally;
mod vetting;

pub use audience::{Audience, matches_any};
pub use crossing::InputBuffer;
pub use document::{DOCUMENT_FORMAT, RulesetDocument};
pub use environment::{EvaluationInput, LoadedEnvironment};
pub use outbox::Outbox;
pub use report::{Exposures, Report, person};
pub use tally::{ByValue, FlagGroup, FlagTally, Merge, Tally, VersionRange, limit_values};
pub use vetting::{REPORT_PEOPLE, Vetting};
