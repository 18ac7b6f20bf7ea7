//! Members, API tokens, SDK keys and signing in.

mod credentials;
pub mod members;
pub mod sdk_keys;
pub mod sessions;
pub mod tokens;
