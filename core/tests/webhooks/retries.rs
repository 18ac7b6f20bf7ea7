use burgee_core::{
    model::{DAY_MS, HOUR_MS},
    webhooks::{Attempt, Delivery, NextStep},
};
use serde_json::Value;

use crate::{START_MS, after, entry, event_of};

fn delivery() -> Delivery {
    Delivery::pending(event_of(entry("project.updated", &Value::Null, None), Vec::new()))
}

fn answer(ms: i64, status: u16, retry_after: Option<&str>) -> Attempt {
    Attempt::answered(after(ms), after(ms), status, retry_after, "")
}

#[test]
fn retries_start_within_seconds_and_go_on_for_three_days() {
    for jitter in [0, u8::MAX] {
        let (mut delivery, mut times, mut now) = (delivery(), Vec::new(), 0);
        while let NextStep::RetryAt(at) = delivery.after(&answer(now, 500, None), Some(after(0)), jitter) {
            assert!((750..=600_000).contains(&(at - START_MS - now)));
            now = at - START_MS;
            times.push(now);
            delivery.attempts += 1;
        }
        assert!(times[2] <= 7_000, "{:?}", &times[..3]);
        assert!((3 * DAY_MS..3 * DAY_MS + HOUR_MS).contains(&now));
    }
}

#[test]
fn an_old_event_still_gets_its_retries_if_the_receiver_has_only_just_failed() {
    let late = answer(10 * DAY_MS, 500, None);
    assert!(matches!(delivery().after(&late, None, 0), NextStep::RetryAt(_)));
    assert_eq!(delivery().after(&late, Some(after(DAY_MS)), 0), NextStep::GiveUp);
}

#[test]
fn only_a_2xx_succeeds_and_410_pauses() {
    let next = |status| delivery().after(&answer(0, status, None), None, 0);
    assert_eq!([200, 204, 299].map(next), [NextStep::Proceed; 3]);
    assert_eq!([301, 400, 404, 503].map(next), [NextStep::RetryAt(START_MS + 1_000); 4]);
    assert_eq!(next(410), NextStep::Pause);
}

#[test]
fn retry_after_is_heeded_for_up_to_an_hour() {
    let cases = [
        ("30", 30_000),
        ("Fri, 15 Jan 2027 08:02:00 GMT", 120_000),
        ("9223372036854775807", HOUR_MS),
        ("-5", 1_000),
        ("soon", 1_000),
    ];
    for (header, wait) in cases {
        let next = delivery().after(&answer(0, 429, Some(header)), None, 0);
        assert_eq!(next, NextStep::RetryAt(START_MS + wait), "{header}");
    }
}
