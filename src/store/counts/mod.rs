//! Evaluation counts, in the SQLite storage of an environment's hub.

mod earlier_people;
mod reading;
mod reports;
mod sheets;

use worker::{Result, Storage};

pub use self::earlier_people::EarlierPerson;
use super::object_sql::ObjectSql;

/// The last three are where earlier releases kept experiments' people and totals. They gain no rows.
const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS reports (row INTEGER PRIMARY KEY, hour INTEGER, bytes INTEGER, ids TEXT, lines TEXT);
    CREATE TABLE IF NOT EXISTS sheets (
      name TEXT, start INTEGER, part INTEGER, entries TEXT, PRIMARY KEY (name, start, part)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS people (
      experiment TEXT, person TEXT, variant TEXT, converted INTEGER NOT NULL,
      PRIMARY KEY (experiment, person)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS participants (
      experiment TEXT, person TEXT, variant TEXT, exposed_at_ms INTEGER, converted_at_ms INTEGER,
      PRIMARY KEY (experiment, person)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS totals (experiment TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;";

pub struct Counts {
    sql: ObjectSql,
}

impl Counts {
    pub fn open(storage: &Storage) -> Result<Self> {
        Ok(Self { sql: ObjectSql::open(storage, TABLES)? })
    }

    /// Keeps none of `work`'s writes if it fails, so that trying again counts nothing twice.
    pub fn atomically<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.sql.atomically(|| work(self))
    }

    /// For an environment that has been deleted.
    pub fn erase(&self) -> Result<()> {
        self.sql.run("DELETE FROM reports; DELETE FROM sheets;", [])?;
        self.keep_experiments(&[])
    }
}
