//! The Worker's side of the scheduler.

use worker::Result;

use crate::{platform::objects::ObjectAddress, runtime::Runtime};

const TIMEOUT_MS: i64 = 20_000;

/// Has the scheduler run what is due and set its alarm for what is next.
pub async fn wake(runtime: &Runtime) -> Result<()> {
    let scheduler = ObjectAddress { binding: "SCHEDULER", name: "all".into() };
    scheduler.send(runtime.env(), &(), TIMEOUT_MS).await.map(drop)
}
