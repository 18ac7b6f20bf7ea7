//! What an isolate holds in memory for evaluation: how it stays fresh, how its counts reach the hub, and the
//! streams. The answers themselves are made in `burgee-serving`.

mod cache;
pub mod check_in;
mod environment;
mod known_keys;
mod lookup;
mod outboxes;
mod rate_limit;
mod refresh;
mod row_texts;
pub mod sample;
pub mod stream;

pub use cache::{expect, store_trusted};
pub use environment::LiveEnvironment;
pub use known_keys::{AdmittedKey, ready_for_key, unknown_topic_of};
pub use lookup::{
    confirmed_environment, environment, environment_id, environment_with_document, experiment, place_of,
    sdk_credential, stream_credential, workspace, workspace_credential,
};
