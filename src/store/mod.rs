//! The only place with SQL: D1, which is the only truth, and what each Durable Object keeps.
//!
//! Reads are methods of [`Store`]. Writes are [`Statement`]s, which the write path runs as one batch.

pub mod audit;
pub mod chunks;
pub mod cleanup;
pub mod counts;
pub mod credentials;
mod d1;
pub mod experiments;
pub mod history;
pub mod hub_copy;
pub mod identities;
pub mod items;
pub mod metrics;
mod object_sql;
pub mod people;
pub mod proposals;
pub mod publications;
pub mod replays;
pub mod retention;
pub mod rollouts;
mod selection;
pub mod sessions;
mod snapshot;
mod statement;
pub mod tenancy;
pub mod webhooks;

pub use d1::{Rows, Store, StoreError, StoreResult, within};
pub use snapshot::{Loaded, ReadSet};
pub use statement::Statement;

/// Part of a list that runs from newest to oldest.
pub struct Paged<T> {
    pub rows: Vec<T>,
    /// Whether there may be older rows.
    pub has_more: bool,
}

impl<T> Paged<T> {
    /// Keeps the first of up to `limit` rows, and as many more as fit in a page by their `sizes`.
    fn fitting(mut rows: Vec<T>, limit: usize, sizes: impl IntoIterator<Item = usize>) -> Self {
        let (read, mut total) = (rows.len(), 0_usize);
        let overflowing = sizes.into_iter().position(|size| {
            total = total.saturating_add(size);
            total > crate::limits::PAGE_BYTES
        });
        rows.truncate(overflowing.map_or(read, |position| position.max(1)));
        Self { has_more: read == limit || rows.len() < read, rows }
    }
}
