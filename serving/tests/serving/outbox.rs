use burgee_serving::{Outbox, Report};

use crate::support::{evaluate, shop};

fn evaluations(report: &Report) -> u64 {
    report.tally.flags.values().flat_map(|flag| flag.by_value.values()).sum()
}

fn count(outbox: &mut Outbox, times: usize) {
    let shop = shop(1);
    (0..times).for_each(|_| evaluate(&shop, "banner", "ada", 0));
    shop.move_counts_to(outbox);
}

#[test]
fn a_report_goes_again_unchanged_until_it_is_acknowledged_and_later_counts_wait() {
    let mut outbox = Outbox::default();
    assert_eq!(outbox.start_sending(0, || "unused".into()), None);
    count(&mut outbox, 2);
    let first = outbox.start_sending(0, || "first".into()).unwrap();
    count(&mut outbox, 3);
    outbox.note_failure();

    let repeat = outbox.start_sending(1, || "unused".into()).unwrap();
    assert_eq!((evaluations(&first), first.is_repeat), (2, false));
    assert_eq!(repeat, Report { is_repeat: true, ..first });
    outbox.acknowledge();

    let second = outbox.start_sending(2, || "second".into()).unwrap();
    assert_eq!((evaluations(&second), second.id.as_str(), second.is_repeat), (3, "second", false));
    outbox.acknowledge();
    assert!(outbox.is_empty());
}

#[test]
fn one_report_goes_at_a_time_and_a_send_that_never_ends_is_given_up_on() {
    let mut outbox = Outbox::default();
    count(&mut outbox, 1);
    assert!(outbox.start_sending(0, || "first".into()).is_some());
    assert_eq!(outbox.start_sending(14_999, || "unused".into()), None);
    assert_eq!(outbox.start_sending(15_000, || "unused".into()).unwrap().id, "first");
}

#[test]
fn through_a_long_outage_exposures_are_bounded_and_no_evaluation_goes_uncounted() {
    let (shop, mut outbox) = (shop(1), Outbox::default());
    for person in 0..300_000 {
        evaluate(&shop, "hero", &person.to_string(), 0);
        if shop.has_full_counters() {
            shop.move_counts_to(&mut outbox);
        }
    }
    shop.move_counts_to(&mut outbox);
    let report = outbox.start_sending(0, || "id".into()).unwrap();
    let kept: usize = report.exposures.iter().map(|exposures| exposures.people.len()).sum();
    assert!((200_000..=4 * 1024 * 1024 / 16).contains(&kept), "{kept}");
    assert_eq!(evaluations(&report), 300_000);
}
