//! Seeded random rulesets, against a naive reference and under mutation.

mod generate;
mod reference;

use std::collections::HashSet;

use burgee_engine::{
    Context, Evaluation, FlagState, Ruleset, ValueCheck, ValueType, check_flag_state, segments_used,
};
use fastrand::Rng;
use reference::Reference;
use serde_json::{Value, json};

use crate::support::{at, flag, load, segment, summary};

#[test]
fn the_fast_path_and_explain_agree_with_a_naive_reference() {
    let mut rng = Rng::with_seed(3);
    let mut reasons = HashSet::new();
    for _ in 0..30 {
        let (flags, segments) = generate::ruleset(&mut rng);
        let ruleset = load(&flags, &segments);
        for _ in 0..10 {
            let attributes = generate::context(&mut rng);
            let text = attributes.to_string();
            let context = Context::from_json(&text).unwrap();
            let reference = Reference { flags: &flags, segments: &segments, context: &attributes };
            let [mut fast, mut explained] = [(); 2].map(|()| Evaluation::new(&ruleset, &context, at(0)));
            for flag in ruleset.flags() {
                let (reason, value) = reference.flag(flag.key());
                assert_eq!(
                    summary(fast.flag(flag)),
                    format!("{reason} {value}"),
                    "{} for {text}",
                    flag.key()
                );
                assert_eq!(explained.explain(flag).0.index(), fast.flag(flag).index());
                reasons.insert(reason);
            }
        }
    }
    assert_eq!(reasons.len(), 8, "all but ERROR and NOT_FOUND should come up: {reasons:?}");
}

#[test]
fn a_result_never_changes_without_its_fingerprint() {
    let mut rng = Rng::with_seed(4);
    let mut changed = 0;
    for _ in 0..60 {
        let (mut flags, mut segments) = generate::ruleset(&mut rng);
        let before = load(&flags, &segments);
        let (other_flags, other_segments) = generate::ruleset(&mut rng);
        let (flag, segment) = (rng.usize(..flags.len()), rng.usize(..segments.len()));
        (flags[flag], segments[segment]) = (other_flags[flag].clone(), other_segments[segment].clone());
        let after = load(&flags, &segments);
        for _ in 0..10 {
            let text = generate::context(&mut rng).to_string();
            let [old, new] = [&before, &after].map(|ruleset| exercise(ruleset, &text));
            for index in (0..old.len()).filter(|&index| old[index] != new[index]) {
                assert_ne!(before.fingerprints(0)[index], after.fingerprints(0)[index]);
                changed += 1;
            }
        }
    }
    assert!(changed > 100);
}

/// Every flag's result, on which explain must agree.
fn exercise(ruleset: &Ruleset, context: &str) -> Vec<String> {
    let Ok(context) = Context::from_json(context) else { return Vec::new() };
    let mut evaluation = Evaluation::new(ruleset, &context, at(0));
    let results = ruleset.flags().iter().map(|flag| {
        assert_eq!(evaluation.explain(flag).0.index(), evaluation.flag(flag).index());
        summary(evaluation.flag(flag))
    });
    results.collect()
}

#[test]
fn whatever_validation_accepts_compiles() {
    let mut rng = Rng::with_seed(5);
    let values = ValueCheck::new(ValueType::Json, None).unwrap();
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../cases/conditions.json")).unwrap();
    let mut accepted = 0;
    for _ in 0..4_000 {
        let case = rng.choice(&cases).unwrap();
        let mut pair = json!([generate::rule(&mut rng), case["context"]]);
        pair[0]["if"] = json!({"$or": [case["if"], {"$segment": "s0"}]});
        if rng.bool() {
            pair[0].as_object_mut().unwrap().remove("rolloutPercent");
            pair[0]["ramp"] = json!({"from": 1, "to": 99, "start": -5, "end": "2027-01-04"});
        }
        generate::mutate(&mut pair[usize::from(rng.u8(..4) == 0)], &mut rng);
        let state = FlagState { rules: vec![pair[0].clone()].into(), ..FlagState::default() };
        let segments: Vec<_> =
            segments_used(&state.rules).iter().map(|key| segment(key, json!({}))).collect();
        let ruleset = load(&[flag("f", json!(state))], &segments);
        exercise(&ruleset, &pair[1].to_string());
        assert!(ruleset.next_change(i64::MAX).is_none());
        if check_flag_state(&state, &values).is_ok() {
            assert_eq!(ruleset.flags()[0].error(), None, "{pair}");
            accepted += 1;
        }
    }
    assert!((1_000..3_500).contains(&accepted), "{accepted}");
}

#[test]
fn a_damaged_ruleset_still_loads_and_answers() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..100 {
        let (mut flags, mut segments) = generate::ruleset(&mut rng);
        flags.iter_mut().chain(&mut segments).step_by(3).for_each(|entry| generate::mutate(entry, &mut rng));
        let ruleset = load(&flags, &segments);
        assert_eq!(
            exercise(&ruleset, &generate::context(&mut rng).to_string()).len(),
            ruleset.fingerprints(0).len()
        );
        assert!(ruleset.find("f1").is_some());
    }
}
