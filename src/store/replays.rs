//! Tells a request that is sent again from a new one.

use serde::de::IgnoredAny;

use super::{Statement, Store, StoreResult, statement::sql};
use crate::model::{Id, Timestamp};

/// For a request that changed nothing, and so has no audit entry to be known by.
pub fn record_unchanged(id: Id, now: Timestamp) -> Statement {
    sql!("INSERT INTO unchanged_requests (id, created_at) VALUES (?1, ?2)", id, now)
}

impl Store {
    /// Whether a batch with this audit entry, or this unchanged request, has committed.
    pub async fn has_committed(&self, id: Id) -> StoreResult<bool> {
        let select = sql!(
            "SELECT 1 FROM audit WHERE id = ?1 UNION ALL SELECT 1 FROM unchanged_requests WHERE id = ?1",
            id
        );
        Ok(self.one::<IgnoredAny>(select).await?.is_some())
    }
}
