//! The Worker's side of a webhook's sender.

use worker::Result;

use crate::{model::Id, platform::objects::ObjectAddress, runtime::Runtime};

const TIMEOUT_MS: i64 = 5_000;

/// Has the sender look for work. It answers before it does any.
pub async fn wake(runtime: &Runtime, webhook_id: Id) -> Result<()> {
    let sender = ObjectAddress { binding: "WEBHOOK_SENDER", name: webhook_id.to_string() };
    sender.send(runtime.env(), &webhook_id, TIMEOUT_MS).await.map(drop)
}
