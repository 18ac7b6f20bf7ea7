//! After answering, an isolate checks in with the hub: counts go up, and news of changes comes down.

use super::{
    LiveEnvironment,
    cache::{Live, with_slot},
    outbox::with_outbox,
    refresh,
};
use crate::{
    model::{Id, Topic},
    objects::hub::CHECK_IN_MS,
    platform::{Runtime, clock},
};

/// A report costs the hub a row, so not every check-in carries one.
const REPORT_INTERVAL_MS: i64 = 3_000;
/// Counts that no check-in has carried by then go by themselves.
const MAX_WAIT_MS: i64 = 5_000;
/// `waitUntil` lasts 30 s, so a later request takes the watch over after this.
const WATCH_MS: i64 = 12_000;

/// Whether [`when_due`] has anything to start, for a caller who has just counted and has no [`Runtime`] yet.
pub fn is_due(environment: &LiveEnvironment, now: i64) -> bool {
    with_slot(Topic::Environment(environment.id), |slot| now >= slot.next_check_in) == Some(true)
        || with_outbox(environment.id, |outbox| now >= outbox.watched_until)
        || environment.has_full_counters()
}

/// Starts whatever must follow this request's answer.
pub fn when_due(runtime: &Runtime, environment: &LiveEnvironment) {
    let (env_id, now) = (environment.id, clock::now_ms());
    if !is_due(environment, now) {
        return;
    }
    let claim = |until: &mut i64, ms: i64| (now >= *until).then(|| *until = now + ms).is_some();
    let checks_in = with_slot(Topic::Environment(env_id), |slot| claim(&mut slot.next_check_in, CHECK_IN_MS));
    let is_full = environment.has_full_counters();
    if checks_in == Some(true) || is_full {
        let reports =
            is_full || with_outbox(env_id, |outbox| now >= outbox.last_sent_ms + REPORT_INTERVAL_MS);
        runtime.defer(check_in(runtime.clone(), env_id, reports));
    }
    if with_outbox(env_id, |outbox| claim(&mut outbox.watched_until, WATCH_MS)) {
        runtime.defer(watch(runtime.clone(), env_id, now));
    }
}

/// Moves the live ruleset's counts to the outbox. Those of a replaced ruleset moved when it was dropped.
fn gather(env_id: Id) {
    if let Some(Some(Live::Environment(environment))) =
        with_slot(Topic::Environment(env_id), |slot| slot.live.clone())
    {
        environment.hand_over_counts();
    }
}

async fn check_in(runtime: Runtime, env_id: Id, reports: bool) {
    let (topic, started) = (Topic::Environment(env_id), clock::now_ms());
    let report =
        reports.then(|| gather(env_id)).and_then(|()| with_outbox(env_id, |outbox| outbox.next(started)));
    let was_repeat = report.as_ref().map(|report| report.is_repeat);
    let answer = refresh::read_hub(&runtime, topic, false, report).await;
    if let Some(was_repeat) = was_repeat {
        with_outbox(env_id, |outbox| outbox.settle(answer.is_ok()));
        // After a repeat, what was counted meanwhile is overdue. After a failure, news may still get through.
        if was_repeat || answer.is_err() {
            Box::pin(check_in(runtime.clone(), env_id, answer.is_ok())).await;
        }
    }
    match answer {
        Ok(pause) if pause > CHECK_IN_MS => {
            with_slot(topic, |slot| slot.next_check_in = slot.next_check_in.max(started + pause));
        }
        Ok(_) => {}
        Err(error) => {
            runtime.warn("check_in_failed", error);
            refresh::look_past_hub(&runtime, topic).await;
        }
    }
}

/// Sends the counts that are left when traffic stops, since no later request would.
async fn watch(runtime: Runtime, env_id: Id, started: i64) {
    let ends = started + WATCH_MS;
    let mut wakes = started + MAX_WAIT_MS;
    loop {
        clock::sleep(wakes - clock::now_ms()).await;
        gather(env_id);
        let (is_empty, last_sent) = with_outbox(env_id, |outbox| (outbox.is_empty(), outbox.last_sent_ms));
        if is_empty {
            return with_outbox(env_id, |outbox| {
                if outbox.watched_until == ends {
                    outbox.watched_until = 0;
                }
            });
        }
        // What was counted up to the end is this watch's to send. What is counted later has started another.
        if last_sent > ends || wakes > ends + MAX_WAIT_MS {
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
