//! One row for each person in each experiment, which makes both exposures and conversions exact.

use std::collections::BTreeMap;

use burgee_serving::Exposures;
use serde::Deserialize;
use worker::Result;

use super::Counts;
use crate::model::{Converter, ExperimentTotals, Id, Participant, to_json};

const PEOPLE_PER_STATEMENT: usize = 5_000;

/// As text, since JavaScript's numbers cannot carry 64 bits.
fn digits(person: u64) -> String {
    format!("{person:016x}")
}

impl Counts {
    pub fn totals(&self, experiment_id: &str) -> Result<ExperimentTotals> {
        #[derive(Deserialize)]
        struct TotalsRow {
            totals: String,
        }
        let query = "SELECT totals FROM totals WHERE experiment = ?";
        let row = self.sql.rows::<TotalsRow, 1>(query, [experiment_id.into()])?.next().transpose()?;
        Ok(row.map(|row| serde_json::from_str(&row.totals)).transpose()?.unwrap_or_default())
    }

    fn update_totals(&self, experiment_id: &str, update: impl FnOnce(&mut ExperimentTotals)) -> Result<()> {
        let mut totals = self.totals(experiment_id)?;
        update(&mut totals);
        self.sql.run(
            "INSERT INTO totals (experiment, totals) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET totals = ?2",
            [experiment_id.into(), to_json(&totals).into()],
        )
    }

    /// `reported_at_ms` stands in for the time of an exposure that came with none.
    pub(super) fn expose(&self, exposures: &Exposures, reported_at_ms: i64) -> Result<()> {
        let Exposures { experiment_id, variant, people, served_at_ms } = exposures;
        let times = served_at_ms.iter().copied().chain(std::iter::repeat(reported_at_ms));
        let served: Vec<_> = people.iter().copied().zip(times).collect();
        served.chunks(PEOPLE_PER_STATEMENT).try_for_each(|served| {
            self.update_participants(experiment_id, served, |participant, at_ms| {
                participant.expose(variant, at_ms);
            })
        })
    }

    pub fn convert(&self, experiment_id: &str, converter: Converter, at_ms: i64) -> Result<()> {
        match converter {
            Converter::Person(person) => {
                self.update_participants(experiment_id, &[(person, at_ms)], Participant::convert)
            }
            Converter::Anonymous(variant) => self.update_totals(experiment_id, |totals| {
                totals.arms.entry(variant).or_default().anonymous_conversions += 1;
            }),
            Converter::Unverified => {
                self.update_totals(experiment_id, |totals| totals.unverified_conversions += 1)
            }
        }
    }

    /// Applies `event` to each person at their time. Only the rows that it changes are written.
    fn update_participants(
        &self,
        experiment_id: &str,
        timed_people: &[(u64, i64)],
        event: impl Fn(&mut Participant, i64),
    ) -> Result<()> {
        let people: Vec<String> = timed_people.iter().map(|&(person, _)| digits(person)).collect();
        let stored = self.participants(experiment_id, &people)?;
        let mut updated = stored.clone();
        for (person, &(_, at_ms)) in people.into_iter().zip(timed_people) {
            event(updated.entry(person).or_default(), at_ms);
        }
        updated.retain(|person, after| stored.get(person) != Some(after));
        if updated.is_empty() {
            return Ok(());
        }
        self.sql.run(
            "INSERT INTO participants (experiment, person, variant, exposed_at_ms, converted_at_ms)
             SELECT ?1, key, value ->> 'variant', value ->> 'exposed_at_ms', value ->> 'converted_at_ms'
             FROM json_each(?2) WHERE true
             ON CONFLICT DO UPDATE SET variant = excluded.variant, exposed_at_ms = excluded.exposed_at_ms,
                                       converted_at_ms = excluded.converted_at_ms",
            [experiment_id.into(), to_json(&updated).into()],
        )?;
        self.update_totals(experiment_id, |totals| {
            for (person, after) in &updated {
                totals.update(stored.get(person).unwrap_or(&Participant::default()), after);
            }
        })
    }

    /// Those of `people` who are known. What the older table holds is dated 0, before all that has happened since.
    fn participants(&self, experiment_id: &str, people: &[String]) -> Result<BTreeMap<String, Participant>> {
        #[derive(Deserialize)]
        struct ParticipantRow {
            person: String,
            variant: Option<String>,
            exposed_at_ms: Option<i64>,
            converted_at_ms: Option<i64>,
        }
        let query = "
            SELECT asked.value AS person, coalesce(timed.variant, untimed.variant) AS variant,
                   coalesce(timed.exposed_at_ms, iif(untimed.variant IS NULL, NULL, 0)) AS exposed_at_ms,
                   coalesce(timed.converted_at_ms, iif(untimed.converted, 0, NULL)) AS converted_at_ms
            FROM json_each(?2) asked
            LEFT JOIN participants timed ON timed.experiment = ?1 AND timed.person = asked.value
            LEFT JOIN people untimed ON untimed.experiment = ?1 AND untimed.person = asked.value
            WHERE timed.person IS NOT NULL OR untimed.person IS NOT NULL";
        let entry = |ParticipantRow { person, variant, exposed_at_ms, converted_at_ms }| {
            (person, Participant { variant, exposed_at_ms, converted_at_ms })
        };
        self.sql
            .rows(query, [experiment_id.into(), to_json(people).into()])?
            .map(|row| row.map(entry))
            .collect()
    }

    /// Forgets the people of every experiment that is not in `existing`.
    pub fn keep_experiments(&self, existing: &[Id]) -> Result<()> {
        let gone = "SELECT experiment FROM totals WHERE experiment NOT IN (SELECT value FROM json_each(?))";
        ["people", "participants", "totals"].into_iter().try_for_each(|table| {
            self.sql
                .run(&format!("DELETE FROM {table} WHERE experiment IN ({gone})"), [to_json(existing).into()])
        })
    }
}
