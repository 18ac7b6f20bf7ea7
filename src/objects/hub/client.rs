//! The Worker's side of the hub.

use futures_util::future::join_all;
use serde::de::DeserializeOwned;
use worker::{Response, Result, WebSocket};

use super::protocol::{Ask, CHECK_IN_MS, CountAsk, Message, PAUSE_HEADER, Read, Subscription};
use crate::{
    error::{ApiResult, Code},
    model::{Id, Report, Topic},
    platform::{Runtime, objects::Address},
};

const TIMEOUT_MS: i64 = 5_000;
/// A sweep stays inside the free plan's 50 subrequests. What is left waits a minute for the next.
const SWEPT_TOPICS: usize = 40;

/// The only place that knows which object serves a topic, and so the place to shard.
fn address(topic: Topic) -> Address {
    Address { binding: "HUB", name: topic.to_string() }
}

async fn send(runtime: &Runtime, topic: Topic, ask: Ask, timeout_ms: i64) -> Result<Response> {
    address(topic).send(runtime, &Message { topic, ask }, timeout_ms).await
}

pub async fn changed(runtime: &Runtime, topic: Topic, serial: u64) -> Result<()> {
    send(runtime, topic, Ask::Changed { serial }, TIMEOUT_MS).await.map(drop)
}

/// Publishes whatever a hub was never told of, or failed to finish.
pub async fn sweep(runtime: &Runtime) -> Result<()> {
    let behind = runtime.store().unpublished(SWEPT_TOPICS).await?;
    let sends =
        behind.iter().map(|s| send(runtime, s.topic, Ask::Unpublished { serial: s.serial }, 4 * TIMEOUT_MS));
    join_all(sends).await.into_iter().try_for_each(|answer| answer.map(drop))
}

pub struct Reading {
    /// The publication, if it is newer than the one held.
    pub newer: Option<String>,
    pub pause_ms: i64,
}

pub async fn read(
    runtime: &Runtime,
    topic: Topic,
    read: Read,
    report: Option<Report>,
    timeout_ms: i64,
) -> Result<Reading> {
    let mut response = send(runtime, topic, Ask::Read(read, report), timeout_ms).await?;
    let pause_ms =
        response.headers().get(PAUSE_HEADER)?.and_then(|ms| ms.parse().ok()).unwrap_or(CHECK_IN_MS);
    let newer = if response.status_code() == 200 { Some(response.text().await?) } else { None };
    Ok(Reading { newer, pause_ms })
}

pub async fn stream_count(runtime: &Runtime, env_id: Id) -> Result<u32> {
    send(runtime, Topic::Environment(env_id), Ask::StreamCount, TIMEOUT_MS).await?.json().await
}

pub async fn counts<T: DeserializeOwned>(runtime: &Runtime, env_id: Id, ask: CountAsk) -> ApiResult<T> {
    let answer = async {
        let mut response =
            send(runtime, Topic::Environment(env_id), Ask::Counts(ask), 4 * TIMEOUT_MS).await?;
        Ok(serde_json::from_str(&response.text().await?)?)
    };
    answer.await.map_err(|cause: worker::Error| {
        Code::Unavailable
            .because("The environment's counts cannot be reached. Try again shortly.")
            .caused_by(cause)
    })
}

/// `expected` is a serial that is known to exist.
pub async fn subscribe(runtime: &Runtime, subscription: &Subscription, expected: u64) -> Result<WebSocket> {
    let hub = address(Topic::Environment(subscription.env_id));
    let response = hub.connect(runtime, &(subscription, expected), TIMEOUT_MS).await?;
    response.websocket().ok_or_else(|| "the hub answered with no socket".into())
}
