//! Evaluation counts and experiment totals, in the SQLite storage of an environment's hub.
//!
//! Nothing here awaits, so each call is one transaction.

mod exposures;
mod reading;
mod reports;
mod sheets;

use serde::de::DeserializeOwned;
use worker::{Result, SqlStorage, SqlStorageValue};

const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS reports (row INTEGER PRIMARY KEY, hour INTEGER, bytes INTEGER, ids TEXT, lines TEXT);
    CREATE TABLE IF NOT EXISTS sheets (
      name TEXT, start INTEGER, part INTEGER, entries TEXT, PRIMARY KEY (name, start, part)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS people (
      experiment TEXT, person TEXT, variant TEXT, converted INTEGER NOT NULL,
      PRIMARY KEY (experiment, person)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS totals (experiment TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;";

pub struct Counts(SqlStorage);

impl Counts {
    pub fn open(sql: SqlStorage) -> Result<Self> {
        sql.exec(TABLES, None)?;
        Ok(Self(sql))
    }

    /// For an environment that has been deleted.
    pub fn erase(&self) -> Result<()> {
        self.run("DELETE FROM reports; DELETE FROM sheets; DELETE FROM people; DELETE FROM totals;", [])
    }

    fn run<const N: usize>(&self, query: &str, parameters: [SqlStorageValue; N]) -> Result<()> {
        self.0.exec(query, Vec::from(parameters)).map(drop)
    }

    /// Row by row, so that only one is in memory at a time.
    fn rows<T: DeserializeOwned, const N: usize>(
        &self,
        query: &str,
        parameters: [SqlStorageValue; N],
    ) -> Result<impl Iterator<Item = Result<T>> + use<T, N>> {
        Ok(self.0.exec(query, Vec::from(parameters))?.next::<T>())
    }
}

/// A row of a number and a text.
#[derive(serde::Deserialize)]
struct Pair {
    number: i64,
    text: String,
}
