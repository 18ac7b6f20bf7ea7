use burgee_engine::{Context, Evaluation, Outcome, Ruleset, limits};
use serde_json::{Value, json};

use crate::support::{at, flag, halves, load, outcome, result, segment, summary, when};

const ID: &str = "rollout-1";
const PEOPLE: usize = 4_000;

fn rollout(percent: f64) -> Value {
    json!({"guardedRollout": {"id": ID, "value": "new", "rolloutPercent": percent}})
}

fn with_rules(rules: &[Value]) -> Ruleset {
    load(&[flag("pay", json!({"rules": rules}))], &[])
}

fn person(number: usize) -> String {
    json!({"key": format!("user-{number}"), "plan": if number.is_multiple_of(4) { "pro" } else { "free" }})
        .to_string()
}

fn everyone(ruleset: &Ruleset) -> Vec<&Outcome> {
    (0..PEOPLE).map(|number| outcome(ruleset, "pay", &person(number), 0)).collect()
}

fn group(outcome: &Outcome) -> Option<&str> {
    outcome.exposure().map(|(id, group)| {
        assert_eq!(id, ID);
        group
    })
}

#[test]
fn the_groups_are_of_one_size_and_nobody_changes_group_as_they_grow() {
    let mut earlier = vec![None; PEOPLE];
    for percent in [0.5, 5.0, 25.0, 49.999, 50.0] {
        let ruleset = with_rules(&[rollout(percent)]);
        let groups: Vec<_> = everyone(&ruleset).into_iter().map(|one| group(one).map(String::from)).collect();
        for name in ["control", "treatment"] {
            let size = groups.iter().filter(|group| group.as_deref() == Some(name)).count();
            let size = f64::from(u32::try_from(size).unwrap());
            let expected = f64::from(u32::try_from(PEOPLE).unwrap()) * percent / 100.0;
            assert!((size - expected).abs() < 3.0 * expected.sqrt(), "{size} in {name} at {percent}%");
        }
        assert!(earlier.iter().zip(&groups).all(|(was, is)| was.is_none() || was == is));
        earlier = groups;
    }
    assert!(earlier.iter().all(Option::is_some));
}

#[test]
fn only_the_treatment_group_gets_another_answer_and_earlier_rules_keep_their_people() {
    let pro = json!({"if": {"field": "plan", "$equals": "pro"}, "value": "pro"});
    let split = json!({"split": halves(), "rolloutPercent": 60});
    let without = with_rules(&[pro.clone(), split.clone()]);
    let with = with_rules(&[pro, rollout(20.0), split]);
    let answer = |one: &Outcome| format!("{} {:?} {:?}", summary(one), one.variant(), one.rule_id());
    for (number, (before, after)) in everyone(&without).into_iter().zip(everyone(&with)).enumerate() {
        assert!(!number.is_multiple_of(4) || group(after).is_none());
        assert_eq!(after.experiment_id(), None);
        match group(after) {
            Some("treatment") => assert_eq!(answer(after), r#"ROLLOUT "new" None Some("rollout-1")"#),
            _ => assert_eq!(answer(after), answer(before)),
        }
    }
}

/// Dry runs and warnings reason about a rollout as that rule.
#[test]
fn it_serves_whom_a_rule_salted_with_its_id_would() {
    let rule = json!({"value": "new", "rolloutPercent": 30, "shareHash": {"scheme": "xxh64", "salt": ID}});
    let [guarded, plain] = [rollout(30.0), rule]
        .map(|rule| everyone(&with_rules(&[rule])).into_iter().map(summary).collect::<Vec<_>>());
    assert_eq!(guarded, plain);
}

#[test]
fn it_watches_only_people_with_a_key_whom_its_condition_matches() {
    let mut rule = rollout(50.0);
    rule["guardedRollout"]["if"] = json!({"$segment": "paying"});
    let paying = segment("paying", json!({"rules": [{"if": {"field": "plan", "$equals": "pro"}}]}));
    let ruleset = load(&[flag("pay", json!({"rules": [rule]}))], &[paying]);
    for (number, one) in everyone(&ruleset).into_iter().enumerate() {
        assert_eq!(group(one).is_some(), number.is_multiple_of(4));
    }
    assert_eq!(group(outcome(&ruleset, "pay", r#"{"plan": "pro"}"#, 0)), None);
    assert!(ruleset.attributes_read(ruleset.flags()).contains("plan"));
}

#[test]
fn a_flag_that_is_off_or_lacks_a_prerequisite_watches_nobody() {
    for state in [json!({"enabled": false}), json!({"prerequisites": [{"key": "missing"}]})] {
        let mut entry = flag("pay", state);
        entry["state"]["rules"] = json!([rollout(50.0)]);
        let ruleset = load(&[entry], &[]);
        assert!(everyone(&ruleset).iter().all(|one| group(one).is_none() && one.value_json() == r#""own""#));
    }
}

#[test]
fn a_trace_names_the_group_and_leaves_out_the_rules_that_the_rollout_overtook() {
    let ruleset = with_rules(&[rollout(50.0), json!({"value": "old"})]);
    for number in 0..20 {
        let person = person(number);
        let context = Context::from_json(&person).unwrap();
        let (outcome, trace) =
            Evaluation::new(&ruleset, &context, at(0)).explain(ruleset.find("pay").unwrap());
        assert_eq!(json!(trace)["rollout"]["group"].as_str(), group(outcome));
        assert_eq!(trace.rules.len(), usize::from(group(outcome) == Some("control")));
    }
}

#[test]
fn a_malformed_rollout_fails_its_flag_alone() {
    let unknown_segment = json!({"id": ID, "value": 1, "rolloutPercent": 5, "if": {"$segment": "gone"}});
    let unknown_member = json!({"id": ID, "value": 1, "rolloutPercent": 5, "later": true});
    let broken = [json!(null), json!({"id": ID}), unknown_segment, unknown_member];
    let lists = broken.map(|rollout| json!([{"guardedRollout": rollout}]));
    for rules in lists.into_iter().chain([json!([rollout(5.0), rollout(5.0)])]) {
        let other = when("other", json!({"field": "plan", "$equals": "pro"}));
        let ruleset = load(&[flag("pay", json!({"rules": rules})), other], &[]);
        assert_eq!(result(&ruleset, "pay", &person(0)), r#"ERROR "own""#);
        assert_eq!(result(&ruleset, "other", &person(0)), "TARGETED true");
    }
}

#[test]
fn its_condition_does_not_break_a_flag_whose_rules_are_at_their_limits() {
    let matching = |number: usize| json!({"field": "email", "$matches": format!("user{number}@.*")});
    let mut rules: Vec<_> =
        (0..limits::REGEXES).map(|number| json!({"if": matching(number), "value": "old"})).collect();
    let mut rule = rollout(50.0);
    rule["guardedRollout"]["if"] = matching(limits::REGEXES);
    rules.push(rule);
    assert_eq!(with_rules(&rules).find("pay").unwrap().error(), None);
}
