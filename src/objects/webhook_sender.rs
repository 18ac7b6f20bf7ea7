//! Sends one webhook's events, one at a time. D1 holds its queue; this object only holds an alarm.

use std::cell::Cell;

use worker::{DurableObject, Env, Request, Response, Result, State, durable_object};

use super::or_unavailable;
use crate::{
    model::Id,
    platform::{clock, objects},
    runtime::Runtime,
    store,
    webhooks::queue::{self, QueueState},
};

/// An alarm is not told its object's name, so the id is stored.
const WEBHOOK_ID: &str = "webhook";
/// Longer than a receiver may take, so that this ends only a step in which D1 hangs.
const STEP_TIMEOUT_MS: i64 = 30_000;
const RETRY_MS: i64 = 1_000;
const MAX_RETRY_MS: i64 = 60_000;

#[durable_object(alarm)]
pub struct WebhookSender {
    state: State,
    env: Env,
    /// Since the round began. Its alarm must not put off the one that the waking set.
    was_woken: Cell<bool>,
    failed_rounds: Cell<u32>,
}

impl WebhookSender {
    async fn wake(&self, mut request: Request) -> Result<Response> {
        let (id, storage): (Id, _) = (objects::message(&mut request).await?, self.state.storage());
        if objects::load::<Id>(&storage, WEBHOOK_ID).await?.is_none() {
            objects::save(&storage, WEBHOOK_ID, &id).await?;
        }
        self.was_woken.set(true);
        objects::set_alarm(&storage, clock::now_ms() + 1).await?;
        Response::empty()
    }
}

impl DurableObject for WebhookSender {
    fn new(state: State, env: Env) -> Self {
        Self { state, env, was_woken: Cell::new(false), failed_rounds: Cell::new(0) }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        or_unavailable(self.wake(request).await)
    }

    async fn alarm(&self) -> Result<Response> {
        let (runtime, storage) = (Runtime::in_object(&self.env), self.state.storage());
        let Some(id) = objects::load(&storage, WEBHOOK_ID).await? else { return Response::empty() };
        self.was_woken.set(false);
        let failures = self.failed_rounds.take();
        let state = run_round(&runtime, id).await.unwrap_or_else(|error| {
            runtime.warn("webhook_queue_failed", error);
            self.failed_rounds.set(failures + 1);
            QueueState::WaitingUntil(clock::now_ms() + (RETRY_MS << failures.min(6)).min(MAX_RETRY_MS))
        });
        let at_once = clock::now_ms() + 1;
        match state {
            _ if self.was_woken.get() => objects::set_alarm(&storage, at_once).await?,
            QueueState::Busy => objects::set_alarm(&storage, at_once).await?,
            QueueState::WaitingUntil(at_ms) => objects::set_alarm(&storage, at_ms.max(at_once)).await?,
            QueueState::Idle => {}
            QueueState::Deleted => storage.delete_all().await?,
        }
        Response::empty()
    }
}

async fn run_round(runtime: &Runtime, id: Id) -> Result<QueueState> {
    while runtime.store().has_room_for(queue::QUERIES_PER_STEP) {
        match store::within(STEP_TIMEOUT_MS, queue::step(runtime, id)).await? {
            QueueState::Busy => {}
            resting => return Ok(resting),
        }
    }
    Ok(QueueState::Busy)
}
