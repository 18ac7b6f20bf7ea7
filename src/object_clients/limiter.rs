//! The Worker's side of the strict bucket.

use serde::{Deserialize, Serialize};
use worker::Result;

use crate::{model::Id, platform::objects::ObjectAddress, runtime::Runtime};

/// A limiter that takes longer has failed, and the request goes through.
const TIMEOUT_MS: i64 = 1_000;

#[derive(Serialize, Deserialize)]
pub struct Allowance {
    pub is_allowed: bool,
    pub remaining: u32,
    pub reset_ms: i64,
}

/// Takes one of the workspace's `limit` requests.
pub async fn take(runtime: &Runtime, workspace_id: Id, limit: u32) -> Result<Allowance> {
    let limiter = ObjectAddress { binding: "LIMITER", name: workspace_id.to_string() };
    limiter.send(runtime.env(), &limit, TIMEOUT_MS).await?.json().await
}
