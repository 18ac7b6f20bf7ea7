//! How the Worker calls each Durable Object, and the messages that the two share.
//!
//! The objects themselves are in `objects`. They use the write path, which in turn uses these.

pub mod channels;
pub mod experiment_totals;
pub mod hub;
pub mod limiter;
pub mod people;
pub mod scheduler;
pub mod webhook_sender;
