//! Runs statements on a Durable Object's own SQLite storage.

use serde::de::DeserializeOwned;
use wasm_bindgen::prelude::*;
use worker::{Result, SqlStorage, SqlStorageValue, Storage};

#[wasm_bindgen]
extern "C" {
    /// The `worker` crate has only the asynchronous transaction, which does not cover SQL.
    type Transactions;

    #[wasm_bindgen(method, catch, js_name = transactionSync)]
    fn run(this: &Transactions, work: &mut dyn FnMut() -> Result<(), JsValue>) -> Result<(), JsValue>;
}

pub(super) struct ObjectSql {
    storage: SqlStorage,
    transactions: Transactions,
}

impl ObjectSql {
    /// `tables` creates whichever of them are missing.
    pub fn open(storage: &Storage, tables: &str) -> Result<Self> {
        let raw: &JsValue = storage.as_raw();
        let sql = Self { storage: storage.sql(), transactions: raw.clone().unchecked_into() };
        sql.run(tables, [])?;
        Ok(sql)
    }

    /// Keeps none of `work`'s writes if it fails.
    pub fn atomically<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (mut work, mut done) = (Some(work), None);
        self.transactions.run(&mut || {
            done = work.take().map(|work| work()).transpose()?;
            Ok(())
        })?;
        done.ok_or_else(|| "the transaction did not run".into())
    }

    /// The size of the whole database. It stops at 4 GiB.
    pub fn bytes(&self) -> usize {
        self.storage.database_size()
    }

    pub fn run<const N: usize>(&self, query: &str, parameters: [SqlStorageValue; N]) -> Result<()> {
        self.storage.exec(query, Vec::from(parameters)).map(drop)
    }

    /// Row by row, so that only one is in memory at a time.
    pub fn rows<T: DeserializeOwned, const N: usize>(
        &self,
        query: &str,
        parameters: [SqlStorageValue; N],
    ) -> Result<impl Iterator<Item = Result<T>> + use<T, N>> {
        Ok(self.storage.exec(query, Vec::from(parameters))?.next::<T>())
    }
}
