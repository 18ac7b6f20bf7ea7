//! A share of one environment's people, in the SQLite storage of a `People` object.
//!
//! Each study has a row for each of its people, and one for its totals, which move with those rows.

mod inbox;
mod participants;
mod studies;

use worker::{Result, Storage};

pub use self::{inbox::Sweep, studies::Study};
use super::object_sql::ObjectSql;

/// A study's `number` stands for its id in the large tables. People and ids are 64-bit hashes.
const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS studies (number INTEGER PRIMARY KEY, id TEXT UNIQUE, record TEXT);
    CREATE TABLE IF NOT EXISTS history (
      study INTEGER, at_ms INTEGER, totals TEXT, PRIMARY KEY (study, at_ms)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS participants (
      study INTEGER, person INTEGER, record TEXT, PRIMARY KEY (study, person)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS event_ids (study INTEGER, id INTEGER, PRIMARY KEY (study, id)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS deliveries (hour INTEGER, id INTEGER, PRIMARY KEY (hour, id)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS inbox (position INTEGER PRIMARY KEY, events TEXT);
    CREATE TABLE IF NOT EXISTS sweep (only INTEGER PRIMARY KEY, progress TEXT);";

/// Well inside the 10 GB that an object holds.
const MAX_BYTES: usize = 4_000_000_000;

pub struct PeopleStore {
    sql: ObjectSql,
    /// This object's part of the limit on a study's people.
    people_per_study: u64,
}

impl PeopleStore {
    pub fn open(storage: &Storage, people_per_study: u64) -> Result<Self> {
        Ok(Self { sql: ObjectSql::open(storage, TABLES)?, people_per_study })
    }

    /// Keeps none of `work`'s writes if it fails.
    pub fn atomically<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.sql.atomically(work)
    }

    /// How many more people the study can take here. `None` if the object itself is full.
    pub fn room(&self, study: &Study) -> Option<u64> {
        (self.sql.bytes() < MAX_BYTES).then(|| self.people_per_study.saturating_sub(study.people))
    }
}
