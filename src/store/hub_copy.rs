//! A hub's own copy of its publication. A hub loses its memory after ten idle seconds, and reading this
//! back takes a row for each megabyte, where building it from D1 takes three for each flag.

use serde::Deserialize;
use worker::{Result, Storage};

use super::object_sql::ObjectSql;
use crate::model::FORMAT;

/// Half of the 2 MB that a row may hold.
const PART_BYTES: usize = 1_000_000;

const TABLES: &str = "CREATE TABLE IF NOT EXISTS publication (part INTEGER PRIMARY KEY, format INTEGER, serial INTEGER, text TEXT)";

pub struct HubCopy {
    sql: ObjectSql,
}

impl HubCopy {
    pub fn open(storage: &Storage) -> Result<Self> {
        Ok(Self { sql: ObjectSql::open(storage, TABLES)? })
    }

    pub fn save(&self, serial: u64, text: &str) -> Result<()> {
        self.sql.atomically(|| {
            let (mut rest, mut part) = (text, 0);
            while !rest.is_empty() {
                let (piece, after) = rest.split_at(rest.floor_char_boundary(PART_BYTES));
                self.sql.run(
                    "INSERT INTO publication (part, format, serial, text) VALUES (?1, ?2, ?3, ?4)
                     ON CONFLICT DO UPDATE SET format = ?2, serial = ?3, text = ?4",
                    [part.into(), i64::from(FORMAT).into(), serial.cast_signed().into(), piece.into()],
                )?;
                (rest, part) = (after, part + 1);
            }
            self.sql.run("DELETE FROM publication WHERE part >= ?", [part.into()])
        })
    }

    /// `None` unless the copy is of this serial, and in the format that this release writes.
    pub fn load(&self, serial: u64) -> Result<Option<String>> {
        #[derive(Deserialize)]
        struct PartRow {
            text: String,
        }
        let query = "SELECT text FROM publication WHERE format = ? AND serial = ? ORDER BY part";
        let parts =
            self.sql.rows::<PartRow, 2>(query, [i64::from(FORMAT).into(), serial.cast_signed().into()])?;
        // Joined at once, since a string that grows by doubling would keep up to as much again.
        let text = parts.map(|part| Ok(part?.text)).collect::<Result<Vec<_>>>()?.concat();
        Ok(Some(text).filter(|text| !text.is_empty()))
    }
}
