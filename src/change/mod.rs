//! The one write path.
//!
//! A [`Change`] is one D1 batch with its audit entry, and what must be told once it commits.
//! Changes to flags and segments start as a [`Draft`], which works out for itself what differs, and from
//! that the permissions, validation, history, versions and audit entry.

mod commit;
mod draft;
mod edits;
mod plan;
mod retry;
mod review;

pub use commit::{Author, Change};
pub use draft::{Audit, Draft};
pub use retry::retrying;
pub use review::Reviewed;
