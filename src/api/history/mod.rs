//! What changed, and going back.

pub mod audit;
pub mod copying;
pub mod summary;
pub mod versions;

use schemars::JsonSchema;
use serde::Deserialize;

use super::http::{Call, Limit};
use crate::store::Paged;

/// Above every sequence number and version, and still exact in D1.
const NEWEST: u64 = 1 << 53;

/// Lists run from newest to oldest. A `Link` header leads to the next page.
#[derive(Deserialize, JsonSchema)]
pub struct Page {
    /// 50 by default, 200 at most.
    #[serde(default)]
    limit: Limit,
    /// Only what is older than this `seq` or `version`.
    before: Option<u64>,
}

impl Page {
    fn limit(&self) -> usize {
        self.limit.or(50, 200)
    }

    fn before(&self) -> u64 {
        self.before.unwrap_or(NEWEST).min(NEWEST)
    }
}

/// `read` is what the store gave, shown to this caller or not.
fn link_next<T>(call: &Call, read: &Paged<T>, position: fn(&T) -> u64) {
    if let Some(oldest) = read.rows.last().filter(|_| read.has_more) {
        call.link_next("before", position(oldest));
    }
}
