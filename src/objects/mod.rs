//! The Durable Objects. The rest of the Worker reaches them only through `object_clients`.

mod channels;
mod hub;
mod limiter;
mod people;
mod rollout_watcher;
mod scheduler;
mod webhook_sender;

use crate::{limits::SOCKETS_PER_OBJECT, runtime::Runtime};

/// How many sockets one object takes: `MAX_STREAMS`, or as many as it safely can.
fn socket_limit(runtime: &Runtime) -> u32 {
    runtime.setting("MAX_STREAMS").unwrap_or(u32::MAX).min(SOCKETS_PER_OBJECT)
}

/// An object's failure as a response, so that the caller sees its cause and the object lives on.
fn or_unavailable(result: worker::Result<worker::Response>) -> worker::Result<worker::Response> {
    result.or_else(|error| worker::Response::error(error.to_string(), 503))
}
