//! Flags addressed by id: snake_case members in a `data` envelope.

pub mod evaluation;
pub mod flags;
mod shapes;
