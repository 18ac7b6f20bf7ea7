//! What the Workers runtime gives: calls to Durable Objects, the clock, randomness and the log.
//! It knows nothing of flags.

pub mod clock;
pub mod log;
pub mod objects;
pub mod random;
pub mod trap;
