//! One event on its way to one webhook, and what follows each attempt.

use chrono::DateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::WebhookEvent;
use crate::model::{DAY_MS, HOUR_MS, Id, Timestamp, json_text};

const FIRST_WAIT_MS: i64 = 1_000;
/// Later events wait their turn, so a receiver that is back should not be left alone for hours.
const LONGEST_WAIT_MS: i64 = 10 * 60 * 1_000;
const LONGEST_RETRY_AFTER_MS: i64 = HOUR_MS;
const RETRY_FOR_MS: i64 = 3 * DAY_MS;
const GONE: u16 = 410;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryStatus {
    /// It is being sent or tried again, and later events wait for it.
    Pending,
    Delivered,
    /// It is not tried again unless someone asks.
    Failed,
    Skipped,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all(serialize = "camelCase"))]
#[schemars(rename = "WebhookDelivery")]
pub struct Delivery {
    /// Its `webhook-id`, which is also its audit entry's id.
    pub id: Id,
    pub status: DeliveryStatus,
    pub attempts: u32,
    #[serde(deserialize_with = "json_text")]
    pub last_attempt: Option<Attempt>,
    /// The body in the JSON format. A Slack message is made from it.
    #[serde(deserialize_with = "json_text")]
    pub event: WebhookEvent,
}

/// The field names are stored.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "WebhookAttempt")]
pub struct Attempt {
    pub at: Timestamp,
    pub duration_ms: i64,
    /// Null if there was no answer.
    pub response_status: Option<u16>,
    /// Why it failed, in a sentence. Null if it succeeded.
    pub error: Option<String>,
    #[serde(skip)]
    pub retry_after_ms: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextStep {
    /// Go on to the next event.
    Proceed,
    RetryAt(i64),
    /// Mark it as failed, and go on.
    GiveUp,
    /// The receiver wants no more.
    Pause,
}

impl Delivery {
    /// At its first attempt.
    pub fn pending(event: WebhookEvent) -> Self {
        Self { id: event.data.id, status: DeliveryStatus::Pending, attempts: 1, last_attempt: None, event }
    }

    /// `failing_since` is the webhook's, before this attempt. `jitter` is any random number.
    ///
    /// Giving up takes three days of both the event's age and the receiver's failure. So an outage of Burgee itself
    /// costs an event none of its retries, and a dead receiver's backlog is never older than that.
    pub fn after(&self, attempt: &Attempt, failing_since: Option<Timestamp>, jitter: u8) -> NextStep {
        let trying_since = failing_since.unwrap_or(attempt.at).max(self.event.timestamp);
        if attempt.has_succeeded() {
            NextStep::Proceed
        } else if attempt.response_status == Some(GONE) {
            NextStep::Pause
        } else if attempt.at.ms() - trying_since.ms() >= RETRY_FOR_MS {
            NextStep::GiveUp
        } else {
            let backoff = (FIRST_WAIT_MS << self.attempts.saturating_sub(1).min(20)).min(LONGEST_WAIT_MS);
            let wait = backoff - backoff * i64::from(jitter) / 1024;
            let asked = attempt.retry_after_ms.unwrap_or(0).min(LONGEST_RETRY_AFTER_MS);
            NextStep::RetryAt(attempt.at.ms() + attempt.duration_ms + wait.max(asked))
        }
    }
}

impl Attempt {
    pub fn unanswered(at: Timestamp, end: Timestamp, error: String) -> Self {
        let duration_ms = end.ms() - at.ms();
        Self { at, duration_ms, response_status: None, error: Some(error), retry_after_ms: None }
    }

    /// An answer can repeat the address, so `body` is kept only if it is a bare code, such as Slack's `no_service`.
    pub fn answered(
        at: Timestamp,
        end: Timestamp,
        status: u16,
        retry_after: Option<&str>,
        body: &str,
    ) -> Self {
        let is_code =
            (1..=48).contains(&body.len()) && body.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
        let code = if is_code { format!(" ({body})") } else { String::new() };
        let error = match status {
            200..300 => None,
            300..400 => Some(format!(
                "It answered {status}, a redirect, which is not followed. Give the final address."
            )),
            _ => Some(format!("It answered {status}{code}.")),
        };
        Self {
            at,
            duration_ms: end.ms() - at.ms(),
            response_status: Some(status),
            error,
            retry_after_ms: retry_after.and_then(|header| wait_ms(header.trim(), end)),
        }
    }

    pub fn has_succeeded(&self) -> bool {
        self.error.is_none()
    }
}

/// `Retry-After` is a number of seconds or a date.
fn wait_ms(retry_after: &str, now: Timestamp) -> Option<i64> {
    let until_date = || Some(DateTime::parse_from_rfc2822(retry_after).ok()?.timestamp_millis() - now.ms());
    retry_after.parse::<i64>().ok().map(|seconds| seconds.saturating_mul(1000)).or_else(until_date)
}
