//! Experiments' people and totals as earlier releases kept them. The people are only taken out, and the totals stand still.

use serde::Deserialize;
use worker::Result;

use super::Counts;
use crate::model::{Id, StudyTotals, to_json};

const PEOPLE_PER_PAGE: i64 = 2_000;

/// What the oldest table holds is dated 0, before all that has happened since.
#[derive(Deserialize)]
pub struct EarlierPerson {
    /// Sixteen hex digits.
    pub person: String,
    pub variant: Option<String>,
    pub exposed_at_ms: Option<i64>,
    pub converted_at_ms: Option<i64>,
}

impl Counts {
    pub fn earlier_totals(&self, experiment_id: Id) -> Result<StudyTotals> {
        #[derive(Deserialize)]
        struct TotalsRow {
            totals: String,
        }
        let query = "SELECT totals FROM totals WHERE experiment = ?";
        let row =
            self.sql.rows::<TotalsRow, 1>(query, [experiment_id.to_string().into()])?.next().transpose()?;
        Ok(row.map(|row| serde_json::from_str(&row.totals)).transpose()?.unwrap_or_default())
    }

    /// One that still has people here.
    pub fn experiment_with_people(&self) -> Result<Option<Id>> {
        #[derive(Deserialize)]
        struct ExperimentRow {
            experiment: Id,
        }
        let query = "SELECT experiment FROM people UNION ALL SELECT experiment FROM participants LIMIT 1";
        Ok(self.sql.rows::<ExperimentRow, 0>(query, [])?.next().transpose()?.map(|row| row.experiment))
    }

    /// The first few, in order. Someone who is in both tables comes twice, and in the same page.
    pub fn earlier_people(&self, experiment_id: Id) -> Result<Vec<EarlierPerson>> {
        let query = "
            WITH page AS (
              SELECT person FROM people WHERE experiment = ?1
              UNION SELECT person FROM participants WHERE experiment = ?1 ORDER BY person LIMIT ?2)
            SELECT person, variant, iif(variant IS NULL, NULL, 0) AS exposed_at_ms,
                   iif(converted, 0, NULL) AS converted_at_ms
            FROM people WHERE experiment = ?1 AND person IN page
            UNION ALL SELECT person, variant, exposed_at_ms, converted_at_ms
            FROM participants WHERE experiment = ?1 AND person IN page
            ORDER BY person";
        self.sql.rows(query, [experiment_id.to_string().into(), PEOPLE_PER_PAGE.into()])?.collect()
    }

    pub fn delete_earlier_people(&self, experiment_id: Id, up_to_person: &str) -> Result<()> {
        ["people", "participants"].into_iter().try_for_each(|table| {
            let delete = format!("DELETE FROM {table} WHERE experiment = ? AND person <= ?");
            self.sql.run(&delete, [experiment_id.to_string().into(), up_to_person.into()])
        })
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
