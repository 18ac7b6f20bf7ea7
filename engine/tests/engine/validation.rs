use burgee_engine::{
    ExperimentVariant, FlagNode, FlagState, Key, Owner, Problem, SegmentNode, ValueCheck, ValueType,
    check_experiment, check_flag_state, check_references, check_segment_state, limits, segments_used,
};
use serde_json::{Value, from_value, json};

use crate::support::with;

fn numbers() -> ValueCheck {
    ValueCheck::new(ValueType::Number, None).unwrap()
}

fn text(checked: Result<(), Vec<Problem>>) -> String {
    checked.err().unwrap_or_default().iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")
}

fn state(state: Value) -> String {
    text(check_flag_state(&from_value(state).unwrap(), &numbers()))
}

fn rule(rule: Value) -> String {
    state(with(json!({}), "rules", vec![rule]))
}

fn condition(condition: Value) -> String {
    rule(with(json!({"value": 1}), "if", condition))
}

fn segment(state: Value) -> String {
    text(check_segment_state(&from_value(state).unwrap()))
}

#[test]
fn a_bad_condition_is_named_with_its_fix() {
    let leaf = |rest| with(rest, "field", "a");
    for (bad, expected) in [
        (leaf(json!({"$eq": 1})), r#": unknown operator "$eq"; did you mean "$equals"?"#),
        (leaf(json!({"$nin": [1]})), r#": unknown operator "$nin"; did you mean "$notIn"?"#),
        (
            leaf(json!({"$in": [1], "ignorecase": true})),
            r#": unknown member "ignorecase"; did you mean "ignoreCase"?"#,
        ),
        (leaf(json!({"$gt": 1, "$lt": 2})), r#": has both "$gt" and "$lt""#),
        (leaf(json!({})), ": needs an operator"),
        (leaf(json!({"$not": {}})), r#": "$not" must be alone"#),
        (leaf(json!({"$equals": [1]})), r#".$equals: takes one value, not a list; did you mean "$in"?"#),
        (leaf(json!({"$in": "a"})), ".$in: must be a list, not a string"),
        (leaf(json!({"$in": [1, null]})), ".$in[1]: null never matches"),
        (leaf(json!({"$gt": true})), ".$gt: must be a number or a string"),
        (leaf(json!({"$contains": ["a", 1]})), ".$contains[1]: must be a string"),
        (leaf(json!({"$matches": "a)(b"})), ".$matches: is not a valid regex: unopened group"),
        (leaf(json!({"$matches": "(.{500}){500}"})), ".$matches: compiles to more than"),
        (leaf(json!({"$semverGt": "new"})), ".$semverGt: must be a version"),
        (leaf(json!({"$after": "2027-01-04T09:00"})), ".$after: must be a time with its offset"),
        (leaf(json!({"$inCidr": ["10.0.0.0/33"]})), ".$inCidr[0]: must be an IP address"),
        (leaf(json!({"$exists": 1})), ".$exists: must be true or false"),
        (leaf(json!({"$gt": 1, "as": "int"})), r#".as: must be "number" or "string""#),
        (leaf(json!({"$equals": "5", "as": "number"})), ".as: makes the value a number"),
        (json!({"$or": [{"$gt": 1}]}), r#".$or[0]: needs a "field""#),
        (json!({"$and": []}), ".$and: must be a list of at least one"),
        (json!({"$not": {"$segment": "a b"}}), ".$not.$segment: a key cannot hold whitespace"),
        (json!({"field": [], "$gt": 1}), ".field: must be an attribute's name"),
        (
            json!({"field": "$request.isEu", "$exists": true}),
            r#".field: unknown field "$request.isEu"; did you mean "$request.isEU"?"#,
        ),
        (json!({"field": "$now", "$gt": "2027-01-04"}), r#": "$now" is an instant"#),
        (json!(null), ": must be a condition"),
    ] {
        let found = condition(bad);
        assert!(found.starts_with(&format!("rules[0].if{expected}")), "{found}");
    }
}

#[test]
fn a_bad_rule_or_state_is_named_with_its_fix() {
    let arm = |variant, value: Value, weight| json!({"variant": variant, "value": value, "weight": weight});
    let ramp = |end| json!({"from": 0, "to": 9, "start": 5, "end": end});
    for (found, expected) in [
        (rule(json!({})), r#"rules[0]: needs a "value" or a "split""#),
        (rule(json!({"value": "1"})), "rules[0].value: must be a number, not a string; remove the quotes"),
        (
            rule(json!({"value": 1, "rollout": 5})),
            r#"rules[0]: unknown member "rollout"; did you mean "rolloutPercent"?"#,
        ),
        (rule(json!({"value": 1, "rolloutPercent": 101})), "rules[0].rolloutPercent: must be from 0 to 100"),
        (
            rule(json!({"value": 1, "rolloutPercent": 0.0001})),
            "rules[0].rolloutPercent: can have at most three decimals",
        ),
        (rule(json!({"value": 1, "ramp": ramp(5)})), "rules[0].ramp.end: must be later"),
        (rule(json!({"value": 1, "ramp": ramp(6), "rolloutPercent": 1})), "rules[0]: has both"),
        (rule(json!({"value": 1, "bucketBy": "$now"})), "rules[0].bucketBy: cannot be"),
        (rule(json!({"value": 1, "split": [arm("a", json!(1), 100)]})), "rules[0]: has both"),
        (rule(json!({"split": [arm("a", json!(1), 99)]})), "rules[0].split: the weights total 99;"),
        (rule(json!({"split": [arm("a", json!(null), 100)]})), "rules[0].split[0].value: must be a number"),
        (
            rule(json!({"split": [arm("a", json!(1), 50), arm("a", json!(2), 50)]})),
            r#"rules[0].split[1].variant: "a" is already"#,
        ),
        (
            state(json!({"rules": vec![json!({"id": "x", "value": 1}); 2]})),
            r#"rules[1].id: "x" is already used by rules[0]"#,
        ),
        (
            state(json!({"defaultValue": null, "offValue": []})),
            "defaultValue: must be a number, not null\noffValue: must",
        ),
        (
            state(json!({"prerequisites": [{"key": "a"}, {"key": "a"}]})),
            r#"prerequisites[1].key: "a" is already"#,
        ),
        (segment(json!({"rules": [{}]})), r#"rules[0]: needs "if""#),
        (segment(json!({"rules": [{"value": 1}]})), r#"rules[0]: unknown member "value"; use one of if, "#),
        (segment(json!({"denyList": ["a", ""]})), "denyList[1]: is empty"),
    ] {
        assert!(found.starts_with(expected), "{found}");
    }
}

#[test]
fn each_limit_admits_its_value_and_refuses_one_more() {
    fn leaf() -> Value {
        json!({"field": "a", "$exists": true})
    }
    fn json_value(value: &Value) -> String {
        text(
            ValueCheck::new(ValueType::Json, None)
                .unwrap()
                .check("v", value)
                .map_err(|problem| vec![problem]),
        )
    }
    type Check = fn(usize) -> String;
    let checks: [(usize, Check); 14] = [
        (limits::RULES, |n| state(json!({"rules": vec![json!({"value": 1}); n]}))),
        (limits::CONDITION_DEPTH, |n| condition((1..n).fold(leaf(), |inner, _| json!({"$not": inner})))),
        (limits::CONDITION_NODES, |n| condition(json!({"$or": vec![leaf(); n - 1]}))),
        (limits::LIST_ITEMS, |n| condition(json!({"field": "a", "$in": vec![1; n]}))),
        (limits::NAME_BYTES, |n| condition(json!({"field": "a".repeat(n), "$gt": 1}))),
        (limits::DESCRIPTION_BYTES, |n| rule(json!({"value": 1, "description": "a".repeat(n)}))),
        (limits::SPLIT_ARMS, |n| {
            rule(json!({"split": vec![json!({"variant": "a", "value": 1, "weight": 1}); n]}))
        }),
        (limits::REGEX_BYTES, |n| condition(json!({"field": "a", "$matches": "a".repeat(n)}))),
        (limits::REGEXES, |n| {
            condition(
                json!({"$or": (0..n).map(|i| json!({"field": "a", "$matches": i.to_string()})).collect::<Value>()}),
            )
        }),
        (limits::VALUE_BYTES, |n| json_value(&json!("a".repeat(n - 2)))),
        (limits::JSON_DEPTH, |n| json_value(&(0..n).fold(json!(1), |inner, _| json!([inner])))),
        (limits::PREREQUISITES, |n| {
            state(json!({"prerequisites": (0..n).map(|i| json!({"key": i.to_string()})).collect::<Value>()}))
        }),
        (limits::SEGMENT_KEYS, |n| segment(json!({"allowList": vec!["k"; n]}))),
        (limits::CONTEXT_KEY_BYTES, |n| segment(json!({"allowList": ["k".repeat(n)]}))),
    ];
    for (limit, check) in checks {
        assert_eq!(check(limit), "");
        assert!(check(limit + 1).contains(&format!(" {limit}")), "{limit}");
    }
    assert_eq!(state(json!({"rules": vec![1; 99]})).lines().count(), limits::PROBLEMS);
}

#[test]
fn an_experiment_needs_distinct_variants_that_total_100() {
    let check = |arms: &[(&str, f64)]| {
        let variants = arms.iter().map(|(key, share)| json!({"key": key, "value": 1, "percentage": share}));
        text(check_experiment(&from_value::<Vec<ExperimentVariant>>(variants.collect()).unwrap(), &numbers()))
    };
    assert_eq!(check(&[("a", 33.333), ("b", 66.667)]), "");
    assert_eq!(check(&[("a", 100.0)]), "variants: needs 2 to 20 variants, not 1");
    assert_eq!(
        check(&[("a", 50.0), ("b", 49.5)]),
        "variants: the percentages total 99.5; make them total 100"
    );
    assert!(check(&[("a", 50.0), ("a", 50.0)]).starts_with("variants[1].key: "));
    assert!(check(&[("a", -1.0), ("b", 50.0)]).starts_with("variants[0].percentage: "));
}

/// The first problem among boolean flags and segments, each given by its key and state.
fn references(flags: &[(String, Value)], segments: &[(String, Value)]) -> String {
    let read = |all: &[(String, Value)]| -> Vec<(Key, FlagState)> {
        all.iter().map(|(key, state)| (key.parse().unwrap(), from_value(state.clone()).unwrap())).collect()
    };
    let (flags, segments) = (read(flags), read(segments));
    let flags: Vec<_> =
        flags.iter().map(|(key, state)| FlagNode { key, value_type: ValueType::Boolean, state }).collect();
    let segments: Vec<_> =
        segments.iter().map(|(key, state)| SegmentNode { key, rules: &state.rules }).collect();
    let Err(problems) = check_references(&flags, &segments) else { return String::new() };
    let (Owner::Flag(key) | Owner::Segment(key), problem) = &problems[0];
    format!("{key} {problem}")
}

#[test]
fn references_must_exist_fit_and_end() {
    let needs = |key: &str| json!({"prerequisites": [{"key": key}]});
    let uses = |key: &str| json!({"rules": [{"if": {"$or": [7, {"$not": {"$segment": key}}]}}]});
    let chain = |links: usize, link: &dyn Fn(&str) -> Value, last: Value| -> Vec<_> {
        (0..links)
            .map(|n| (format!("n{n}"), link(&format!("n{}", n + 1))))
            .chain([(format!("n{links}"), last)])
            .collect()
    };
    assert_eq!(
        references(
            &chain(limits::PREREQUISITE_DEPTH, &needs, json!({})),
            &chain(limits::SEGMENT_DEPTH, &uses, json!({}))
        ),
        ""
    );
    let mistyped = json!({"prerequisites": [{"key": "n0", "value": 1}]});
    for (found, expected) in [
        (
            references(&chain(0, &needs, needs("x")), &[]),
            r#"n0 prerequisites[0].key: unknown flag "x"; create it first"#,
        ),
        (
            references(&chain(0, &uses, uses("bta")), &[("beta".into(), json!({}))]),
            r#"n0 rules[0].if.$or[1].$not.$segment: unknown segment "bta"; did you mean "beta"?"#,
        ),
        (
            references(&chain(1, &needs, mistyped), &[]),
            r#"n1 prerequisites[0].value: "n0" is a boolean flag, so this must be a boolean"#,
        ),
        (
            references(&chain(2, &needs, needs("n1")), &[]),
            "n1 prerequisites[0].key: makes a cycle: n1 → n2 → n1;",
        ),
        (references(&[], &chain(0, &uses, uses("n0"))), "makes a cycle: n0 → n0;"),
        (references(&chain(5_000, &needs, needs("n0")), &[]), "n11 → … → n0;"),
        (
            references(&chain(5_000, &needs, json!({})), &[]),
            "n4967 prerequisites[0].key: makes a chain of more than 32",
        ),
        (
            references(&[], &chain(limits::SEGMENT_DEPTH + 1, &uses, json!({}))),
            "makes a chain of more than 16",
        ),
    ] {
        assert!(found.contains(expected), "{found}");
    }
    assert_eq!(
        segments_used(
            &vec![uses("b")["rules"][0].clone(), json!(1), json!({"if": {"$segment": "b"}})].into()
        ),
        ["b"]
    );
}
