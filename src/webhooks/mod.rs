//! Delivers webhooks. What they say, and when they are tried again, is decided in `burgee_core::webhooks`.

mod attempt;
pub mod queue;

pub use attempt::{allowed_address, attempt};
