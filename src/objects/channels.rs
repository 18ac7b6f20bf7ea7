//! The workspace WebSockets. One object holds them all, since a definition's events go to every workspace.

use burgee_serving::matches_any;
use futures_util::lock::Mutex;
use serde_json::json;
use worker::{DurableObject, Env, Request, Response, Result, State, WebSocket, durable_object};

use super::{or_unavailable, socket_limit};
use crate::{
    model::Timestamp,
    object_clients::channels::{Notice, SocketHolder},
    platform::{clock, objects},
    runtime::{self, Runtime},
    store,
};

const D1_TIMEOUT_MS: i64 = 5_000;
const RECHECK_RETRY_MS: i64 = 30_000;

/// What `holder` is sent for `notice`, if it concerns them.
fn event_for(holder: &SocketHolder, notice: &Notice) -> Option<String> {
    let event = match notice {
        Notice::Flag { event, key, only_for }
            if only_for.is_none_or(|id| id == holder.workspace_id)
                && holder.key_patterns.as_ref().is_none_or(|patterns| matches_any(patterns, key)) =>
        {
            json!({ "type": event, "channel": format!("workspace:{}", holder.workspace_id), "payload": { "key": key } })
        }
        Notice::Changed { project_id: Some(id) } if holder.project_id == Some(*id) => {
            json!({ "type": "project.changed", "channel": format!("project:{id}"), "payload": {} })
        }
        _ => return None,
    };
    Some(event.to_string())
}

#[durable_object(alarm)]
pub struct Channels {
    state: State,
    env: Env,
    /// Keeps events in order across the wait for D1.
    delivering: Mutex<()>,
}

impl Channels {
    async fn answer(&self, mut request: Request) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        let Some(holder) = objects::opening_message::<SocketHolder>(&request) else {
            self.deliver(&runtime, &objects::message::<Vec<Notice>>(&mut request).await?).await?;
            return Response::empty();
        };
        let (socket, response) = objects::accept_socket(&self.state, &[], socket_limit(&runtime))?;
        socket.serialize_attachment(serde_json::to_string(&holder)?)?;
        if let Some(expiry) = holder.expires_at {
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
        let _lock = self.delivering.lock().await;
        let with_holder = |socket: WebSocket| {
            let attachment: String = socket.deserialize_attachment().ok()??;
            Some((serde_json::from_str::<SocketHolder>(&attachment).ok()?, socket))
        };
        let sockets: Vec<_> = self.state.get_websockets().into_iter().filter_map(with_holder).collect();
        let mut live: Vec<_> = sockets.iter().filter_map(|(holder, _)| holder.hash.clone()).collect();
        live.sort_unstable();
        live.dedup();
        let mut recheck_at = None;
        if !live.is_empty() {
            match store::within(D1_TIMEOUT_MS, runtime.store().live_hashes(&live, runtime::now())).await {
                Ok(confirmed) => live = confirmed,
                Err(_) => recheck_at = Some(clock::now_ms() + RECHECK_RETRY_MS),
            }
            live.sort_unstable();
        }
        for (holder, socket) in &sockets {
            let has_expired = holder.expires_at.is_some_and(|expiry| expiry <= runtime::now());
            if has_expired || holder.hash.as_ref().is_some_and(|hash| live.binary_search(hash).is_err()) {
                objects::close(socket, 4001, "the credential has ended");
                continue;
            }
            notices
                .iter()
                .filter_map(|notice| event_for(holder, notice))
                .for_each(|e| objects::deliver(socket, &e));
            recheck_at = recheck_at.into_iter().chain(holder.expires_at.map(Timestamp::ms)).min();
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
        Self { state, env, delivering: Mutex::default() }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        or_unavailable(self.answer(request).await)
    }

    async fn alarm(&self) -> Result<Response> {
        self.deliver(&Runtime::in_object(&self.env), &[]).await?;
        Response::empty()
    }
}
