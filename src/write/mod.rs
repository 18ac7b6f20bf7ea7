//! The one write path, where it meets storage.
//!
//! A [`Transaction`] is one D1 batch with its audit entry, and what must be told once it commits. Flags, segments
//! and experiments change only through [`prepare`], which runs one of `burgee-core`'s operations on what it reads.

mod prepared;
pub mod proposals;
mod retry;
mod rows;
pub mod schedules;
mod transaction;

pub use prepared::{Prepared, Saved, prepare};
pub use retry::retrying;
pub use transaction::{Author, Transaction};
