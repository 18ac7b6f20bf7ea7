//! Moves the people whom earlier releases kept in the hub to the `People` objects.
//!
//! A page is deleted here only once it is stored there, and storing it twice changes nothing. So this can be cut
//! short anywhere, and run beside itself.

use std::rc::Rc;

use worker::Result;

use super::state::{HandOver, HubState};
use crate::{
    model::{Id, Topic},
    object_clients::{
        hub::protocol::EarlierTotals,
        people::{
            self,
            protocol::{Sighting, StudySightings},
        },
    },
    platform::clock,
    runtime::Runtime,
    store::counts::EarlierPerson,
};

const RETRY_MS: i64 = 5_000;
/// One request may make only so many calls. The next to come, or the alarm, goes on.
const PAGES_PER_RUN: usize = 10;

/// In the background, once each time that the hub wakes, and again for as long as there is more.
pub fn start_if_due(hub: &Rc<HubState>, runtime: &Runtime) {
    let Some(Topic::Environment(env_id)) = hub.progress.borrow().topic else { return };
    if hub.hand_over.get().is_due(clock::now_ms()) {
        hub.hand_over.set(HandOver::NotDue);
        let (hub, background) = (hub.clone(), runtime.clone());
        runtime.defer(async move {
            if let Err(error) = run(&hub, &background, env_id).await {
                background.warn("hand_over_failed", error);
            }
        });
    }
}

async fn run(hub: &HubState, runtime: &Runtime, env_id: Id) -> Result<()> {
    let mut outcome = Ok(());
    for _ in 0..PAGES_PER_RUN {
        let Some(experiment_id) = hub.counts()?.experiment_with_people()? else { return Ok(()) };
        outcome = move_page(hub, runtime, env_id, experiment_id).await;
        if outcome.is_err() {
            break;
        }
    }
    let pause_ms = if outcome.is_ok() { 0 } else { RETRY_MS };
    hub.hand_over.set(HandOver::DueAt(clock::now_ms() + pause_ms));
    hub.set_next_alarm().await.and(outcome)
}

/// Moves a page first, so that a small experiment's results are up to date at the first look.
pub async fn totals(
    hub: &HubState,
    runtime: &Runtime,
    env_id: Id,
    experiment_id: Id,
) -> Result<EarlierTotals> {
    move_page(hub, runtime, env_id, experiment_id).await?;
    let counts = hub.counts()?;
    Ok(EarlierTotals {
        totals: counts.earlier_totals(experiment_id)?,
        is_handed_over: counts.earlier_people(experiment_id)?.is_empty(),
    })
}

async fn move_page(hub: &HubState, runtime: &Runtime, env_id: Id, experiment_id: Id) -> Result<()> {
    let page = hub.counts()?.earlier_people(experiment_id)?;
    let Some(last) = page.last().map(|row| row.person.clone()) else { return Ok(()) };
    let mut sightings = Vec::new();
    for EarlierPerson { person, variant, exposed_at_ms, converted_at_ms } in page {
        let person = u64::from_str_radix(&person, 16).map_err(|error| error.to_string())?.cast_signed();
        let served = variant.zip(exposed_at_ms).map(|(variant, at_ms)| Sighting::Served(variant, at_ms));
        sightings.extend(
            served.into_iter().chain(converted_at_ms.map(Sighting::Converted)).map(|seen| (person, seen)),
        );
    }
    let studies = vec![StudySightings { study_id: experiment_id, sightings }];
    people::record_sightings(runtime, env_id, studies)
        .await
        .map_err(|error| error.cause_or_sentence().to_owned())?;
    hub.counts()?.atomically(|counts| counts.delete_earlier_people(experiment_id, &last))
}
