//! Deletes a study's people some time after its end, and all of it once it is deleted.
//!
//! D1 is asked, rather than the object told, so that no lost message can keep a row for ever.

use worker::Result;

use crate::{
    limits::PEOPLE_KEPT_DAYS,
    model::{DAY_MS, HOUR_MS, Id, Timestamp},
    platform::clock,
    runtime::Runtime,
    store::{
        self,
        people::{PeopleStore, Study},
    },
};

const D1_TIMEOUT_MS: i64 = 15_000;
/// Between the rounds of a large deletion.
const PAUSE_MS: i64 = 1_000;

/// Gives when to look again, if there is anything left to look after.
pub async fn tidy(store: &PeopleStore, runtime: &Runtime) -> Result<Option<i64>> {
    let ids: Vec<Id> = store.studies()?.into_iter().map(|(id, _)| id).collect();
    let ends = store::within(D1_TIMEOUT_MS, runtime.store().study_ends(&ids)).await?;
    let now = clock::now_ms();
    store.forget_old_deliveries(now)?;
    let mut waits = Vec::new();
    for id in ids {
        waits.extend(store.atomically(|| match ends.get(&id) {
            Some(&ended_at) => {
                store.update_study(id, now, |study| age(store, study, ended_at, now)).map(Some)
            }
            None => erase(store, id),
        })?);
    }
    Ok(waits.into_iter().min().map(|wait_ms| now + wait_ms))
}

/// Gives how long it can be left alone.
fn age(store: &PeopleStore, study: &mut Study, ended_at: Option<Timestamp>, now: i64) -> Result<i64> {
    study.ended_at_ms = ended_at.map(Timestamp::ms);
    // People whom a hub hands over may arrive long after the end.
    let kept_from = study.ended_at_ms.map(|end| end.max(study.first_seen_ms));
    study.is_closed |= kept_from.is_some_and(|from| now >= from + PEOPLE_KEPT_DAYS * DAY_MS);
    if !study.is_closed {
        return Ok(HOUR_MS);
    }
    if study.people > 0 && store.delete_some_people(study)? {
        return Ok(PAUSE_MS);
    }
    study.people = 0;
    Ok(DAY_MS)
}

/// Gives when to go on, if there is more.
fn erase(store: &PeopleStore, id: Id) -> Result<Option<i64>> {
    let Some(study) = store.study(id)? else { return Ok(None) };
    if store.delete_some_people(&study)? {
        return Ok(Some(PAUSE_MS));
    }
    store.delete_study(&study).map(|()| None)
}
