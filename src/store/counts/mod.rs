//! Evaluation counts and experiment totals, in the SQLite storage of an environment's hub.

mod exposures;
mod reading;
mod reports;
mod sheets;

use serde::de::DeserializeOwned;
use wasm_bindgen::prelude::*;
use worker::{Result, SqlStorage, SqlStorageValue, Storage};

const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS reports (row INTEGER PRIMARY KEY, hour INTEGER, bytes INTEGER, ids TEXT, lines TEXT);
    CREATE TABLE IF NOT EXISTS sheets (
      name TEXT, start INTEGER, part INTEGER, entries TEXT, PRIMARY KEY (name, start, part)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS people (
      experiment TEXT, person TEXT, variant TEXT, converted INTEGER NOT NULL,
      PRIMARY KEY (experiment, person)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS totals (experiment TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;";

#[wasm_bindgen]
extern "C" {
    /// The `worker` crate has only the asynchronous transaction, which does not cover SQL.
    type Transactions;

    #[wasm_bindgen(method, catch, js_name = transactionSync)]
    fn run(this: &Transactions, work: &mut dyn FnMut() -> Result<(), JsValue>) -> Result<(), JsValue>;
}

pub struct Counts(SqlStorage, Transactions);

impl Counts {
    pub fn open(storage: &Storage) -> Result<Self> {
        storage.sql().exec(TABLES, None)?;
        let raw: &JsValue = storage.as_raw();
        Ok(Self(storage.sql(), raw.clone().unchecked_into()))
    }

    /// Keeps none of `work`'s writes if it fails, so that trying again counts nothing twice.
    pub fn atomically<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let (mut work, mut done) = (Some(work), None);
        self.1.run(&mut || {
            done = work.take().map(|work| work(self)).transpose()?;
            Ok(())
        })?;
        done.ok_or_else(|| "the transaction did not run".into())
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
