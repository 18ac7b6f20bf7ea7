//! What Burgee keeps, who may see and change it, and how a change is worked out. No I/O, clock or randomness.
//!
//! A write goes one way through this crate:
//!
//! 1. An [`operations::Operation`] names the [`selection::Selection`] that it needs, and the caller reads it.
//! 2. The operation edits a [`change::Draft`] of that snapshot.
//! 3. Finishing the draft validates it and gives a [`change::Change`]: a plain value that can be
//!    authorised, described, stored and applied later.
//! 4. [`review`] says whether it needs approvals first, and holds it as a proposal until it has them.
//!
//! The Worker reads the snapshot from D1 and writes the change back.

pub mod access;
pub mod change;
pub mod error;
pub mod examples;
pub mod limits;
pub mod model;
pub mod operations;
pub mod results;
pub mod review;
pub mod selection;
pub mod sign_in;
pub mod summary;
pub mod warnings;
pub mod webhooks;
