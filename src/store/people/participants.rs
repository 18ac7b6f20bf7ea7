//! One row for each person in each study, which makes exposures, conversions and capped totals exact.
//!
//! Hashes cross to SQLite inside JSON text, since JavaScript's numbers cannot carry 64 bits.

use std::collections::{BTreeMap, btree_map::Entry};

use serde::{Deserialize, de::IgnoredAny};
use worker::Result;

use super::{PeopleStore, Study};
use crate::{
    model::{MetricEvent, Participant, Person, to_json},
    store::statement::Bulk,
};

/// Of the rows that one call deletes from each table, so that other requests do not wait long.
const DELETED_AT_ONCE: i64 = 10_000;

impl PeopleStore {
    /// Applies each of `happenings` to its person, and moves the study's totals with them. Only the rows that
    /// change are written. Gives the people for whom there was no room.
    pub fn update_participants<T>(
        &self,
        study: &mut Study,
        happenings: &[T],
        person_of: impl Fn(&T) -> Person,
        mut apply: impl FnMut(&mut Participant, &T) -> Result<()>,
    ) -> Result<Vec<Person>> {
        if study.is_closed {
            return Ok(Vec::new());
        }
        let Some(mut room) = self.room(study) else {
            study.totals.is_full = true;
            return Ok(happenings.iter().map(person_of).collect());
        };
        let stored = self.participants(study, happenings.iter().map(&person_of).collect())?;
        let (mut updated, mut left_out) = (stored.clone(), Vec::new());
        for happening in happenings {
            match updated.entry(person_of(happening)) {
                Entry::Occupied(known) => apply(known.into_mut(), happening)?,
                Entry::Vacant(new) if room == 0 => left_out.push(*new.key()),
                Entry::Vacant(new) => {
                    room -= 1;
                    study.people += 1;
                    apply(new.insert(Participant::default()), happening)?;
                }
            }
        }
        study.totals.is_full |= !left_out.is_empty();

        let (mut rows, nobody) = (Bulk::default(), Participant::default());
        for (person, after) in &updated {
            let before = stored.get(person);
            if before != Some(after) {
                study.totals.update(before.unwrap_or(&nobody), after, &study.bounds);
                rows.push(&to_json(&(person, after)));
            }
        }
        for rows in rows.into_arrays() {
            self.sql.run(
                "INSERT INTO participants (study, person, record)
                 SELECT ?1, value ->> 0, value -> 1 FROM json_each(?2) WHERE true
                 ON CONFLICT DO UPDATE SET record = excluded.record",
                [study.number.into(), rows.into()],
            )?;
        }
        Ok(left_out)
    }

    /// Those of `people` who are known.
    fn participants(&self, study: &Study, mut people: Vec<Person>) -> Result<BTreeMap<Person, Participant>> {
        #[derive(Deserialize)]
        struct Found {
            people: String,
        }
        people.sort_unstable();
        people.dedup();
        // A row is slow to bring into wasm, so each holds as many people as are sure to fit in its 2 MB.
        let query = "
            SELECT '[' || group_concat('[' || person || ',' || record || ']') || ']' AS people
            FROM json_each(?2) asked CROSS JOIN participants ON study = ?1 AND person = asked.value
            GROUP BY asked.key / 50";
        let mut found = BTreeMap::new();
        for row in self.sql.rows::<Found, 2>(query, [study.number.into(), to_json(&people).into()])? {
            found.extend(serde_json::from_str::<Vec<(Person, Participant)>>(&row?.people)?);
        }
        Ok(found)
    }

    /// Gives the people for whom there was no room.
    pub fn measure(&self, study: &mut Study, events: &[MetricEvent]) -> Result<Vec<Person>> {
        let (number, ended_at_ms) = (study.number, study.ended_at_ms);
        let in_time: Vec<_> =
            events.iter().filter(|event| ended_at_ms.is_none_or(|end| event.at_ms <= end)).collect();
        let mut counts = BTreeMap::<&str, u64>::new();
        let left_out = self.update_participants(
            study,
            &in_time,
            |event| event.person,
            |participant, &event| {
                let is_new = match event.id.map(|id| (id, participant.note_event_id(id))) {
                    None => true,
                    Some((_, Some(is_new))) => is_new,
                    Some((id, None)) => self.note_event_id(number, id)?,
                };
                if is_new {
                    participant.measure(&event.metric, event.amount, event.at_ms);
                    *counts.entry(&event.metric).or_default() += 1;
                }
                Ok(())
            },
        )?;
        for (metric, count) in counts {
            *study.totals.events.entry(metric.into()).or_default() += count;
        }
        Ok(left_out)
    }

    /// Gives whether it is new.
    fn note_event_id(&self, study_number: i64, id: i64) -> Result<bool> {
        let insert =
            "INSERT OR IGNORE INTO event_ids (study, id) VALUES (?, CAST(? AS INTEGER)) RETURNING 1 AS new";
        Ok(self.sql.rows::<IgnoredAny, 2>(insert, [study_number.into(), id.to_string().into()])?.count() > 0)
    }

    /// Deletes some of a study's rows for single people. Gives whether any are left.
    pub fn delete_some_people(&self, study: &Study) -> Result<bool> {
        for delete in [
            "DELETE FROM participants
             WHERE study = ?1 AND person IN (SELECT person FROM participants WHERE study = ?1 LIMIT ?2)",
            "DELETE FROM event_ids WHERE study = ?1 AND id IN (SELECT id FROM event_ids WHERE study = ?1 LIMIT ?2)",
        ] {
            self.sql.run(delete, [study.number.into(), DELETED_AT_ONCE.into()])?;
        }
        let query = "SELECT 1 AS found FROM participants WHERE study = ?1
                     UNION ALL SELECT 1 FROM event_ids WHERE study = ?1 LIMIT 1";
        Ok(self.sql.rows::<IgnoredAny, 1>(query, [study.number.into()])?.count() > 0)
    }
}
