//! The Worker's side of the `People` objects, which share an environment's people by their hashes.

pub mod protocol;

use std::collections::BTreeMap;

use burgee_serving::{Exposures, Merge};
use futures_util::future::join_all;
use protocol::{ConversionOutcome, PeopleRequest, SHARDS, Sighting, StudyEvents, StudySightings};
use serde::de::DeserializeOwned;

use crate::{
    error::{ApiError, ApiResult, Code},
    model::{Converter, Id, Person, StudyTotals, TotalsHistory, merge_histories},
    platform::objects::ObjectAddress,
    runtime::Runtime,
};

const TIMEOUT_MS: i64 = 10_000;
/// An end that is not heard of is found in D1 within the hour, so nobody waits long for it.
const END_TIMEOUT_MS: i64 = 2_000;
const HISTORY_POINTS: usize = 120;

fn shard_of(person: Person) -> u64 {
    person.unsigned_abs() % u64::from(SHARDS)
}

fn to_all(request: impl Fn() -> PeopleRequest) -> impl Iterator<Item = (u64, PeopleRequest)> {
    (0..SHARDS.into()).map(move |shard| (shard, request()))
}

/// Sends them all at once, and waits for every answer even if one fails.
async fn ask<T: DeserializeOwned>(
    runtime: &Runtime,
    env_id: Id,
    requests: impl IntoIterator<Item = (u64, PeopleRequest)>,
    timeout_ms: i64,
) -> ApiResult<Vec<T>> {
    let ask_one = async |(shard, request): (u64, PeopleRequest)| {
        let address = ObjectAddress { binding: "PEOPLE", name: format!("{env_id}:{shard}") };
        let mut response = address.send(runtime.env(), &request, timeout_ms).await?;
        Ok(serde_json::from_str(&response.text().await?)?)
    };
    let answers = join_all(requests.into_iter().map(ask_one)).await;
    answers.into_iter().collect::<worker::Result<_>>().map_err(unreachable)
}

fn unreachable(cause: worker::Error) -> ApiError {
    Code::Unavailable
        .because("The environment's people and events cannot be reached. Try again shortly.")
        .caused_by(cause)
}

fn by_shard<T>(things: Vec<T>, person_of: impl Fn(&T) -> Person) -> BTreeMap<u64, Vec<T>> {
    let mut shards = BTreeMap::<u64, Vec<T>>::new();
    for thing in things {
        shards.entry(shard_of(person_of(&thing))).or_default().push(thing);
    }
    shards
}

/// `reported_at_ms` stands in for the time of an exposure that came with none.
pub async fn expose(
    runtime: &Runtime,
    env_id: Id,
    lists: Vec<Exposures>,
    reported_at_ms: i64,
) -> ApiResult<()> {
    let of_list = |Exposures { experiment_id, variant, people, served_at_ms }| {
        let times = served_at_ms.into_iter().chain(std::iter::repeat(reported_at_ms));
        let sighting =
            |(person, at_ms): (u64, i64)| (person.cast_signed(), Sighting::Served(variant.clone(), at_ms));
        let sightings = people.into_iter().zip(times).map(sighting).collect();
        Some(StudySightings { study_id: experiment_id.parse().ok()?, sightings })
    };
    record_sightings(runtime, env_id, lists.into_iter().filter_map(of_list).collect()).await
}

pub async fn record_sightings(runtime: &Runtime, env_id: Id, studies: Vec<StudySightings>) -> ApiResult<()> {
    let mut shards = BTreeMap::<u64, Vec<StudySightings>>::new();
    for StudySightings { study_id, sightings } in studies {
        for (shard, sightings) in by_shard(sightings, |(person, _)| *person) {
            shards.entry(shard).or_default().push(StudySightings { study_id, sightings });
        }
    }
    let requests = shards.into_iter().map(|(shard, studies)| (shard, PeopleRequest::Sightings(studies)));
    ask::<()>(runtime, env_id, requests, TIMEOUT_MS).await.map(drop)
}

/// Gives the people for whom there was no room. After a failure, some of the events may have been stored.
pub async fn record_events(
    runtime: &Runtime,
    env_id: Id,
    delivery_id: Option<i64>,
    studies: Vec<StudyEvents>,
) -> ApiResult<Vec<Person>> {
    let mut shards = BTreeMap::<u64, Vec<StudyEvents>>::new();
    for StudyEvents { study_id, bounds, events } in studies {
        for (shard, events) in by_shard(events, |event| event.person) {
            shards.entry(shard).or_default().push(StudyEvents { study_id, bounds: bounds.clone(), events });
        }
    }
    let requests =
        shards.into_iter().map(|(shard, studies)| (shard, PeopleRequest::Events { delivery_id, studies }));
    Ok(ask::<Vec<Person>>(runtime, env_id, requests, TIMEOUT_MS).await?.concat())
}

pub async fn convert(
    runtime: &Runtime,
    env_id: Id,
    study_id: Id,
    converter: Converter,
    at_ms: i64,
) -> ApiResult<ConversionOutcome> {
    // A conversion that names nobody can go to any of them.
    let shard =
        shard_of(if let Converter::Person(person) = converter { person.cast_signed() } else { at_ms });
    let request = PeopleRequest::Convert { study_id, converter, at_ms };
    let outcome = ask(runtime, env_id, [(shard, request)], TIMEOUT_MS).await?.pop();
    outcome.ok_or_else(|| ApiError::internal("a conversion got no answer"))
}

/// Nothing that happens after `at_ms` counts, although isolates with an older copy may still send it.
pub async fn end(runtime: &Runtime, env_id: Id, study_id: Id, at_ms: i64) -> ApiResult<()> {
    ask::<()>(runtime, env_id, to_all(|| PeopleRequest::End { study_id, at_ms }), END_TIMEOUT_MS)
        .await
        .map(drop)
}

/// With all that has been acknowledged so far.
pub async fn totals(runtime: &Runtime, env_id: Id, study_id: Id) -> ApiResult<StudyTotals> {
    let mut sum = StudyTotals::default();
    for part in ask(runtime, env_id, to_all(|| PeopleRequest::Totals { study_id }), TIMEOUT_MS).await? {
        sum.absorb(part);
    }
    Ok(sum)
}

/// Its last point is at `until_ms`, and has the present totals.
pub async fn history(runtime: &Runtime, env_id: Id, study_id: Id, until_ms: i64) -> ApiResult<TotalsHistory> {
    let parts =
        ask(runtime, env_id, to_all(|| PeopleRequest::History { study_id, until_ms }), TIMEOUT_MS).await?;
    Ok(merge_histories(&parts, HISTORY_POINTS))
}
