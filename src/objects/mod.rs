//! The Durable Objects. Each module has the object, and the functions by which the Worker calls it.

pub mod channels;
pub mod hub;
pub mod limiter;
pub mod scheduler;

use crate::{limits::SOCKETS_PER_OBJECT, platform::Runtime};

/// How many sockets one object takes: `MAX_STREAMS`, or as many as it safely can.
fn socket_limit(runtime: &Runtime) -> u32 {
    runtime.setting("MAX_STREAMS").unwrap_or(u32::MAX).min(SOCKETS_PER_OBJECT)
}

/// Another try would only add to the object's load.
pub fn is_overloaded(error: &worker::Error) -> bool {
    error.to_string().contains("overloaded")
}

/// An object's failure as a response, so that the caller sees its cause and the object lives on.
fn or_unavailable(result: worker::Result<worker::Response>) -> worker::Result<worker::Response> {
    result.or_else(|error| worker::Response::error(error.to_string(), 503))
}
