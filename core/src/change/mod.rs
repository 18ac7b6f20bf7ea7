//! From a snapshot and some edits to a [`Change`].
//!
//! A [`Draft`] works out for itself what differs from the snapshot. Permissions, validation, history, versions
//! and the audit entry all follow from that difference, so no route can go round them.

mod checked;
mod draft;
mod edits;
mod etags;
mod metrics;
mod reach;
mod salts;
mod validation;
mod value;

pub use checked::{Checked, WriteOptions};
pub use draft::{Draft, Editor};
pub use edits::{Edit, SettingEdit, Transition};
pub use etags::{Part, lists_etag};
pub use reach::{Affected, Surroundings};
pub use validation::Validated;
pub use value::{Change, EnvironmentEdit, Touched};
