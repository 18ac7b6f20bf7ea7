//! Runs statements on the D1 binding.

use std::{cell::Cell, fmt, string::FromUtf8Error};

use futures_util::FutureExt;
use serde::de::DeserializeOwned;
use wasm_bindgen::{JsCast, JsValue};
use worker::{
    Env,
    js_sys::{self, Array, JSON, Reflect},
    wasm_bindgen_futures::JsFuture,
    worker_sys::types::{D1Database, D1Result},
};

use super::statement::{Parameter, Statement};
use crate::{
    error::{ApiError, Code},
    limits::{PROPOSAL_BYTES, READ_BYTES, RULESET_BYTES},
    platform::{
        clock,
        memory::{BYTES_PER_JSON_BYTE, MemoryClaim, NoRoom},
    },
};

const ROWS_PER_SLICE: u32 = 500;

pub type StoreResult<T> = Result<T, StoreError>;

#[derive(Debug)]
pub enum StoreError {
    /// Another write got in first: a guard, a unique key or a foreign key failed the batch.
    Conflict,
    RulesetTooLarge,
    TooLargeToRead,
    /// The isolate is busy with other heavy work.
    NoRoom,
    TooManyItems,
    ProposalTooLarge,
    ProposalTooDeep,
    /// D1 did not answer. A write may still have committed.
    Unavailable(String),
    Unreadable(String),
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl From<JsValue> for StoreError {
    fn from(thrown: JsValue) -> Self {
        let message: String =
            thrown.dyn_ref::<js_sys::Error>().map(|e| e.message().into()).unwrap_or_default();
        if message.contains("ruleset_too_large") {
            Self::RulesetTooLarge
        } else if message.contains("too_many_items") {
            Self::TooManyItems
        } else if ["lost_race", "UNIQUE constraint", "FOREIGN KEY constraint"]
            .iter()
            .any(|m| message.contains(m))
        {
            Self::Conflict
        } else {
            Self::Unavailable(message)
        }
    }
}

impl From<NoRoom> for StoreError {
    fn from(_: NoRoom) -> Self {
        Self::NoRoom
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Unreadable(format!("a stored row does not parse: {error}"))
    }
}

impl From<FromUtf8Error> for StoreError {
    fn from(error: FromUtf8Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

impl From<StoreError> for worker::Error {
    fn from(error: StoreError) -> Self {
        error.to_string().into()
    }
}

impl From<StoreError> for ApiError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Conflict => {
                Code::Conflict.because("Other writes kept getting in first; nothing was changed. Try again.")
            }
            StoreError::RulesetTooLarge => Code::InvalidRequest.because(format!(
                "This would make an environment's ruleset too large to publish (over {} MiB). \
                 Shorten key lists, values or regexes, or split the project.",
                RULESET_BYTES >> 20
            )),
            StoreError::TooLargeToRead => Code::InvalidRequest.because(format!(
                "This reads the whole project, and its states or its key lists total over {} MiB. \
                 Delete environments that are not in use, or split the project.",
                READ_BYTES >> 20
            )),
            StoreError::NoRoom => Self::busy(),
            StoreError::ProposalTooLarge => Code::InvalidRequest.because(format!(
                "A proposal holds at most {} MiB of old and new states. Propose this in parts.",
                PROPOSAL_BYTES >> 20
            )),
            StoreError::ProposalTooDeep => Code::InvalidRequest
                .because("A rule is nested too deep to be proposed. Flatten its condition or its value."),
            StoreError::TooManyItems => Self::too_many_items(),
            StoreError::Unavailable(cause) if cause.contains("maximum DB size") => Code::Unavailable
                .because("The database is full. Delete what is not in use, or move to a plan with more room.")
                .caused_by(cause),
            StoreError::Unavailable(cause) => {
                Code::Unavailable.because("The database did not answer. Try again shortly.").caused_by(cause)
            }
            StoreError::Unreadable(cause) => Self::internal(cause),
        }
    }
}

/// Gives up on `work` after `ms`, since storage can hang.
pub fn within<T, E: From<StoreError>>(
    ms: i64,
    work: impl Future<Output = Result<T, E>>,
) -> impl Future<Output = Result<T, E>> {
    let late = || Err(StoreError::Unavailable("storage did not answer in time".into()).into());
    clock::within(ms, work).map(move |done| done.unwrap_or_else(late))
}

pub struct Store {
    env: Env,
    memory: MemoryClaim,
    queries: Cell<u32>,
}

/// The results of a batch, to be taken in order.
pub struct Rows {
    results: Array,
    /// Grows with each row that is brought into wasm.
    memory: MemoryClaim,
}

impl Rows {
    /// The rows of the next statement.
    pub(super) fn take<T: DeserializeOwned>(&mut self) -> StoreResult<Vec<T>> {
        let mut rows = Vec::new();
        for slice in self.take_slices()? {
            rows.append(&mut slice?);
        }
        Ok(rows)
    }

    pub(super) fn take_one<T: DeserializeOwned>(&mut self) -> StoreResult<Option<T>> {
        Ok(self.take()?.into_iter().next())
    }

    /// The same, a few at a time, for a caller who keeps them in another form.
    pub(super) fn take_slices<T: DeserializeOwned>(
        &mut self,
    ) -> StoreResult<impl Iterator<Item = StoreResult<Vec<T>>> + use<T>> {
        Ok(self.take_texts()?.map(|text| Ok(serde_json::from_str(&text?)?)))
    }

    /// The rows of the last statement that has not been taken.
    pub(super) fn take_last<T: DeserializeOwned>(&mut self) -> StoreResult<Vec<T>> {
        Self { results: Array::of1(&self.results.pop()), memory: self.memory.clone() }.take()
    }

    /// A figure that D1 gives with each statement that has not been taken, such as `rows_read`.
    pub(super) fn figures(&self, name: &str) -> impl Iterator<Item = u64> {
        let member = |of: &JsValue, name: &str| Reflect::get(of, &name.into()).unwrap_or_default();
        #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "each is a count")]
        self.results
            .iter()
            .map(move |result| member(&member(&result, "meta"), name).as_f64().unwrap_or(0.0) as u64)
    }

    // One crossing into wasm for many rows, where reading them as objects takes several for each column.
    fn take_texts(&mut self) -> StoreResult<impl Iterator<Item = StoreResult<String>> + use<>> {
        let rows = self.results.shift().unchecked_into::<D1Result>().results()?.unwrap_or_default();
        let starts = (0..rows.length()).step_by(ROWS_PER_SLICE as usize);
        let memory = self.memory.clone();
        Ok(starts.map(move |start| {
            let text = JSON::stringify(&rows.slice(start, start + ROWS_PER_SLICE))?;
            memory.grow((text.length() as usize).saturating_mul(BYTES_PER_JSON_BYTE))?;
            Ok(text.into())
        }))
    }
}

impl Store {
    pub fn new(env: Env, memory: MemoryClaim) -> Self {
        Self { env, memory, queries: Cell::new(0) }
    }

    /// Whether that many more fit the free plan's limit. An object's round stops short of it, and its alarm starts
    /// the next.
    pub fn has_room_for(&self, queries: u32) -> bool {
        const QUERIES_PER_INVOCATION: u32 = 50;
        self.queries() + queries <= QUERIES_PER_INVOCATION
    }

    /// How many of the invocation's queries are spent. A batch counts as one.
    pub fn queries(&self) -> u32 {
        self.queries.get()
    }

    /// Runs `statements` as one transaction.
    pub async fn batch(&self, statements: &[Statement]) -> StoreResult<Rows> {
        self.queries.set(self.queries.get() + 1);
        let binding = self.env.d1("DB").map_err(|error| StoreError::Unavailable(error.to_string()))?;
        // The crate's own wrapper panics when `prepare` throws.
        let database: D1Database = JsValue::from(binding).unchecked_into();
        let prepared = Array::new();
        for Statement { sql, parameters } in statements {
            let values = parameters.iter().map(|parameter| match parameter {
                Parameter::Null => JsValue::NULL,
                Parameter::Number(number) => JsValue::from_f64(*number),
                Parameter::Text(text) => JsValue::from_str(text),
            });
            prepared.push(&database.prepare(sql)?.bind(values.collect())?.into());
        }
        let results = JsFuture::from(database.batch(prepared)?).await?.unchecked_into();
        Ok(Rows { results, memory: self.memory.clone() })
    }

    /// A batch of reads. D1 repeats a single failed read by itself, but not a batch.
    pub async fn read(&self, statements: &[Statement]) -> StoreResult<Rows> {
        match self.batch(statements).await {
            Err(StoreError::Unavailable(cause)) if !cause.contains("overloaded") => {
                self.batch(statements).await
            }
            result => result,
        }
    }

    pub(super) async fn all<T: DeserializeOwned>(&self, statement: Statement) -> StoreResult<Vec<T>> {
        self.read(&[statement]).await?.take()
    }

    pub(super) async fn one<T: DeserializeOwned>(&self, statement: Statement) -> StoreResult<Option<T>> {
        self.read(&[statement]).await?.take_one()
    }
}
