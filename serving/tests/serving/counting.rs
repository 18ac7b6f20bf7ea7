use burgee_serving::{Audience, FlagGroup, Merge, Tally, VersionRange, answers, person};
use serde_json::json;

use crate::support::{EXPERIMENT, ask, evaluate, report_of, shop};

#[test]
fn each_result_is_counted_by_its_value_and_each_context_once() {
    let shop = shop(1);
    for (key, plan) in [("ada", "pro"), ("ada", "pro"), ("bob", "free")] {
        ask(key, plan, Audience::Everything, 500, |input| answers::single(&shop, input, "banner"));
    }
    ask("eve", "pro", Audience::ClientVisible, 900, |input| answers::single(&shop, input, "pay.broken"));

    let report = report_of(&[&shop]);
    assert_eq!(json!(report.tally.flags), json!({ "id-banner": [{ "gold": 2, "plain": 1 }, {}] }));
    assert_eq!((report.tally.sketches["id-banner"].estimate(), report.at_ms), (2, 500));
}

#[test]
fn requests_for_all_flags_share_one_sketch_for_each_version() {
    let (older, newer) = (shop(3), shop(5));
    for environment in [&newer, &older] {
        ask("ada", "pro", Audience::ClientVisible, 0, |input| answers::values(environment, input));
    }
    let tally = report_of(&[&newer, &older]).tally;
    assert_eq!(tally.sketches.keys().collect::<Vec<_>>(), ["client@3", "client@5"]);
    assert_eq!(tally.flags.keys().collect::<Vec<_>>(), ["id-banner", "id-hero"]);
    assert_eq!(tally.flags["id-hero"].groups[&FlagGroup::Client], VersionRange { first: 3, last: 5 });
}

#[test]
fn an_exposure_is_reported_once_with_the_time_of_the_first() {
    let shop = shop(1);
    for (key, now_ms) in [("ada", 10), ("bob", 20), ("ada", 30)] {
        evaluate(&shop, "hero", key, now_ms);
    }
    let report = report_of(&[&shop]);
    let [exposures] = report.exposures.as_slice() else { panic!("{:?}", report.exposures) };
    let mut timed: Vec<_> = exposures.served_at_ms.iter().copied().zip(exposures.people.clone()).collect();
    timed.sort_unstable();
    assert_eq!(timed, [(10, person(EXPERIMENT, "ada")), (20, person(EXPERIMENT, "bob"))]);
    assert_eq!((exposures.experiment_id.as_str(), exposures.variant.as_str()), (EXPERIMENT, "only"));
}

#[test]
fn a_stored_tally_keeps_its_shape_through_a_merge() {
    let read = |text| serde_json::from_str::<Tally>(text).unwrap();
    let mut tally = read(r#"{"flags":{"f":[{"true":2},{"all":[4,6]}]},"sketches":{"all@4":"AQAAAA"}}"#);
    tally.absorb(read(r#"{"flags":{"f":[{"true":1},{"all":[2,5],"client":[7,7]}]},"sketches":{}}"#));
    assert_eq!(
        serde_json::to_string(&tally).unwrap(),
        r#"{"flags":{"f":[{"true":3},{"all":[2,6],"client":[7,7]}]},"sketches":{"all@4":"AQAAAA"}}"#
    );
}
