//! Reads a request's events. One bad event refuses them all, so that sending them again counts none twice.

use std::borrow::Cow;

use burgee_engine::digest;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::{
    error::{ApiError, ApiResult},
    limits::{EVENT_ID_BYTES, EVENT_VALUE, EVENTS_PER_REQUEST, NAME_CHARS},
};

/// A sender's clock is corrected only by what it is ahead beyond this. Its exposures are corrected in full, and by
/// a delay that differs with each request, so without this an event could be dated before the exposure that led to it.
const CLOCK_ALLOWANCE_MS: i64 = 1_000;
/// In 1973. A time before it was meant in seconds.
const EARLIEST_MS: i64 = 100_000_000_000;

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct EventBatch<'a> {
    #[serde(borrow)]
    #[schemars(length(max = EVENTS_PER_REQUEST))]
    events: Vec<SentEvent<'a>>,
    /// Unix milliseconds, by the clock that gave each `at`. It corrects a clock that runs ahead.
    sent_at: Option<i64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Event")]
struct SentEvent<'a> {
    #[serde(borrow)]
    event: Cow<'a, str>,
    /// The context key that the person is evaluated with.
    #[schemars(extend("type" = ["string", "integer"]))]
    key: Value,
    /// For a metric of the kind `sum`.
    value: Option<f64>,
    /// Of one person's events with the same name and id, only the first counts.
    #[schemars(extend("type" = ["string", "integer", "null"]))]
    id: Option<Value>,
    /// When it happened, in Unix milliseconds. When it is received, by default.
    at: Option<i64>,
}

pub struct Event<'a> {
    pub name: &'a str,
    pub key: Cow<'a, str>,
    pub value: Option<f64>,
    pub id: Option<Cow<'a, str>>,
    pub at_ms: i64,
}

/// As evaluation reads a context's key, so that both mean the same person.
fn text_or_integer(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.into()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string().into()),
        _ => None,
    }
}

impl EventBatch<'_> {
    pub fn checked(&self, now_ms: i64) -> ApiResult<Vec<Event<'_>>> {
        if self.events.len() > EVENTS_PER_REQUEST {
            let message = format!("takes at most {EVENTS_PER_REQUEST}; send the rest in another request");
            return Err(ApiError::invalid("events", message));
        }
        let latest_ms = now_ms + CLOCK_ALLOWANCE_MS;
        let ahead_ms = self.sent_at.map_or(0, |sent_at| sent_at.saturating_sub(latest_ms).max(0));
        let events = self.events.iter().enumerate().map(|(index, sent)| {
            let at_ms = sent.at.map_or(now_ms, |at| at.saturating_sub(ahead_ms).clamp(0, latest_ms));
            sent.checked(at_ms)
                .map_err(|(member, problem)| ApiError::invalid(format!("events[{index}].{member}"), problem))
        });
        events.collect()
    }
}

impl SentEvent<'_> {
    /// An error is a member and what is wrong with it.
    fn checked(&self, at_ms: i64) -> Result<Event<'_>, (&'static str, String)> {
        if self.event.is_empty() || self.event.chars().count() > NAME_CHARS {
            return Err(("event", format!("must have from 1 to {NAME_CHARS} characters")));
        }
        let key = text_or_integer(&self.key)
            .ok_or_else(|| ("key", "names nobody; a key is a non-empty string or an integer".into()))?;
        if self.value.is_some_and(|value| value.abs() > EVENT_VALUE) {
            return Err(("value", format!("must be within {EVENT_VALUE:e} of zero")));
        }
        let id = self.id.as_ref().map(|id| {
            text_or_integer(id).filter(|id| id.len() <= EVENT_ID_BYTES).ok_or_else(|| {
                ("id", format!("must be an integer, or a string of 1 to {EVENT_ID_BYTES} bytes"))
            })
        });
        if self.at.is_some_and(|at| at < EARLIEST_MS) {
            return Err(("at", "must be in milliseconds since 1970, not in seconds".into()));
        }
        Ok(Event { name: &self.event, key, value: self.value, id: id.transpose()?, at_ms })
    }
}

/// The same for each repeat of a request. Other events under the same key are another request.
pub fn delivery_id(idempotency_key: &str, events: &[Event<'_>]) -> i64 {
    let add = |hash: u64, event: &Event<'_>| {
        let texts = [event.name, &event.key, event.id.as_deref().unwrap_or_default()];
        texts.into_iter().fold(hash ^ event.value.map_or(0, f64::to_bits), digest)
    };
    events.iter().fold(digest(0, idempotency_key), add).cast_signed()
}
