//! Stores what the Worker sends. Each request is one transaction.

use std::cell::Cell;

use worker::Result;

use crate::{
    model::{Converter, Id, Participant, Person},
    object_clients::people::protocol::{ConversionOutcome, Sighting, StudyEvents, StudySightings},
    platform::clock,
    store::people::{PeopleStore, Study, Sweep},
};

/// Fewer events than this go straight to their people, which takes fewer rows than waiting in the inbox.
const LARGE_BATCH: usize = 16;
/// Of the people or the events that are in memory at once, between which other requests may get their turn.
const SLICE: usize = 2_000;

pub struct Recorder {
    pub store: PeopleStore,
    sweep: Cell<Sweep>,
}

impl Recorder {
    pub fn new(store: PeopleStore) -> Self {
        Self { store, sweep: Cell::default() }
    }

    /// A repeated id must not overtake the event that it repeats, whose value is the one that counts.
    pub fn would_queue(&self, batches: &[StudyEvents]) -> Result<bool> {
        let has_ids = batches.iter().flat_map(|batch| &batch.events).any(|event| event.id.is_some());
        Ok(batches.iter().any(|batch| batch.events.len() >= LARGE_BATCH)
            || (has_ids && !self.store.is_swept_to(self.store.inbox_end()?)?))
    }

    fn update<T>(&self, study_id: Id, update: impl FnOnce(&mut Study) -> Result<T>) -> Result<T> {
        self.store.update_study(study_id, clock::now_ms(), update)
    }

    /// Gives the people for whom there was no room.
    fn note(&self, study: &mut Study, sightings: &[(Person, Sighting)]) -> Result<Vec<Person>> {
        let apply = |participant: &mut Participant, (_, sighting): &(Person, Sighting)| {
            match sighting {
                Sighting::Served(variant, at_ms) => participant.expose(variant, *at_ms),
                Sighting::Converted(at_ms) => participant.convert(*at_ms),
            }
            Ok(())
        };
        self.store.update_participants(study, sightings, |(person, _)| *person, apply)
    }

    pub fn sightings(&self, studies: &[StudySightings]) -> Result<()> {
        self.store.atomically(|| {
            studies.iter().try_for_each(|StudySightings { study_id, sightings }| {
                self.update(*study_id, |study| {
                    sightings.chunks(SLICE).try_for_each(|slice| self.note(study, slice).map(drop))
                })
            })
        })
    }

    pub fn convert(&self, study_id: Id, converter: Converter, at_ms: i64) -> Result<ConversionOutcome> {
        let convert = |study: &mut Study| {
            match converter {
                _ if study.ended_at_ms.is_some() => return Ok(ConversionOutcome::Stopped),
                Converter::Person(person) => {
                    if !self.note(study, &[(person.cast_signed(), Sighting::Converted(at_ms))])?.is_empty() {
                        return Ok(ConversionOutcome::NoRoom);
                    }
                }
                Converter::Anonymous(variant) => {
                    study.totals.arms.entry(variant).or_default().anonymous_conversions += 1;
                }
                Converter::Unverified => study.totals.unverified_conversions += 1,
            }
            Ok(ConversionOutcome::Counted)
        };
        self.store.atomically(|| self.update(study_id, convert))
    }

    pub fn end(&self, study_id: Id, at_ms: i64) -> Result<()> {
        self.store.atomically(|| {
            self.update(study_id, |study| {
                study.ended_at_ms = Some(at_ms);
                Ok(())
            })
        })
    }

    /// Gives the people for whom there was no room.
    pub fn events(&self, delivery_id: Option<i64>, batches: &[StudyEvents]) -> Result<Vec<Person>> {
        let (store, now) = (&self.store, clock::now_ms());
        let (mut sweep, mut left_out) = (self.sweep.take(), Vec::new());
        self.sweep.set(store.atomically(|| {
            if delivery_id.map(|id| store.note_delivery(id, now)).transpose()? == Some(false) {
                return Ok(sweep);
            }
            let should_queue = self.would_queue(batches)?;
            for batch in batches {
                left_out.extend(
                    self.update(batch.study_id, |study| self.take_batch(study, batch, should_queue))?,
                );
            }
            if should_queue && store.is_sweep_due()? {
                // Sweeping twice as fast as events come keeps the inbox within its size.
                let arrived: usize = batches.iter().map(|batch| batch.events.len()).sum();
                sweep = store.sweep(sweep, 2 * arrived, now)?;
            }
            Ok(sweep)
        })?);
        Ok(left_out)
    }

    fn take_batch(&self, study: &mut Study, batch: &StudyEvents, should_queue: bool) -> Result<Vec<Person>> {
        for (metric, bound) in &batch.bounds {
            study.bounds.entry(metric.clone()).or_insert(*bound);
        }
        // Near the limit, the sender must be told at once who is left out.
        let has_room = self.store.room(study).is_some_and(|room| room > PeopleStore::INBOX_EVENTS);
        if should_queue && has_room {
            return self.store.add_to_inbox(batch.study_id, &batch.events).map(|()| Vec::new());
        }
        self.store.measure(study, &batch.events)
    }

    /// Sweeps in all that has come so far.
    pub async fn empty_inbox(&self) -> Result<()> {
        let end = self.store.inbox_end()?;
        while !self.store.is_swept_to(end)? {
            let sweep = self.sweep.take();
            self.sweep.set(self.store.atomically(|| self.store.sweep(sweep, SLICE, clock::now_ms()))?);
            clock::sleep(0).await;
        }
        Ok(())
    }
}
