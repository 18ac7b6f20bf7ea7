//! Wires the people's storage to the runtime's requests and alarms.

use std::cell::{Cell, OnceCell};

use worker::{DurableObject, Env, Request, Response, Result, State, durable_object};

use super::{recording::Recorder, retention};
use crate::{
    limits::PEOPLE_PER_STUDY,
    model::{HOUR_MS, Id, StudyTotals},
    object_clients::people::protocol::{PeopleRequest, SHARDS},
    objects::or_unavailable,
    platform::{clock, objects},
    runtime::Runtime,
    store::people::{PeopleStore, Study},
};

/// How long events wait in the inbox if nobody reads their totals. It keeps each near its place in the history.
const INBOX_WAIT_MS: i64 = 60_000;
const ALARM_RETRY_MS: i64 = 60_000;

#[durable_object(alarm)]
pub struct People {
    state: State,
    env: Env,
    recorder: OnceCell<Recorder>,
    /// When the alarm is set for, if that is known.
    alarm_ms: Cell<Option<i64>>,
}

impl DurableObject for People {
    fn new(state: State, env: Env) -> Self {
        Self { state, env, recorder: OnceCell::new(), alarm_ms: Cell::new(None) }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        or_unavailable(self.answer(request).await)
    }

    async fn alarm(&self) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        self.alarm_ms.set(None);
        let next_ms = self.tidy(&runtime).await.unwrap_or_else(|error| {
            // The platform would give up after six tries.
            runtime.warn("people_alarm_failed", error);
            Some(clock::now_ms() + ALARM_RETRY_MS)
        });
        // A request may have set one meanwhile.
        if let Some(at_ms) = next_ms.into_iter().chain(self.alarm_ms.get()).min() {
            self.set_alarm(at_ms).await?;
        }
        Response::empty()
    }
}

impl People {
    fn recorder(&self) -> Result<&Recorder> {
        if let Some(recorder) = self.recorder.get() {
            return Ok(recorder);
        }
        let limit =
            Runtime::in_object(&self.env).setting("MAX_PEOPLE").unwrap_or(u64::MAX).min(PEOPLE_PER_STUDY);
        let store = PeopleStore::open(&self.state.storage(), limit.div_ceil(SHARDS.into()))?;
        Ok(self.recorder.get_or_init(|| Recorder::new(store)))
    }

    async fn answer(&self, mut request: Request) -> Result<Response> {
        let request: PeopleRequest = objects::message(&mut request).await?;
        let recorder = self.recorder()?;
        // The alarm comes first, so that a request which fails has stored nothing.
        match &request {
            PeopleRequest::Totals { .. } | PeopleRequest::History { .. } => {}
            PeopleRequest::Events { studies, .. } if recorder.would_queue(studies)? => {
                self.wake_within(INBOX_WAIT_MS).await?;
            }
            _ => self.wake_within(HOUR_MS).await?,
        }
        match request {
            PeopleRequest::Sightings(studies) => Response::from_json(&recorder.sightings(&studies)?),
            PeopleRequest::Events { delivery_id, studies } => {
                Response::from_json(&recorder.events(delivery_id, &studies)?)
            }
            PeopleRequest::Convert { study_id, converter, at_ms } => {
                Response::from_json(&recorder.convert(study_id, converter, at_ms)?)
            }
            PeopleRequest::End { study_id, at_ms } => Response::from_json(&recorder.end(study_id, at_ms)?),
            PeopleRequest::Totals { study_id } => {
                let totals: StudyTotals = self.current(study_id).await?.unwrap_or_default().totals;
                Response::from_json(&totals)
            }
            PeopleRequest::History { study_id, until_ms } => {
                let history =
                    self.current(study_id).await?.map(|study| recorder.store.history(&study, until_ms));
                Response::from_json(&history.transpose()?.unwrap_or_default())
            }
        }
    }

    /// With every event that has been acknowledged.
    async fn current(&self, study_id: Id) -> Result<Option<Study>> {
        let recorder = self.recorder()?;
        recorder.empty_inbox().await?;
        recorder.store.study(study_id)
    }

    /// Gives when there is next something to do.
    async fn tidy(&self, runtime: &Runtime) -> Result<Option<i64>> {
        let recorder = self.recorder()?;
        recorder.empty_inbox().await?;
        retention::tidy(&recorder.store, runtime).await
    }

    async fn wake_within(&self, ms: i64) -> Result<()> {
        if self.alarm_ms.get().is_none() {
            self.alarm_ms.set(self.state.storage().get_alarm().await?);
        }
        let latest_ms = clock::now_ms() + ms;
        if self.alarm_ms.get().is_none_or(|at_ms| at_ms > latest_ms) {
            self.set_alarm(latest_ms).await?;
        }
        Ok(())
    }

    async fn set_alarm(&self, at_ms: i64) -> Result<()> {
        objects::set_alarm(&self.state.storage(), at_ms).await?;
        self.alarm_ms.set(Some(at_ms));
        Ok(())
    }
}
