//! The identity providers that this instance is set up for. Each turns a visit into an `Identity`.

pub mod access;
mod documents;
pub mod oidc;
mod settings;

pub use settings::{access_team, is_any_set_up, oidc_client};
