//! Relays a hub's announcements to one client.

use std::pin::pin;

use futures_util::{
    StreamExt,
    future::{Either, select},
};
use worker::{Response, ResponseBuilder, WebSocket, WebsocketEvent, web_sys::AbortSignal};

use super::{
    backoff,
    events::{self, Dialect},
    feed::EventFeed,
    writer::{ClientGone, StreamWriter},
};
use crate::{
    edge::cache,
    model::Topic,
    object_clients::hub::{
        self,
        protocol::{REVOKED, STREAM_LIFETIME_MS, StreamUpdate, Subscription},
    },
    platform::{clock, objects, random, trap::CloseOnTrap},
    runtime::Runtime,
};

/// Also how soon a client that left unannounced is noticed.
const HEARTBEAT_MS: i64 = 10_000;
/// A client that falls this many messages behind is dropped, and catches up when it reconnects.
const MAX_BACKLOG: usize = 256;
/// Each pause is stretched by up to as much again, so that clients do not all come back at once.
const RESUBSCRIBE_PAUSES_MS: [i64; 3] = [100, 1_000, 3_000];
/// Each is a subrequest, and an invocation has only so many.
const MAX_SUBSCRIPTIONS: usize = 10;
const RECONNECT_MS: i64 = 1_000;

fn with_jitter(ms: i64) -> i64 {
    ms + random::below(ms)
}

/// Answers with a stream that lasts until the client leaves, its key is revoked or its lifetime ends.
pub async fn open(
    runtime: &Runtime,
    subscription: Subscription,
    dialect: Dialect,
    last_event_id: Option<&str>,
    signal: AbortSignal,
) -> worker::Result<Response> {
    let response = ResponseBuilder::new().with_header("Content-Type", "text/event-stream")?;
    let socket = match subscribe(runtime, &subscription).await {
        Ok(socket) => socket,
        Err(error) => {
            runtime.warn("stream_refused", error);
            let retry_ms = with_jitter(backoff::pause_after_refusal(subscription.env_id, clock::now_ms()));
            let response = response.with_header("Retry-After", &(retry_ms / 1000).to_string())?;
            return Ok(response.fixed(events::refusal(retry_ms).into_bytes()));
        }
    };
    backoff::note_success(subscription.env_id);
    let (client, body) = StreamWriter::new(signal)?;
    let relay = Relay {
        runtime: runtime.clone(),
        feed: EventFeed::new(
            subscription.env_id,
            dialect,
            last_event_id,
            with_jitter(RECONNECT_MS),
            clock::now_ms(),
        ),
        subscription,
        client,
        ends_at: clock::now_ms() + with_jitter(STREAM_LIFETIME_MS / 2),
    };
    runtime.defer(relay.run(socket));
    Ok(response.stream(body))
}

async fn subscribe(runtime: &Runtime, subscription: &Subscription) -> worker::Result<WebSocket> {
    let topic = Topic::Environment(subscription.env_id);
    let expected = cache::with_entry(topic, |entry| entry.expected.max(entry.serial)).unwrap_or(0);
    hub::subscribe(runtime, subscription, expected).await
}

struct Relay {
    runtime: Runtime,
    subscription: Subscription,
    feed: EventFeed,
    client: StreamWriter,
    ends_at: i64,
}

enum RelayEnd {
    HubLost,
    Finished,
}

impl Relay {
    async fn run(mut self, socket: WebSocket) {
        let left = self.client.left();
        let mut socket = HubSocket::new(socket);
        let result = match select(pin!(self.relay_across_hub_restarts(&mut socket)), pin!(left)).await {
            Either::Left((result, _)) => result,
            Either::Right(_) => Err(ClientGone),
        };
        drop(socket);
        self.client.end(result).await;
    }

    async fn relay_across_hub_restarts(&mut self, socket: &mut HubSocket) -> Result<(), ClientGone> {
        for _ in 0..MAX_SUBSCRIPTIONS {
            if matches!(self.relay(&socket.socket).await?, RelayEnd::Finished) {
                break;
            }
            let Some(next) = self.resubscribe().await else { break };
            *socket = HubSocket::new(next);
        }
        Ok(())
    }

    async fn resubscribe(&self) -> Option<WebSocket> {
        for pause in RESUBSCRIBE_PAUSES_MS {
            clock::sleep(with_jitter(pause)).await;
            match subscribe(&self.runtime, &self.subscription).await {
                Ok(socket) => return Some(socket),
                Err(error) if objects::is_overloaded(&error) => return None,
                Err(error) => self.runtime.warn("hub_unreachable", error),
            }
        }
        None
    }

    async fn relay(&mut self, socket: &WebSocket) -> Result<RelayEnd, ClientGone> {
        let (Ok(messages), Ok(())) = (socket.events(), socket.accept()) else {
            return Ok(RelayEnd::HubLost);
        };
        let mut backlogs = messages.ready_chunks(MAX_BACKLOG);
        let (mut next_beat, mut is_answered) = (clock::now_ms() + HEARTBEAT_MS, true);
        loop {
            let wakes_at = self.feed.next_due_at().map_or(next_beat, |at| at.min(next_beat));
            match clock::within(wakes_at - clock::now_ms(), backlogs.next()).await {
                Some(Some(backlog)) => {
                    is_answered = true;
                    if let Some(end) = self.pass_on(backlog).await? {
                        return Ok(end);
                    }
                }
                Some(None) => return Ok(RelayEnd::HubLost),
                None if clock::now_ms() < next_beat => {
                    self.client.send(&self.feed.due_events(clock::now_ms())).await?;
                }
                None if clock::now_ms() >= self.ends_at => return Ok(RelayEnd::Finished),
                None if !is_answered || socket.send_with_str(objects::PING).is_err() => {
                    return Ok(RelayEnd::HubLost);
                }
                None => {
                    (next_beat, is_answered) = (clock::now_ms() + HEARTBEAT_MS, false);
                    self.client.send(events::HEARTBEAT).await?;
                }
            }
        }
    }

    /// Sends all that has come in one write, so that no more can queue than arrives during one.
    async fn pass_on(
        &mut self,
        backlog: Vec<worker::Result<WebsocketEvent>>,
    ) -> Result<Option<RelayEnd>, ClientGone> {
        if backlog.len() >= MAX_BACKLOG {
            return Err(ClientGone);
        }
        let (mut text, mut end) = (String::new(), None);
        for event in backlog {
            match event {
                Ok(WebsocketEvent::Message(message)) => {
                    if let Some(Ok(update)) = message.text().map(|t| serde_json::from_str::<StreamUpdate>(&t))
                    {
                        // Before the client hears of it, so that a refetch on this isolate gets the change.
                        cache::expect(Topic::Environment(self.subscription.env_id), update.serial);
                        text += &self.feed.events_for(update, clock::now_ms());
                    }
                }
                Ok(WebsocketEvent::Close(close)) if close.code() == REVOKED => {
                    end = Some(RelayEnd::Finished);
                }
                _ => end = end.or(Some(RelayEnd::HubLost)),
            }
        }
        self.client.send(&text).await?;
        Ok(end)
    }
}

/// Frees the hub's end of a socket, however the relay ends.
struct HubSocket {
    socket: WebSocket,
    _close_on_trap: CloseOnTrap,
}

impl HubSocket {
    fn new(socket: WebSocket) -> Self {
        Self { _close_on_trap: CloseOnTrap::new(socket.as_ref()), socket }
    }
}

impl Drop for HubSocket {
    fn drop(&mut self) {
        objects::close(&self.socket, 1000, "the stream has ended");
    }
}
