//! Holds a share of one environment's people: whom each study has served what, and what they did.
//!
//! These are apart from the hub, so that no number of events can delay a change.

mod object;
mod recording;
mod retention;
