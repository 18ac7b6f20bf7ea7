//! What people did, for every experiment and guarded rollout that measures it.

mod batch;
mod routing;

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::Serialize;

use self::{batch::EventBatch, routing::Routing};
use super::{
    evaluation::MinVersion,
    http::{Accepted, Call, Documented, Query, Route, post},
};
use crate::{auth::Need, edge, error::ApiResult, object_clients::people, platform::clock};

const NO_ROOM: &str =
    "An experiment or a rollout that measures it has no room for more people. Any others have it.";

pub fn routes() -> Vec<Route> {
    vec![post("/v1/events", Need::Sdk, "Record events for metrics", record).writing()]
}

#[derive(Serialize, JsonSchema)]
struct EventReceipt {
    /// The events that a metric takes. They count wherever that metric is being measured.
    accepted: usize,
    /// The others.
    ignored: Vec<IgnoredEvent>,
}

#[derive(Serialize, JsonSchema)]
struct IgnoredEvent {
    index: usize,
    reason: &'static str,
}

/// The answer waits for the objects, so an acknowledged event is stored.
async fn record(
    call: &Call,
    (Query(freshness), _): (Query<MinVersion>, Documented<EventBatch<'static>>),
) -> ApiResult<Accepted<EventReceipt>> {
    let now = clock::now_ms();
    let batch: EventBatch<'_> = call.borrowed_body()?;
    let events = batch.checked(now)?;
    let min_version = freshness.min_version.unwrap_or(0);
    let environment = edge::confirmed_environment(&call.runtime, call.env_id()?, min_version).await?;

    let mut routing = Routing::new(&environment, call.visibility().audience(), now);
    let mut reasons: Vec<_> = events.iter().map(|event| routing.add(event).err()).collect();
    let delivery_id = call.header("Idempotency-Key").map(|key| batch::delivery_id(&key, &events));
    let left_out = people::record_events(&call.runtime, environment.id, delivery_id, routing.take()).await?;
    let left_out = BTreeSet::from_iter(left_out);
    if !left_out.is_empty() {
        for (event, reason) in events.iter().zip(&mut reasons).filter(|(_, reason)| reason.is_none()) {
            *reason = routing.people_of(event).any(|person| left_out.contains(&person)).then_some(NO_ROOM);
        }
    }
    let ignored = reasons.into_iter().enumerate();
    let ignored: Vec<_> =
        ignored.filter_map(|(index, reason)| Some(IgnoredEvent { index, reason: reason? })).collect();
    Ok(Accepted(EventReceipt { accepted: events.len() - ignored.len(), ignored }))
}
