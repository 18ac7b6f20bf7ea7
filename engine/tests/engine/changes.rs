use burgee_engine::ClockChange;
use serde_json::{Value, json};

use crate::support::{flag, load, segment, when};

fn differing(before: &[u64], after: &[u64]) -> Vec<usize> {
    (0..before.len()).filter(|&index| before[index] != after[index]).collect()
}

#[test]
fn a_fingerprint_follows_what_its_flag_depends_on() {
    let prints = |inner: Value, mate_on: bool| {
        let flags = [
            when("a", json!({"$segment": "outer"})),
            flag("b", json!({"prerequisites": [{"key": "a"}]})),
            flag("c", json!({"mutexGroup": "g"})),
            flag("d", json!({"mutexGroup": "g", "enabled": mate_on})),
            flag("e", json!({})),
        ];
        let outer = segment("outer", json!({"rules": [{"if": {"$segment": "inner"}}]}));
        load(&flags, &[outer, segment("inner", inner)]).fingerprints(0)
    };
    let before = prints(json!({}), true);
    assert_eq!(differing(&before, &prints(json!({"denyList": ["u"]}), true)), [0, 1]);
    assert_eq!(differing(&before, &prints(json!({}), false)), [2, 3]);
}

#[test]
fn the_clock_changes_results_only_when_announced() {
    let ramp = json!({"value": 1, "ramp": {"from": 50, "to": 0, "start": 300, "end": 400}});
    let flags = [
        when("a", json!({"field": "$now", "$before": 100})),
        when("b", json!({"$segment": "s"})),
        flag("c", json!({"rules": [ramp]})),
        flag("d", json!({"enabled": false, "rules": [{"if": {"field": "$now", "$after": 900}, "value": 1}]})),
    ];
    let ruleset = load(&flags, &[segment("s", json!({"rules": [{"if": {"field": "$now", "$after": 200}}]}))]);
    for (now, boundary, ramping) in [(0, 100, false), (100, 201, false), (201, 300, false), (300, 400, true)]
    {
        assert_eq!(ruleset.next_change(now), Some(ClockChange { boundary_ms: Some(boundary), ramping }));
    }
    assert_eq!(ruleset.next_change(400), None);
    let between = |from, to| differing(&ruleset.fingerprints(from), &ruleset.fingerprints(to));
    assert_eq!([between(99, 100), between(200, 201), between(350, 351)], [[0], [1], [2]]);
    assert!(
        [between(0, 99), between(100, 200), between(201, 300), between(400, 999)].iter().all(Vec::is_empty)
    );
}
