//! After answering, an isolate checks in with the hub: counts go up, and news of changes comes down.
//! Exposures go to the `People` objects at the same time.

use futures_util::future::join;

use super::{
    LiveEnvironment,
    cache::{Cached, with_entry},
    outboxes::{with_outbox, with_reporting},
    refresh,
};
use crate::{
    model::{Id, Topic},
    object_clients::{hub::protocol::CHECK_IN_MS, people},
    platform::{clock, random},
    runtime::Runtime,
};

/// A report costs the hub a row, so not every check-in carries one.
const REPORT_INTERVAL_MS: i64 = 3_000;
/// Counts that no check-in has carried by then go by themselves.
const MAX_WAIT_MS: i64 = 5_000;
/// One flush task covers this long. It must end within the 30 s that `waitUntil` lasts.
const FLUSH_WINDOW_MS: i64 = 12_000;

/// Whether [`when_due`] has anything to start, for a caller who has just counted and has no [`Runtime`] yet.
pub fn is_due(environment: &LiveEnvironment, now: i64) -> bool {
    with_entry(Topic::Environment(environment.id), |entry| now >= entry.next_check_in) == Some(true)
        || with_reporting(environment.id, |reporting| now >= reporting.flush_covers_until_ms)
        || environment.loaded.has_full_counters()
}

/// Starts whatever must follow this request's answer.
pub fn when_due(runtime: &Runtime, environment: &LiveEnvironment) {
    let (env_id, now) = (environment.id, clock::now_ms());
    if !is_due(environment, now) {
        return;
    }
    let is_check_in_due = with_entry(Topic::Environment(env_id), |entry| {
        restart_if_over(&mut entry.next_check_in, now, CHECK_IN_MS)
    });
    let is_full = environment.loaded.has_full_counters();
    if is_check_in_due == Some(true) || is_full {
        let with_report =
            is_full || with_outbox(env_id, |outbox| now >= outbox.last_sent_ms() + REPORT_INTERVAL_MS);
        let later = runtime.clone();
        runtime.defer(async move {
            // The answer leaves first. In a new isolate, the code of a check-in is yet to be compiled.
            clock::sleep(0).await;
            check_in(later, env_id, with_report).await;
        });
    }
    if with_reporting(env_id, |reporting| {
        restart_if_over(&mut reporting.flush_covers_until_ms, now, FLUSH_WINDOW_MS)
    }) {
        runtime.defer(flush_when_idle(runtime.clone(), env_id, now));
    }
}

/// Starts another period if the last has ended, and gives whether it did. Only one request gets `true` for each.
fn restart_if_over(period_ends_ms: &mut i64, now: i64, length_ms: i64) -> bool {
    let is_over = now >= *period_ends_ms;
    if is_over {
        *period_ends_ms = now + length_ms;
    }
    is_over
}

/// Moves the current ruleset's counts to the outbox. Those of a replaced ruleset moved when it was dropped.
fn collect_counts(env_id: Id) {
    let cached = with_entry(Topic::Environment(env_id), |entry| entry.content.clone()).flatten();
    if let Some(Cached::Environment(environment)) = cached {
        environment.move_counts_to_outbox();
    }
}

async fn check_in(runtime: Runtime, env_id: Id, with_report: bool) {
    let (topic, started) = (Topic::Environment(env_id), clock::now_ms());
    let mut report = None;
    if with_report {
        collect_counts(env_id);
        report = with_outbox(env_id, |outbox| outbox.start_sending(started, random::short_id));
    }
    let was_repeat = report.as_ref().map(|report| report.is_repeat);
    let (exposures, at_ms) = report
        .as_mut()
        .map(|report| (std::mem::take(&mut report.exposures), report.at_ms))
        .unwrap_or_default();
    let (answer, exposed) = join(
        refresh::read_hub(&runtime, topic, false, report),
        people::expose(&runtime, env_id, exposures, at_ms),
    )
    .await;
    if let Err(error) = &exposed {
        runtime.warn("people_unreachable", error.cause_or_sentence());
    }
    if let Some(was_repeat) = was_repeat {
        // Either half can be sent twice.
        let is_stored = answer.is_ok() && exposed.is_ok();
        with_outbox(env_id, |outbox| if is_stored { outbox.acknowledge() } else { outbox.note_failure() });
        // After a repeat, what was counted meanwhile is overdue. After a failure, a check-in with no report
        // may still get through.
        if (was_repeat && is_stored) || answer.is_err() {
            Box::pin(check_in(runtime.clone(), env_id, is_stored)).await;
        }
    }
    match answer {
        Ok(pause) if pause > CHECK_IN_MS => {
            with_entry(topic, |entry| entry.next_check_in = entry.next_check_in.max(started + pause));
        }
        Ok(_) => {}
        Err(error) => {
            runtime.warn("check_in_failed", error);
            refresh::read_d1_if_due(&runtime, topic).await;
        }
    }
}

/// Sends the counts that are left when traffic stops, since no later request would.
async fn flush_when_idle(runtime: Runtime, env_id: Id, started: i64) {
    let window_ends = started + FLUSH_WINDOW_MS;
    let mut wakes = started + MAX_WAIT_MS;
    loop {
        clock::sleep(wakes - clock::now_ms()).await;
        collect_counts(env_id);
        let (is_empty, last_sent) = with_outbox(env_id, |outbox| (outbox.is_empty(), outbox.last_sent_ms()));
        if is_empty {
            // This task ends early, so the next request must start another.
            return with_reporting(env_id, |reporting| {
                if reporting.flush_covers_until_ms == window_ends {
                    reporting.flush_covers_until_ms = 0;
                }
            });
        }
        // All that was counted in this window has had its send. Later requests start a task of their own.
        if last_sent > window_ends || wakes > window_ends + MAX_WAIT_MS {
            return;
        }
        if wakes >= last_sent + MAX_WAIT_MS {
            check_in(runtime.clone(), env_id, true).await;
            wakes += MAX_WAIT_MS;
        } else {
            wakes = last_sent + MAX_WAIT_MS;
        }
    }
}
