//! The hub: one for each topic. It reads D1, is that topic's only writer to KV, and tells the streams.

mod announce;
mod client;
mod counting;
mod ledger;
mod load;
mod object;
mod protocol;
mod publish;

pub use client::{changed, counts, read, stream_count, subscribe, sweep};
pub use protocol::{
    Announcement, Bulletin, CHECK_IN_MS, CountAsk, FlagChange, Position, REVOKED, Read, STREAM_LIFETIME_MS,
    Subscription,
};
