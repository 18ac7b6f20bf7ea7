//! Wires the hub to the runtime's requests and alarms.

use std::rc::Rc;

use worker::{DurableObject, Env, Request, Response, ResponseBuilder, Result, State, durable_object};

use super::{counting, hand_over, pacing::CheckInPacer, publish, source, state::HubState, streams};
use crate::{
    model::Topic,
    object_clients::hub::protocol::{HubMessage, HubRequest, PAUSE_HEADER, ReadRequest},
    objects::or_unavailable,
    platform::{clock, objects},
    runtime::Runtime,
};

const ALARM_RETRY_MS: i64 = 5_000;

#[durable_object(alarm)]
pub struct Hub {
    env: Env,
    state: Rc<HubState>,
    pacer: CheckInPacer,
}

impl DurableObject for Hub {
    fn new(state: State, env: Env) -> Self {
        objects::answer_pings(&state);
        Self { env, state: Rc::new(HubState::new(state)), pacer: CheckInPacer::default() }
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        let answer = self.answer(&runtime, request).await;
        publish::start_if_needed(&self.state, &runtime);
        hand_over::start_if_due(&self.state, &runtime);
        or_unavailable(answer)
    }

    async fn alarm(&self) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        if let Err(error) = self.do_what_is_due(&runtime).await {
            // The platform would give up after six tries.
            runtime.warn("hub_alarm_failed", error);
            objects::set_alarm(&self.state.storage(), clock::now_ms() + ALARM_RETRY_MS).await?;
        }
        Response::empty()
    }
}

impl Hub {
    async fn answer(&self, runtime: &Runtime, mut request: Request) -> Result<Response> {
        let hub = &self.state;
        hub.restore().await?;
        if let Some((subscription, expected)) = objects::opening_message(&request) {
            return streams::subscribe(hub, runtime, &subscription, expected).await;
        }
        let HubMessage { topic, request } = objects::message(&mut request).await?;
        match request {
            HubRequest::Changed { serial } => source::catch_up(hub, runtime, topic, serial).await?,
            HubRequest::Unpublished { serial } => {
                source::catch_up(hub, runtime, topic, serial).await?;
                publish::write_if_due(hub, runtime).await?;
                publish::record_in_d1(hub, runtime, topic).await?;
            }
            HubRequest::Read(read, report) => {
                if let Some(report) = report {
                    counting::record(hub, runtime, topic, report).await?;
                }
                return self.read(runtime, topic, read).await;
            }
            HubRequest::Counts(query) => return counting::answer(hub, runtime, topic, query).await,
            HubRequest::StreamCount => return Response::from_json(&streams::count(hub)?),
        }
        Response::empty()
    }

    async fn read(&self, runtime: &Runtime, topic: Topic, read: ReadRequest) -> Result<Response> {
        let hub = &self.state;
        if read.against_d1 {
            source::compare_with_d1(hub, runtime, topic, read.expected).await?;
        } else {
            source::catch_up(hub, runtime, topic, read.expected).await?;
        }
        if read.repair && hub.serial() > 0 {
            publish::repair(hub).await?;
        }
        let pause_ms = self.pacer.pause_after_check_in(clock::now_ms());
        let response = ResponseBuilder::new().with_header(PAUSE_HEADER, &pause_ms.to_string())?;
        if read.held >= hub.serial() {
            return Ok(response.with_status(204).empty());
        }
        Ok(response.fixed(source::current_text(hub, runtime).await?.as_bytes().to_vec()))
    }

    async fn do_what_is_due(&self, runtime: &Runtime) -> Result<()> {
        let hub = &self.state;
        hub.restore().await?;
        publish::write_if_due(hub, runtime).await?;
        streams::announce_clock_changes(hub, runtime).await?;
        counting::prune_if_due(hub).await?;
        hand_over::start_if_due(hub, runtime);
        hub.set_next_alarm().await
    }
}
