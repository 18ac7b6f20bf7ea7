//! Who is calling, and what they may do.

mod identify;
pub mod may_change;
mod policy;
mod principal;
pub mod secret;
pub mod session;

pub use identify::{Freshness, identify};
pub use policy::{Need, decide, may_grant};
pub use principal::{Principal, matches_any};
