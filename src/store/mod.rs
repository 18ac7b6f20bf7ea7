//! The only place with SQL: D1, which is the only truth, and the counts that each hub keeps.
//!
//! Reads are methods of [`Store`]. Writes are [`Statement`]s, which the write path runs as one batch.

pub mod audit;
pub mod counts;
pub mod credentials;
mod d1;
pub mod experiments;
pub mod history;
pub mod items;
pub mod proposals;
pub mod publications;
mod selection;
mod snapshot;
mod statement;
pub mod tenancy;

pub use d1::{Rows, Store, StoreError, StoreResult};
pub use selection::Selection;
pub use snapshot::{Held, Items, Snapshot};
pub use statement::Statement;
