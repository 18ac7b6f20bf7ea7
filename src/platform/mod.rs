//! What the Workers runtime gives: bindings, the clock, randomness and the log.

pub mod clock;
pub mod log;
pub mod objects;
pub mod random;
mod runtime;
pub mod trap;

pub use runtime::Runtime;
