//! Each study's totals, now and over time.

use serde::{Deserialize, Serialize};
use worker::Result;

use super::PeopleStore;
use crate::model::{Bounds, DAY_MS, HOUR_MS, Id, StudyTotals, TotalsHistory, to_json};

/// Up to each age of a study, the time between the points of its history. After the last it is a week.
const HISTORY_STEPS: [(i64, i64); 3] = [(HOUR_MS, 60_000), (2 * DAY_MS, HOUR_MS), (60 * DAY_MS, DAY_MS)];

/// The field names are stored.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Study {
    #[serde(skip)]
    pub(super) number: i64,
    pub first_seen_ms: i64,
    pub ended_at_ms: Option<i64>,
    /// Its people are being deleted, or have been, so its totals are final.
    pub is_closed: bool,
    /// Rows, of exposed people and of others.
    pub people: u64,
    pub bounds: Bounds,
    pub totals: StudyTotals,
    totals_moved_at_ms: i64,
}

impl Study {
    /// The first point of its history that shows the present totals.
    fn next_point_ms(&self) -> i64 {
        let age = self.totals_moved_at_ms - self.first_seen_ms;
        let step = HISTORY_STEPS.iter().find(|(up_to, _)| age < *up_to).map_or(7 * DAY_MS, |(_, step)| *step);
        (self.totals_moved_at_ms / step + 1) * step
    }
}

#[derive(Deserialize)]
struct StudyRow {
    number: i64,
    id: Id,
    record: String,
}

impl StudyRow {
    fn study(&self) -> Result<Study> {
        Ok(Study { number: self.number, ..serde_json::from_str(&self.record)? })
    }
}

impl PeopleStore {
    pub fn study(&self, id: Id) -> Result<Option<Study>> {
        let query = "SELECT number, id, record FROM studies WHERE id = ?";
        self.sql
            .rows::<StudyRow, 1>(query, [id.to_string().into()])?
            .next()
            .map(|row| row?.study())
            .transpose()
    }

    pub fn studies(&self) -> Result<Vec<(Id, Study)>> {
        let rows = self.sql.rows::<StudyRow, 0>("SELECT number, id, record FROM studies", [])?;
        rows.map(|row| row.and_then(|row| Ok((row.id, row.study()?)))).collect()
    }

    /// Creates the study if it is new, and writes it only if `update` changes it.
    pub fn update_study<T>(
        &self,
        id: Id,
        now_ms: i64,
        update: impl FnOnce(&mut Study) -> Result<T>,
    ) -> Result<T> {
        let before = self.study(id)?.map_or_else(|| self.create_study(id, now_ms), Ok)?;
        let mut after = before.clone();
        let output = update(&mut after)?;
        if after.totals != before.totals {
            after.totals_moved_at_ms = now_ms;
            if before.next_point_ms() <= now_ms && !before.totals.arms.is_empty() {
                self.sql.run(
                    "INSERT OR REPLACE INTO history (study, at_ms, totals) VALUES (?, ?, ?)",
                    [before.number.into(), before.next_point_ms().into(), to_json(&before.totals).into()],
                )?;
            }
        }
        if after != before {
            let values = [to_json(&after).into(), after.number.into()];
            self.sql.run("UPDATE studies SET record = ? WHERE number = ?", values)?;
        }
        Ok(output)
    }

    fn create_study(&self, id: Id, now_ms: i64) -> Result<Study> {
        let study = Study { first_seen_ms: now_ms, totals_moved_at_ms: now_ms, ..Study::default() };
        let values = [id.to_string().into(), to_json(&study).into()];
        self.sql.run("INSERT INTO studies (id, record) VALUES (?, ?)", values)?;
        self.study(id)?.ok_or_else(|| "the study was not stored".into())
    }

    /// Nothing in it is later than `until_ms`, where the present totals are.
    pub fn history(&self, study: &Study, until_ms: i64) -> Result<TotalsHistory> {
        #[derive(Deserialize)]
        struct PointRow {
            at_ms: i64,
            totals: String,
        }
        let mut history = TotalsHistory::new();
        let query = "SELECT at_ms, totals FROM history WHERE study = ? AND at_ms < ?";
        for row in self.sql.rows(query, [study.number.into(), until_ms.into()])? {
            let PointRow { at_ms, totals } = row?;
            history.insert(at_ms, serde_json::from_str(&totals)?);
        }
        history.extend(
            [study.next_point_ms().min(until_ms), until_ms].map(|at_ms| (at_ms, study.totals.clone())),
        );
        Ok(history)
    }

    /// Its people must have been deleted, since another study may get its number.
    pub fn delete_study(&self, study: &Study) -> Result<()> {
        self.sql.run("DELETE FROM history WHERE study = ?", [study.number.into()])?;
        self.sql.run("DELETE FROM studies WHERE number = ?", [study.number.into()])
    }
}
