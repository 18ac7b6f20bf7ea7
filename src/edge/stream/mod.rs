//! Server-sent events. The Worker holds each response and relays what the hub says over a WebSocket,
//! so that the hub itself can hibernate.

mod backoff;
mod events;
mod feed;
mod relay;
mod writer;

pub use events::Dialect;
pub use relay::open;
