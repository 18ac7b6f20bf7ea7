//! Takes isolates' reports in, at the cost of one row each, and folds them into sheets now and then.

use std::collections::BTreeMap;

use burgee_serving::{Merge, Report, Tally, limit_values};
use serde::{Deserialize, de::IgnoredAny};
use worker::Result;

use super::{
    Counts,
    sheets::{DAYS, HOURS, REPORT_IDS, sketch_sheet},
};
use crate::model::{DAY_MS, HOUR_MS, KEPT_DAYS, day_start, to_json};

/// Reports are appended to one row until it is this long, so that folding has few rows to delete.
const ROW_BYTES: i64 = 256 * 1024;
/// A longer report goes straight into the sheets, since a row holds at most 2 MB.
const MAX_APPENDED_BYTES: i64 = 4 * ROW_BYTES;
const ROWS_BEFORE_FOLD: i64 = 8;

impl Counts {
    /// Counts a report's evaluations exactly once.
    pub fn record(&self, report: Report, now_ms: i64) -> Result<()> {
        #[derive(Deserialize)]
        struct Unfolded {
            rows: i64,
            first_hour: Option<i64>,
            open_row: Option<i64>,
            is_known: Option<i64>,
        }
        let hour = report.at_ms - report.at_ms % HOUR_MS;
        let line = to_json(&report.tally) + "\n";
        let bytes = i64::try_from(line.len()).unwrap_or(i64::MAX);
        let query = "SELECT count(*) AS rows, min(hour) AS first_hour, max(instr(ids, ?)) AS is_known,
                            max(iif(hour = ? AND bytes + ? <= ?, row, NULL)) AS open_row FROM reports";
        let values = [report.id.as_str().into(), hour.into(), bytes.into(), ROW_BYTES.into()];
        let Some(stored) = self.sql.rows::<Unfolded, 4>(query, values)?.next().transpose()? else {
            return Ok(());
        };
        // An SDK's time is corrected each time it is sent, so a repeat can fall in the hour beside.
        let was_folded = || {
            self.entries::<IgnoredAny>(REPORT_IDS, hour - HOUR_MS, &report.id).map(|found| !found.is_empty())
        };
        if stored.is_known > Some(0) || (report.is_repeat && was_folded()?) {
            return Ok(());
        }

        if bytes > MAX_APPENDED_BYTES {
            return self.add_to_sheets(hour, report.tally, &report.id);
        }
        self.sql.run(
            "INSERT INTO reports (row, hour, bytes, ids, lines) VALUES (?1, ?2, ?3, ?4, ?5)
             ON CONFLICT DO UPDATE SET bytes = bytes + ?3, ids = ids || ' ' || ?4, lines = lines || ?5",
            [stored.open_row.into(), hour.into(), bytes.into(), report.id.into(), line.into()],
        )?;
        if stored.rows >= ROWS_BEFORE_FOLD || stored.first_hour.is_some_and(|first| first < hour) {
            self.fold(now_ms)?;
        }
        Ok(())
    }

    /// The reports that are in no sheet yet, by hour.
    pub(super) fn unfolded(&self) -> Result<BTreeMap<i64, Tally>> {
        #[derive(Deserialize)]
        struct ReportsRow {
            hour: i64,
            lines: String,
        }
        let mut hours = BTreeMap::<i64, Tally>::new();
        for row in self.sql.rows("SELECT hour, lines FROM reports", [])? {
            let ReportsRow { hour, lines } = row?;
            for line in lines.lines() {
                hours.entry(hour).or_default().absorb(serde_json::from_str(line)?);
            }
        }
        Ok(hours)
    }

    /// Also drops what has grown too old. Gives whether any counts are left.
    pub fn fold(&self, now_ms: i64) -> Result<bool> {
        #[derive(Deserialize)]
        struct ReportIds {
            hour: i64,
            ids: String,
        }
        let mut unfolded = self.unfolded()?;
        let hours =
            self.sql.rows("SELECT hour, group_concat(ids, ' ') AS ids FROM reports GROUP BY hour", [])?;
        for ReportIds { hour, ids } in hours.collect::<Result<Vec<_>>>()? {
            self.add_to_sheets(hour, unfolded.remove(&hour).unwrap_or_default(), &ids)?;
            self.sql.run("DELETE FROM reports WHERE hour = ?", [hour.into()])?;
        }
        self.prune_sheets(day_start(now_ms, KEPT_DAYS), now_ms - DAY_MS - HOUR_MS)?;
        Ok(self.sql.rows::<IgnoredAny, 0>("SELECT 1 FROM sheets LIMIT 1", [])?.next().is_some())
    }

    fn add_to_sheets(&self, hour: i64, Tally { flags, sketches }: Tally, report_ids: &str) -> Result<()> {
        let by_value = flags.iter().map(|(id, flag)| (id.clone(), flag.by_value.clone())).collect();
        self.add_to_sheet(DAYS, day_start(hour, 0), by_value, limit_values)?;
        self.add_to_sheet(HOURS, hour, flags, |flag| limit_values(&mut flag.by_value))?;
        let mut sheets = BTreeMap::<String, BTreeMap<_, _>>::new();
        for (key, sketch) in sketches {
            sheets.entry(sketch_sheet(&key)).or_default().insert(key, sketch);
        }
        sheets.into_iter().try_for_each(|(name, sheet)| self.add_to_sheet(&name, hour, sheet, |_| ()))?;
        self.add_to_sheet(
            REPORT_IDS,
            hour,
            report_ids.split(' ').map(|id| (id.to_owned(), 1_u64)).collect(),
            |_| (),
        )
    }
}
