//! One row for each person in each experiment, which makes both exposures and conversions exact.

use serde::Deserialize;
use worker::Result;

use super::{Counts, Pair};
use crate::model::{Converter, ExperimentTotals, Exposures, Id, to_json};

const PEOPLE_PER_STATEMENT: usize = 10_000;

/// As text, since JavaScript's numbers cannot carry 64 bits.
fn digits(person: u64) -> String {
    format!("{person:016x}")
}

impl Counts {
    pub fn totals(&self, experiment_id: &str) -> Result<ExperimentTotals> {
        let query = "SELECT 0 AS number, totals AS text FROM totals WHERE experiment = ?";
        let row = self.rows::<Pair, 1>(query, [experiment_id.into()])?.next().transpose()?;
        Ok(row.map(|row| serde_json::from_str(&row.text)).transpose()?.unwrap_or_default())
    }

    fn update_totals(&self, experiment_id: &str, update: impl FnOnce(&mut ExperimentTotals)) -> Result<()> {
        let mut totals = self.totals(experiment_id)?;
        update(&mut totals);
        self.run(
            "INSERT INTO totals VALUES (?1, ?2) ON CONFLICT DO UPDATE SET totals = ?2",
            [experiment_id.into(), to_json(&totals).into()],
        )
    }

    /// A conversion can arrive before its exposure does. It counts from the moment that both have.
    pub(super) fn expose(&self, Exposures { experiment_id, variant, people }: &Exposures) -> Result<()> {
        let query = "INSERT INTO people SELECT ?1, value, ?2, 0 FROM json_each(?3) WHERE true
                     ON CONFLICT DO UPDATE SET variant = ?2 WHERE variant IS NULL
                     RETURNING converted AS number, '' AS text";
        let (mut exposed, mut converted) = (0, 0);
        for people in people.chunks(PEOPLE_PER_STATEMENT) {
            let people = to_json(&people.iter().copied().map(digits).collect::<Vec<_>>());
            for row in self.rows::<Pair, 3>(
                query,
                [experiment_id.as_str().into(), variant.as_str().into(), people.into()],
            )? {
                exposed += 1;
                converted += row?.number.unsigned_abs();
            }
        }
        if exposed == 0 {
            return Ok(());
        }
        self.update_totals(experiment_id, |totals| {
            totals.unexposed_conversions = totals.unexposed_conversions.saturating_sub(converted);
            let arm = totals.arms.entry(variant.clone()).or_default();
            (arm.exposures, arm.conversions) = (arm.exposures + exposed, arm.conversions + converted);
        })
    }

    pub fn convert(&self, experiment_id: &str, converter: Converter) -> Result<()> {
        #[derive(Deserialize)]
        struct Assigned {
            variant: Option<String>,
        }
        let person = match converter {
            Converter::Person(person) => digits(person),
            Converter::Anonymous(variant) => {
                return self.update_totals(experiment_id, |t| {
                    t.arms.entry(variant).or_default().anonymous_conversions += 1;
                });
            }
        };
        let query = "INSERT INTO people VALUES (?, ?, NULL, 1)
                     ON CONFLICT DO UPDATE SET converted = 1 WHERE converted = 0 RETURNING variant";
        let first_time: Vec<Assigned> =
            self.rows(query, [experiment_id.into(), person.into()])?.collect::<Result<_>>()?;
        first_time.into_iter().try_for_each(|Assigned { variant }| {
            self.update_totals(experiment_id, |totals| match variant {
                Some(variant) => totals.arms.entry(variant).or_default().conversions += 1,
                None => totals.unexposed_conversions += 1,
            })
        })
    }

    /// Forgets the people of every experiment that is not in `existing`.
    pub fn keep_experiments(&self, existing: &[Id]) -> Result<()> {
        let gone = "SELECT experiment FROM totals WHERE experiment NOT IN (SELECT value FROM json_each(?))";
        self.run(&format!("DELETE FROM people WHERE experiment IN ({gone})"), [to_json(existing).into()])?;
        self.run(&format!("DELETE FROM totals WHERE experiment IN ({gone})"), [to_json(existing).into()])
    }
}
