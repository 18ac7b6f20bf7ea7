//! The workspace WebSockets. One object holds them all, since a definition's events go to every workspace.

use futures_util::lock::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;
use worker::{DurableObject, Env, Request, Response, Result, State, WebSocket, durable_object};

use super::{or_unavailable, socket_limit};
use crate::{
    auth::matches_any,
    model::{Id, Timestamp},
    platform::{Runtime, clock, objects, objects::Address},
};

const TIMEOUT_MS: i64 = 5_000;
const RECHECK_RETRY_MS: i64 = 30_000;

#[derive(Serialize, Deserialize)]
pub enum Notice {
    /// An event of the workspace flags, for one workspace or for all.
    Flag { event: String, key: String, only_for: Option<Id> },
    /// Something was written in a workspace, perhaps to its credentials.
    Changed { project_id: Option<Id> },
    /// Nothing to send, but a socket's session may be gone.
    SignedOut,
}

/// Who holds a socket. It is kept with the socket, through hibernation.
#[derive(Serialize, Deserialize)]
pub struct Listener {
    pub workspace_id: Id,
    /// Also wants to know when anything in this project changes.
    pub project_id: Option<Id>,
    /// Of its credential or session. The root token has none, as it changes only with a deploy.
    pub hash: Option<String>,
    pub expires_at: Option<Timestamp>,
    pub key_patterns: Option<Vec<String>>,
}

impl Listener {
    fn event(&self, notice: &Notice) -> Option<String> {
        let event = match notice {
            Notice::Flag { event, key, only_for }
                if only_for.is_none_or(|id| id == self.workspace_id)
                    && self.key_patterns.as_ref().is_none_or(|patterns| matches_any(patterns, key)) =>
            {
                json!({ "type": event, "channel": format!("workspace:{}", self.workspace_id), "payload": { "key": key } })
            }
            Notice::Changed { project_id: Some(id) } if self.project_id == Some(*id) => {
                json!({ "type": "project.changed", "channel": format!("project:{id}"), "payload": {} })
            }
            _ => return None,
        };
        Some(event.to_string())
    }
}

fn address() -> Address {
    Address { binding: "CHANNELS", name: "all".into() }
}

pub async fn post(runtime: &Runtime, notices: &[Notice]) -> Result<()> {
    if notices.is_empty() { Ok(()) } else { address().send(runtime, &notices, TIMEOUT_MS).await.map(drop) }
}

/// Gives the response that hands the socket to the client.
pub async fn listen(runtime: &Runtime, listener: &Listener) -> Result<Response> {
    let socket = address().connect(runtime, listener, TIMEOUT_MS).await?.websocket();
    Response::from_websocket(socket.ok_or("the object answered with no socket")?)
}

#[durable_object(alarm)]
pub struct Channels {
    state: State,
    env: Env,
    /// Keeps events in order across the wait for D1.
    turn: Mutex<()>,
}

impl Channels {
    async fn answer(&self, mut request: Request) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        let Some(listener) = objects::opening_message::<Listener>(&request) else {
            self.deliver(&runtime, &objects::message::<Vec<Notice>>(&mut request).await?).await?;
            return Response::empty();
        };
        let (socket, response) = objects::accept_socket(&self.state, &[], socket_limit(&runtime))?;
        socket.serialize_attachment(serde_json::to_string(&listener)?)?;
        if let Some(expiry) = listener.expires_at {
            self.recheck_by(expiry.ms()).await?;
        }
        Ok(response)
    }

    async fn recheck_by(&self, at_ms: i64) -> Result<()> {
        let storage = self.state.storage();
        if storage.get_alarm().await?.is_none_or(|set| at_ms < set || set <= clock::now_ms()) {
            objects::set_alarm(&storage, at_ms).await?;
        }
        Ok(())
    }

    /// Closes the sockets whose credential has ended, then sends `notices` to the rest.
    async fn deliver(&self, runtime: &Runtime, notices: &[Notice]) -> Result<()> {
        let _turn = self.turn.lock().await;
        let with_listener = |socket: WebSocket| {
            let attachment: String = socket.deserialize_attachment().ok()??;
            Some((serde_json::from_str::<Listener>(&attachment).ok()?, socket))
        };
        let sockets: Vec<_> = self.state.get_websockets().into_iter().filter_map(with_listener).collect();
        let mut live: Vec<_> = sockets.iter().filter_map(|(listener, _)| listener.hash.clone()).collect();
        live.sort_unstable();
        live.dedup();
        let mut recheck_at = None;
        if !live.is_empty() {
            match clock::within(TIMEOUT_MS, runtime.store().live_hashes(&live, clock::now())).await {
                Some(Ok(confirmed)) => live = confirmed,
                _ => recheck_at = Some(clock::now_ms() + RECHECK_RETRY_MS),
            }
            live.sort_unstable();
        }
        for (listener, socket) in &sockets {
            let has_expired = listener.expires_at.is_some_and(|expiry| expiry <= clock::now());
            if has_expired || listener.hash.as_ref().is_some_and(|hash| live.binary_search(hash).is_err()) {
                objects::close(socket, 4001, "the credential has ended");
                continue;
            }
            notices
                .iter()
                .filter_map(|notice| listener.event(notice))
                .for_each(|e| objects::deliver(socket, &e));
            recheck_at = recheck_at.into_iter().chain(listener.expires_at.map(Timestamp::ms)).min();
        }
        match recheck_at {
            Some(at_ms) => self.recheck_by(at_ms).await,
            None => Ok(()),
        }
    }
}

impl DurableObject for Channels {
    fn new(state: State, env: Env) -> Self {
        objects::answer_pings(&state);
        Self { state, env, turn: Mutex::default() }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        or_unavailable(self.answer(request).await)
    }

    async fn alarm(&self) -> Result<Response> {
        self.deliver(&Runtime::in_object(&self.env), &[]).await?;
        Response::empty()
    }
}
