//! What the Workers runtime gives: calls to Durable Objects and other servers, the clock, cryptography, the log
//! and its memory. It knows nothing of flags.

pub mod clock;
pub mod crypto;
pub mod fetch;
pub mod log;
pub mod memory;
pub mod objects;
pub mod random;
pub mod trap;
