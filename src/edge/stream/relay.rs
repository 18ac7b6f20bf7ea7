//! Relays a hub's announcements to one client.

use std::pin::pin;

use futures_util::{
    StreamExt,
    future::{Either, select},
};
use worker::{Response, ResponseBuilder, WebSocket, WebsocketEvent, web_sys::AbortSignal};

use super::{
    client::{Client, Gone},
    events::{self, Dialect},
};
use crate::{
    edge::cache,
    model::Topic,
    objects::hub::{self, Announcement, Bulletin, Position, Subscription},
    platform::{Runtime, clock, objects, random},
};

/// Also how soon a client that left unannounced is noticed.
const HEARTBEAT_MS: i64 = 10_000;
/// By then every isolate serves the change, wherever the client's refetch lands.
const REPEAT_AFTER_MS: i64 = 90_000;
/// Each pause is stretched by up to as much again, so that clients do not all come back at once.
const RESUBSCRIBE_PAUSES_MS: [i64; 3] = [100, 1_000, 3_000];
const RECONNECT_MS: i64 = 1_000;
const REFUSED_RECONNECT_MS: i64 = 5_000;

fn spread(ms: i64) -> i64 {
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
            let retry_ms = spread(REFUSED_RECONNECT_MS);
            let response = response.with_header("Retry-After", &(retry_ms / 1000).to_string())?;
            return Ok(response.fixed(events::refusal(retry_ms).into_bytes()));
        }
    };
    let (client, body) = Client::new(signal)?;
    let relay = Relay {
        runtime: runtime.clone(),
        subscription,
        dialect,
        client,
        // An id that does not parse is still a reconnection, and gets the catch-up.
        seen: last_event_id.map(|id| id.parse().unwrap_or_default()),
        is_greeted: false,
        repeat: None,
        ends_at: clock::now_ms() + spread(hub::STREAM_LIFETIME_MS / 2),
    };
    runtime.defer(relay.run(socket));
    Ok(response.stream(body))
}

async fn subscribe(runtime: &Runtime, subscription: &Subscription) -> worker::Result<WebSocket> {
    let topic = Topic::Environment(subscription.env_id);
    let expected = cache::with_slot(topic, |slot| slot.expected.max(slot.serial)).unwrap_or(0);
    hub::subscribe(runtime, subscription, expected).await
}

struct Relay {
    runtime: Runtime,
    subscription: Subscription,
    dialect: Dialect,
    client: Client,
    /// The last position that the client knows of. `None` until a new client is greeted.
    seen: Option<Position>,
    is_greeted: bool,
    /// To be sent once more, [`REPEAT_AFTER_MS`] after it was made.
    repeat: Option<Announcement>,
    ends_at: i64,
}

enum Outcome {
    HubLost,
    Finished,
}

impl Relay {
    async fn run(mut self, socket: WebSocket) {
        let left = self.client.left();
        let mut socket = Closing(socket);
        let result = match select(pin!(self.relay_across_hub_restarts(&mut socket)), pin!(left)).await {
            Either::Left((result, _)) => result,
            Either::Right(_) => Err(Gone),
        };
        drop(socket);
        self.client.end(result).await;
    }

    async fn relay_across_hub_restarts(&mut self, socket: &mut Closing) -> Result<(), Gone> {
        // Each subscription is a subrequest, and an invocation has only so many.
        for _ in 0..10 {
            if matches!(self.relay(&socket.0).await?, Outcome::Finished) {
                break;
            }
            let Some(next) = self.resubscribe().await else { break };
            *socket = Closing(next);
        }
        Ok(())
    }

    async fn resubscribe(&self) -> Option<WebSocket> {
        for pause in RESUBSCRIBE_PAUSES_MS {
            clock::sleep(spread(pause)).await;
            match subscribe(&self.runtime, &self.subscription).await {
                Ok(socket) => return Some(socket),
                Err(error) => self.runtime.warn("hub_unreachable", error),
            }
        }
        None
    }

    async fn relay(&mut self, socket: &WebSocket) -> Result<Outcome, Gone> {
        let (Ok(mut messages), Ok(())) = (socket.events(), socket.accept()) else {
            return Ok(Outcome::HubLost);
        };
        let (mut next_beat, mut is_answered) = (clock::now_ms() + HEARTBEAT_MS, true);
        loop {
            let repeat_at = self.repeat.as_ref().map_or(i64::MAX, |last| last.at_ms + REPEAT_AFTER_MS);
            match clock::within(next_beat.min(repeat_at) - clock::now_ms(), messages.next()).await {
                Some(Some(Ok(WebsocketEvent::Message(message)))) => {
                    is_answered = true;
                    if let Some(Ok(bulletin)) = message.text().map(|text| serde_json::from_str(&text)) {
                        self.hear(bulletin).await?;
                    }
                }
                Some(Some(Ok(WebsocketEvent::Close(close)))) if close.code() == hub::REVOKED => {
                    return Ok(Outcome::Finished);
                }
                Some(_) => return Ok(Outcome::HubLost),
                None if clock::now_ms() >= repeat_at => {
                    if let Some(last) = self.repeat.take() {
                        self.client.send(&self.dialect.update(self.subscription.env_id, &last, 1)).await?;
                    }
                }
                None if clock::now_ms() >= self.ends_at => return Ok(Outcome::Finished),
                None if !is_answered || socket.send_with_str(hub::PING).is_err() => {
                    return Ok(Outcome::HubLost);
                }
                None => {
                    (next_beat, is_answered) = (clock::now_ms() + HEARTBEAT_MS, false);
                    self.client.send(events::HEARTBEAT).await?;
                }
            }
        }
    }

    async fn hear(&mut self, bulletin: Bulletin) -> Result<(), Gone> {
        let Bulletin { serial, version, latest } = bulletin;
        let env_id = self.subscription.env_id;
        // Before the client hears of it, so that a refetch on this isolate gets the change.
        cache::expect(Topic::Environment(env_id), serial);

        let present =
            latest.as_ref().map(|latest| latest.position).unwrap_or_default().max(Position::of(version));
        let is_recent =
            latest.as_ref().is_some_and(|latest| clock::now_ms() < latest.at_ms + REPEAT_AFTER_MS);
        let seen = match self.seen {
            Some(seen) if seen <= present => seen,
            // A provider fetched its flags before it connected, perhaps from a stale isolate.
            None if !(is_recent && self.dialect == Dialect::Ofrep) => present,
            _ => Position::default(),
        };
        self.seen = Some(present);

        let mut text = String::new();
        if !std::mem::replace(&mut self.is_greeted, true) {
            text = self.dialect.greeting(env_id, version, seen, spread(RECONNECT_MS));
        }
        if let Some(latest) = latest {
            if latest.position > seen {
                text += &self.dialect.update(env_id, &latest, usize::MAX);
            }
            self.repeat = is_recent.then_some(latest);
        }
        if text.is_empty() { Ok(()) } else { self.client.send(&text).await }
    }
}

/// Frees the hub's end of a socket, however the relay ends.
struct Closing(WebSocket);

impl Drop for Closing {
    fn drop(&mut self) {
        objects::close(&self.0, 1000, "the stream has ended");
    }
}
