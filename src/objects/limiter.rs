//! The strict bucket: one object for each workspace, counting requests in windows of a minute.

use serde::{Deserialize, Serialize};
use worker::{DurableObject, Env, Request, Response, Result, State, durable_object};

use super::or_unavailable;
use crate::{
    model::Id,
    platform::{Runtime, clock, objects, objects::Address},
};

const WINDOW_MS: i64 = 60_000;
const WINDOW: &str = "window";
/// A limiter that takes longer has failed, and the request goes through.
const TIMEOUT_MS: i64 = 1_000;

#[derive(Serialize, Deserialize)]
pub struct Verdict {
    pub is_allowed: bool,
    pub remaining: u32,
    pub reset_ms: i64,
}

/// Takes one of the workspace's `limit` requests.
pub async fn take(runtime: &Runtime, workspace_id: Id, limit: u32) -> Result<Verdict> {
    let limiter = Address { binding: "LIMITER", name: workspace_id.to_string() };
    limiter.send(runtime, &limit, TIMEOUT_MS).await?.json().await
}

/// It opens with its first request. Stored, since an object forgets all else after ten idle seconds.
#[derive(Serialize, Deserialize)]
struct Window {
    ends_ms: i64,
    used: u32,
}

#[durable_object(fetch)]
pub struct Limiter {
    state: State,
}

impl Limiter {
    async fn answer(&self, mut request: Request) -> Result<Response> {
        let limit: u32 = objects::message(&mut request).await?;
        let (storage, now) = (self.state.storage(), clock::now_ms());
        let open = objects::load::<Window>(&storage, WINDOW).await?.filter(|window| now < window.ends_ms);
        let mut window = open.unwrap_or(Window { ends_ms: now + WINDOW_MS, used: 0 });
        let is_allowed = window.used < limit;
        if is_allowed {
            window.used += 1;
            objects::save(&storage, WINDOW, &window).await?;
        }
        Response::from_json(&Verdict {
            is_allowed,
            remaining: limit.saturating_sub(window.used),
            reset_ms: window.ends_ms,
        })
    }
}

impl DurableObject for Limiter {
    fn new(state: State, _: Env) -> Self {
        Self { state }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        or_unavailable(self.answer(request).await)
    }
}
