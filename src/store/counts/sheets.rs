//! A sheet is one map, of every flag, for one hour or day. So rows grow with time and not with flags.

use std::{collections::BTreeMap, ops::RangeInclusive};

use burgee_serving::{FlagGroup, Merge};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use worker::Result;

use super::Counts;
use crate::model::to_json;

/// Half of the 2 MB that a row may hold.
const PART_BYTES: usize = 1_000_000;

pub const DAYS: &str = "day";
pub const HOURS: &str = "hour";
pub const REPORT_IDS: &str = "reports";
pub const GROUP_SKETCHES: &str = "sketches";

/// Sketches are large, so those of single flags are spread over 16 sheets by the id's first digit.
pub fn sketch_sheet(key: &str) -> String {
    match FlagGroup::of_sketch_key(key) {
        Some(_) => GROUP_SKETCHES.into(),
        None => format!("{GROUP_SKETCHES}-{key:.1}"),
    }
}

#[derive(Deserialize)]
struct SheetRow {
    start: i64,
    json: String,
}

impl Counts {
    /// Calls `each` with every part of the sheets that start within `starts`.
    pub(super) fn each_part<T: DeserializeOwned>(
        &self,
        name: &str,
        starts: RangeInclusive<i64>,
        mut each: impl FnMut(i64, BTreeMap<String, T>),
    ) -> Result<()> {
        let query = "SELECT start, entries AS json FROM sheets WHERE name = ? AND start BETWEEN ? AND ?";
        for row in self.sql.rows(query, [name.into(), (*starts.start()).into(), (*starts.end()).into()])? {
            let SheetRow { start, json } = row?;
            each(start, serde_json::from_str(&json)?);
        }
        Ok(())
    }

    /// One key's entry in each sheet from `from` on, by the sheet's start.
    pub(super) fn entries<T: DeserializeOwned>(
        &self,
        name: &str,
        from: i64,
        key: &str,
    ) -> Result<BTreeMap<i64, T>> {
        // The `LIMIT` keeps SQLite from merging the two queries, and so from searching each sheet twice.
        let query = "SELECT start, json
                     FROM (SELECT start, entries -> ? AS json FROM sheets WHERE name = ? AND start >= ? LIMIT -1)
                     WHERE json IS NOT NULL";
        let rows = self.sql.rows(query, [format!("$.\"{key}\"").into(), name.into(), from.into()])?;
        let mut entries = BTreeMap::new();
        for row in rows {
            let SheetRow { start, json } = row?;
            entries.insert(start, serde_json::from_str(&json)?);
        }
        Ok(entries)
    }

    /// `limit` keeps a merged entry small enough for a row.
    pub(super) fn add_to_sheet<T: Merge + Serialize + DeserializeOwned>(
        &self,
        name: &str,
        start: i64,
        mut sheet: BTreeMap<String, T>,
        limit: fn(&mut T),
    ) -> Result<()> {
        self.each_part(name, start..=start, |_, part| sheet.absorb(part))?;
        let mut parts: Vec<String> = Vec::new();
        for (key, mut entry) in sheet {
            limit(&mut entry);
            let member = format!("{}:{}", to_json(&key), to_json(&entry));
            match parts.last_mut() {
                Some(part) if part.len() + member.len() < PART_BYTES => part.extend([",", &member]),
                _ => parts.push(format!("{{{member}")),
            }
        }
        let mut count = 0;
        for part in parts {
            let values = [name.into(), start.into(), count.into(), (part + "}").into()];
            self.sql.run(
                "INSERT INTO sheets (name, start, part, entries) VALUES (?1, ?2, ?3, ?4)
                 ON CONFLICT DO UPDATE SET entries = ?4",
                values,
            )?;
            count += 1;
        }
        self.sql.run(
            "DELETE FROM sheets WHERE name = ? AND start = ? AND part >= ?",
            [name.into(), start.into(), count.into()],
        )
    }

    /// Drops the days before `first_day`, and everything else before `first_hour`.
    pub(super) fn prune_sheets(&self, first_day: i64, first_hour: i64) -> Result<()> {
        self.sql.run(
            "DELETE FROM sheets WHERE start < iif(name = ?, ?, ?)",
            [DAYS.into(), first_day.into(), first_hour.into()],
        )
    }
}
