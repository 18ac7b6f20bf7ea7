//! The hub: one for each topic. It reads D1, is that topic's only writer to KV, and tells the streams.
//!
//! `object` takes the runtime's events and calls on `streams`, `publish`, `source` and `counting`. They share
//! a `state`, whose stored part is `progress`. `texts` and `turns` share the isolate's memory between hubs.

mod announce;
mod counting;
mod fingerprints;
mod hand_over;
mod object;
mod pacing;
mod progress;
mod publish;
mod source;
mod state;
mod streams;
mod texts;
mod turns;
