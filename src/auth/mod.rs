//! Who is calling. What they may do is for `burgee_core::access`.

pub mod cookies;
mod identify;
pub mod providers;
mod root;
pub mod session;

pub use burgee_core::access::{Need, Principal, decide, may_grant, secret};
pub use identify::{Freshness, identify};
