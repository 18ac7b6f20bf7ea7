use burgee_core::{
    operations::experiments::{ChangeExperiment, ExperimentStep},
    warnings::WarningCode,
};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::{
    NONE, codes, edit, messages,
    sandbox::{
        Sandbox, flag, for_plan, leaf,
        seeded::{applied_rules, condition, contexts},
        users, when,
    },
    warnings_of,
};

fn everyone() -> Value {
    json!({ "value": true })
}

fn share(percent: u8) -> Value {
    json!({ "value": true, "rolloutPercent": percent })
}

fn split() -> Value {
    json!({ "split": [{ "variant": "a", "value": true, "weight": 50 }, { "variant": "b", "value": false, "weight": 50 }] })
}

#[test]
fn a_rule_that_opens_a_flag_to_everyone_warns() {
    assert_eq!(
        messages(&edit(&[for_plan("pro")], &[everyone()])),
        ["Rule 1 of checkout in production has no condition, so it matches everyone who reaches it. \
          Add a condition, unless it is meant for everyone."]
    );
    let not_both =
        json!({ "$or": [leaf("plan", "$notEquals", "free"), leaf("plan", "$notEquals", "trial")] });
    for (from, to) in [
        (vec![], everyone()),
        (vec![share(10)], everyone()),
        (vec![json!({ "value": true, "enabled": false })], everyone()),
        (
            vec![json!({ "if": leaf("plan", "$equals", "pro"), "value": true, "rolloutPercent": 10 })],
            share(10),
        ),
        (vec![], when(not_both)),
        (vec![], when(leaf("email", "$endsWith", ""))),
    ] {
        assert_eq!(codes(&edit(&from, std::slice::from_ref(&to))), ["matches_everyone"], "{from:?} -> {to}");
    }
}

#[test]
fn ordinary_edits_give_no_warning() {
    let both = when(json!({ "$and": [leaf("plan", "$equals", "pro"), leaf("age", "$gte", 18)] }));
    for (from, to) in [
        (vec![], vec![for_plan("pro"), for_plan("team")]),
        (vec![], vec![both, for_plan("pro"), share(10), share(20)]),
        (vec![share(10)], vec![share(100)]),
        (vec![], vec![split()]),
        (vec![], vec![for_plan("pro"), json!({ "value": false })]),
        (vec![everyone()], vec![for_plan("pro"), everyone()]),
        (vec![], vec![json!({ "value": true, "enabled": false }), for_plan("pro")]),
        (vec![everyone(), for_plan("pro")], vec![for_plan("team"), everyone(), for_plan("pro")]),
    ] {
        assert_eq!(codes(&edit(&from, &to)), NONE, "{from:?} -> {to:?}");
    }
}

#[test]
fn a_rule_that_nobody_reaches_warns() {
    let [a, b] = ["a", "b"].map(for_plan);
    assert_eq!(
        messages(&edit(&[a.clone(), b.clone(), everyone()], &[everyone(), a.clone(), b])),
        ["Nobody reaches rules 2 and 3 of checkout in production, because rule 1 takes everyone first. \
          Move that rule to the end, or give it a condition."]
    );
    let narrower = when(json!({ "$and": [leaf("age", "$gte", 18), a["if"]] }));
    let contradiction = when(json!({ "$and": [a["if"], { "$not": a["if"] }] }));
    for rules in [
        vec![a.clone(), a.clone()],
        vec![when(leaf("plan", "$in", ["a", "b"])), narrower],
        vec![share(50), json!({ "value": false, "rolloutPercent": 50 })],
        vec![split(), a],
        vec![contradiction],
    ] {
        assert_eq!(codes(&edit(&[], &rules)), ["unreachable_rule"], "{rules:?}");
    }
}

#[test]
fn the_evaluator_never_applies_a_rule_that_is_called_unreachable() {
    let (mut rng, mut confirmed) = (Rng::with_seed(1), 0);
    let contexts: Vec<_> = users(0..6).iter().flat_map(|key| contexts(key)).collect();
    for _ in 0..800 {
        let rule = |_| {
            let percent = [100, 100, 60, 30][rng.usize(..4)];
            json!({ "if": condition(&mut rng, 1), "value": true, "rolloutPercent": percent, "enabled": rng.u8(..8) > 0 })
        };
        let rules: Vec<_> = (0..5).map(rule).collect();
        let applied = applied_rules(&rules, &contexts);
        for warning in warnings_of(&edit(&[], &rules))
            .iter()
            .filter(|warning| warning.code == WarningCode::UnreachableRule)
        {
            let (named, _) = warning.message.split_once(" of checkout").unwrap();
            for number in named.split([' ', ',']).filter_map(|word| word.parse::<usize>().ok()) {
                assert!(!applied.contains(&Some(number - 1)), "{warning:?} of {rules:?}");
                confirmed += 1;
            }
        }
    }
    assert!(confirmed > 100, "{confirmed}");
}

#[test]
fn an_experiment_behind_a_catch_all_warns_when_it_is_created_and_when_it_is_started() {
    let mut sandbox = Sandbox::with_rules(&[for_plan("pro"), everyone()]);
    assert_eq!(
        messages(&sandbox.attempt(sandbox.experiment())),
        ["Nobody can enter the experiment on checkout in production, because rule 2 takes everyone first. \
          Remove or disable that rule, or give it a condition."]
    );
    let experiment = sandbox.save(sandbox.experiment()).unwrap();
    let start = || ChangeExperiment { experiment: experiment.clone(), step: ExperimentStep::Start };
    assert_eq!(codes(&sandbox.attempt(start())), ["experiment_unreachable"]);
    sandbox.save(sandbox.put_rules(&[share(99)]));
    assert_eq!(codes(&sandbox.attempt(start())), NONE);
    sandbox.save(sandbox.switch("checkout", false));
    assert_eq!(codes(&sandbox.attempt(start())), ["experiment_unreachable"]);
}

#[test]
fn a_catch_all_that_comes_under_a_running_experiment_warns_once() {
    let mut sandbox = Sandbox::with_rules(&[share(50)]);
    let experiment = sandbox.save(sandbox.experiment()).unwrap();
    sandbox.save(ChangeExperiment { experiment, step: ExperimentStep::Start });
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&[share(100)]))), ["experiment_unreachable"]);
    sandbox.save(sandbox.put_rules(&[share(100)]));
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&[for_plan("pro"), share(100)]))), NONE);
}

#[test]
fn an_empty_list_or_segment_warns() {
    assert_eq!(codes(&edit(&[], &[when(leaf("plan", "$in", json!([])))])), ["empty_list"]);
    assert_eq!(
        codes(&edit(&[], &[when(leaf("plan", "$notIn", json!([])))])),
        ["empty_list", "matches_everyone"]
    );

    let mut sandbox =
        Sandbox::with(&json!({ "flags": [flag("checkout", &json!({}))], "segments": [{ "key": "beta" }] }));
    let uses_beta = [when(json!({ "$segment": "beta" }))];
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&uses_beta))), ["empty_list"]);
    sandbox.save(sandbox.put_segment("beta", json!({ "allowList": ["ada"] })));
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&uses_beta))), NONE);
    assert_eq!(
        codes(&sandbox.attempt(sandbox.put_segment("beta", json!({ "allowList": [] })))),
        ["empty_list"]
    );
}
