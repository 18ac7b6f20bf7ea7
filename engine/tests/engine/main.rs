//! The engine's tests, through its public API. One binary, because each costs a link.
#![cfg(test)]
#![cfg(not(target_arch = "wasm32"))]

mod changes;
mod evaluation;
mod explain;
mod named_hashes;
mod properties;
mod random;
mod rollouts;
mod schemas;
mod support;
mod validation;
