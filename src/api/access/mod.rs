//! Members, API tokens, SDK keys and signing in.

pub mod credentials;
pub mod links;
pub mod member_sign_ins;
pub mod members;
pub mod sdk_keys;
pub mod sessions;
pub mod tokens;
