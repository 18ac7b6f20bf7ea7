//! The evaluation path: what an isolate holds in memory, how that stays fresh, and the answers made from it.

mod cache;
mod check_in;
mod environment;
mod fragments;
mod lookup;
pub mod ofrep;
mod refresh;
pub mod sdk;
pub mod stream;

pub use cache::expect;
pub use environment::{Audience, LiveEnvironment, Subject};
pub use lookup::{environment, environment_id, place_of, sdk_credential, workspace, workspace_credential};
