//! The strict bucket: one object for each workspace, counting requests in windows of a minute.

use serde::{Deserialize, Serialize};
use worker::{DurableObject, Env, Request, Response, Result, State, durable_object};

use super::or_unavailable;
use crate::{
    object_clients::limiter::Allowance,
    platform::{clock, objects},
};

const WINDOW_MS: i64 = 60_000;
const WINDOW: &str = "window";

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
        Response::from_json(&Allowance {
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
