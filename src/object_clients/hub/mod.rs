//! The Worker's side of the hub.

pub mod protocol;

use burgee_serving::Report;
use protocol::{CHECK_IN_MS, HubMessage, HubRequest, PAUSE_HEADER, ReadRequest};
pub use protocol::{CountsQuery, Subscription};
use serde::de::DeserializeOwned;
use worker::{Response, Result, WebSocket};

use crate::{
    error::{ApiError, ApiResult, Code},
    model::{Id, Topic},
    platform::objects::ObjectAddress,
    runtime::Runtime,
};

const TIMEOUT_MS: i64 = 5_000;
/// For work that may read a whole ruleset, or months of counts.
const LONG_TIMEOUT_MS: i64 = 20_000;

/// The only place that knows which object serves a topic, and so the place to shard.
fn address(topic: Topic) -> ObjectAddress {
    ObjectAddress { binding: "HUB", name: topic.to_string() }
}

async fn send(runtime: &Runtime, topic: Topic, request: HubRequest, timeout_ms: i64) -> Result<Response> {
    address(topic).send(runtime.env(), &HubMessage { topic, request }, timeout_ms).await
}

/// Tells the hub that D1 has reached `serial`.
pub async fn changed(runtime: &Runtime, topic: Topic, serial: u64) -> Result<()> {
    send(runtime, topic, HubRequest::Changed { serial }, TIMEOUT_MS).await.map(drop)
}

/// Has the hub publish a serial that it was never told of, or failed to finish.
pub async fn finish_publishing(runtime: &Runtime, topic: Topic, serial: u64) -> Result<()> {
    send(runtime, topic, HubRequest::Unpublished { serial }, LONG_TIMEOUT_MS).await.map(drop)
}

pub struct ReadAnswer {
    /// The publication, if it is newer than the isolate's.
    pub newer: Option<String>,
    /// How long the hub wants the isolate to wait before its next check-in.
    pub pause_ms: i64,
}

pub async fn read(
    runtime: &Runtime,
    topic: Topic,
    request: ReadRequest,
    report: Option<Report>,
    timeout_ms: i64,
) -> Result<ReadAnswer> {
    let mut response = send(runtime, topic, HubRequest::Read(request, report), timeout_ms).await?;
    let pause_ms =
        response.headers().get(PAUSE_HEADER)?.and_then(|ms| ms.parse().ok()).unwrap_or(CHECK_IN_MS);
    let newer = if response.status_code() == 200 { Some(response.text().await?) } else { None };
    Ok(ReadAnswer { newer, pause_ms })
}

pub async fn stream_count(runtime: &Runtime, env_id: Id) -> Result<u32> {
    send(runtime, Topic::Environment(env_id), HubRequest::StreamCount, TIMEOUT_MS).await?.json().await
}

pub async fn counts<T: DeserializeOwned>(runtime: &Runtime, env_id: Id, query: CountsQuery) -> ApiResult<T> {
    let answer = async {
        let mut response =
            send(runtime, Topic::Environment(env_id), HubRequest::Counts(query), LONG_TIMEOUT_MS).await?;
        Ok(serde_json::from_str(&response.text().await?)?)
    };
    answer.await.map_err(counts_unreachable)
}

/// Stores an SDK's report. It goes as a check-in that wants no publication, which a hub of any release takes.
pub async fn record(runtime: &Runtime, env_id: Id, report: Report) -> ApiResult<()> {
    let request = ReadRequest { held: u64::MAX, ..ReadRequest::default() };
    let answer = read(runtime, Topic::Environment(env_id), request, Some(report), LONG_TIMEOUT_MS).await;
    answer.map(drop).map_err(counts_unreachable)
}

fn counts_unreachable(cause: worker::Error) -> ApiError {
    Code::Unavailable
        .because("The environment's counts cannot be reached. Try again shortly.")
        .caused_by(cause)
}

/// `expected` is a serial that is known to exist.
pub async fn subscribe(runtime: &Runtime, subscription: &Subscription, expected: u64) -> Result<WebSocket> {
    let hub = address(Topic::Environment(subscription.env_id));
    let response = hub.connect(runtime.env(), &(subscription, expected), TIMEOUT_MS).await?;
    response.websocket().ok_or_else(|| "the hub answered with no socket".into())
}
