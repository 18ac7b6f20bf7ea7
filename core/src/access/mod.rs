//! Who is calling, and what they may do and see.
//!
//! | Question | Asked by | Of |
//! |---|---|---|
//! | May they use this route here? | The dispatcher | [`decide`] |
//! | May they make this change? | The write path | [`may_change`] |
//! | May they see this? | Whatever answers | [`Visibility`] |

pub mod may_change;
mod policy;
mod principal;
pub mod secret;
pub mod sso_rules;
mod visibility;

pub use policy::{Need, Terms, approval_not_supported, decide, may_grant, must_propose};
pub use principal::Principal;
pub use visibility::{Located, Location, Visibility};
