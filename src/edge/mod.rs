//! The evaluation path: what an isolate holds in memory, how that stays fresh, and the answers made from it.

mod cache;
pub mod check_in;
mod counters;
mod environment;
mod fragments;
mod known_keys;
mod lookup;
pub mod ofrep;
mod outbox;
mod refresh;
pub mod sdk;
pub mod stream;

pub use cache::expect;
pub use environment::{Audience, LiveEnvironment, Subject};
pub use known_keys::{AdmittedKey, ready_for_key};
pub use lookup::{
    environment, environment_id, experiment, place_of, sdk_credential, stream_credential, workspace,
    workspace_credential,
};
