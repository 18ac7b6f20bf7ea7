//! What the vendors' conformance cases leave untried.

use burgee_importers::{EmptyProject, Format, Options, translate_with};
use serde_json::{Value, json};

use crate::support::{assert_notes, compile, flag, import, in_segment, value};

#[test]
fn launchdarklys_clauses_keep_their_meaning() {
    let clause = |attribute: &str, op: &str, value: Value| json!({"attribute": attribute, "op": op, "values": [value]});
    let negated = json!({"attribute": "a", "op": "startsWith", "values": ["x"], "negate": true});
    for (clause, admitted, refused) in [
        (negated, json!({"a": "y"}), json!({})),
        (clause("anonymous", "in", json!(false)), json!({"key": "k"}), json!({"org": {"key": "k"}})),
        (clause("a.b", "in", json!(1)), json!({"a.b": 1}), json!({"a": {"b": 1}})),
        (clause("$now", "in", json!(1)), json!({"$now": 1}), json!({})),
        (clause("/a", "in", json!(1)), json!({"/a": 1}), json!({"a": 1})),
        (clause("a", "semVerEqual", json!("2")), json!({"a": "2.0"}), json!({"a": "v2.0.0"})),
        (clause("a", "after", json!(0)), json!({"a": "2020-01-01T00:00:00Z"}), json!({"a": "2020-01-01"})),
        (clause("a", "matches", json!("^a|b$")), json!({"a": "a\nz"}), json!({"a": "za"})),
        (clause("a", "matches", json!(r"^1\$")), json!({"a": "1$ off"}), json!({"a": "21$"})),
    ] {
        let import = import(Format::LaunchDarkly, &json!({"flags": {"f": flag(&clause, &json!({}))}}));
        assert_eq!(
            [&admitted, &refused].map(|context| value(&import, "f", context)),
            [true, false],
            "{clause}"
        );
        assert_notes(&import.warnings, &[]);
    }
}

#[test]
fn an_included_context_outranks_an_excluded_user() {
    let segment = json!({"excluded": ["lin"], "rules": [{"clauses": []}],
        "includedContexts": [{"contextKind": "org", "values": ["acme"]}]});
    let file = json!({"flags": {"f": flag(&in_segment("s"), &json!({}))}, "segments": {"s": segment}});
    let import = import(Format::LaunchDarkly, &file);
    let contexts =
        [json!({"key": "lin", "org": {"key": "acme"}}), json!({"key": "lin"}), json!({"key": "ada"})];
    assert_eq!(contexts.map(|context| value(&import, "f", &context)), [true, false, true]);
}

#[test]
fn a_bad_item_takes_only_its_users_with_it() {
    let needing =
        |key: &str| flag(&in_segment("fine"), &json!({"prerequisites": [{"key": key, "variation": 0}]}));
    let mut file = json!({
        "flags": {
            "good": flag(&in_segment("fine"), &json!({})), "a b": {}, "shape": {"rules": 3},
            "hen": needing("egg"), "egg": needing("hen"), "orphan": needing("gone"), "child": needing("shape"),
            "looped": flag(&in_segment("loop"), &json!({})), "wide": flag(&in_segment("big"), &json!({})),
            "link-0": flag(&in_segment("fine"), &json!({})),
        },
        "segments": {"fine": {}, "big": {"unbounded": true}, "loop": {"rules": [{"clauses": [in_segment("loop")]}]}},
    });
    for link in 1..=33 {
        file["flags"][format!("link-{link}")] = needing(&format!("link-{}", link - 1));
    }
    let import = import(Format::LaunchDarkly, &file);
    let skipped = [
        ("a b", "key cannot be used"),
        ("shape", "malformed"),
        ("hen", "cycle"),
        ("egg", "cycle"),
        ("child", "\"shape\""),
        ("loop", "cycle"),
        ("looped", "\"loop\""),
        ("link-33", "too long a chain"),
    ];
    assert_notes(&import.skipped, &skipped);
    assert_notes(
        &import.warnings,
        &[("orphan", "switched off"), ("big", "big segment"), ("wide", "\"big\"")],
    );
}

#[test]
fn rules_that_would_multiply_past_memory_are_skipped() {
    let arms = vec![json!({"variation": 0, "weight": 1_000}); 100];
    let rules = vec![json!({"rollout": {"variations": arms}}); 400];
    let large = json!({"on": true, "variations": ["x".repeat(100_000)], "rules": rules});
    let file = json!({"flags": {"large": large, "small": flag(&in_segment("s"), &json!({}))}, "segments": {"s": {}}});
    assert_notes(&import(Format::LaunchDarkly, &file).skipped, &[("large", "do not fit")]);
}

#[test]
fn two_thousand_version_constraints_fit_among_the_regexes() {
    let constraint = json!({"contextName": "version", "operator": "SEMVER_GT", "value": "2.1.0"});
    let strategies = json!([{"name": "default", "constraints": [constraint]}]);
    let features =
        (0..2_000).map(|n| json!({"name": format!("f{n}"), "enabled": true, "strategies": strategies}));
    assert_eq!(import(Format::Unleash, &json!({"features": features.collect::<Value>()})).flags.len(), 2_000);
}

#[test]
fn what_unleash_decides_by_chance_or_in_its_sdk_is_warned_about() {
    let with = |name: &str, strategy: Value| json!({"name": name, "enabled": true, "strategies": [strategy]});
    let rollout = |stickiness: &str| json!({"name": "flexibleRollout", "parameters": {"rollout": 50, "stickiness": stickiness}});
    let features = [
        with("random", rollout("random")),
        with("default", rollout("default")),
        with("exact", rollout("userId")),
        with("custom", json!({"name": "byTenant"})),
        with("host", json!({"name": "applicationHostname", "parameters": {"hostNames": "Web-1"}})),
    ];
    let import = import(Format::Unleash, &json!({"features": features}));
    let expected =
        [("random", "is random"), ("default", "no userId"), ("custom", "byTenant"), ("host", "hostname")];
    assert_notes(&import.warnings, &expected);
    assert_eq!(
        ["custom", "host"].map(|key| value(&import, key, &json!({"hostname": "web-1"}))),
        [false, true]
    );
}

fn unleash_export() -> Value {
    let pro = json!([{"contextName": "plan", "operator": "IN", "values": ["pro"]}]);
    let payload = json!({"type": "string", "value": "b"});
    json!({
        "features": [{"name": "parent"}, {"name": "child"}, {"name": "segmented"}, {"name": "old", "archived": true}],
        "featureStrategies": [
            {"featureName": "parent", "name": "default", "disabled": true},
            {"featureName": "parent", "name": "default", "title": "Pros", "constraints": pro},
            {"featureName": "segmented", "name": "default", "segments": [1]},
        ],
        "featureEnvironments": [
            {"name": "parent", "featureName": "parent", "enabled": true},
            {"name": "child", "enabled": true, "variants": [{"name": "blue", "weight": 1000, "payload": payload}]},
        ],
        "dependencies": [{"feature": "child", "dependencies": [{"feature": "parent"}]}],
        "featureTags": [{"featureName": "child", "tagType": "team", "tagValue": "web"}],
        "segments": [{"id": 1, "name": "Beta users"}],
    })
}

#[test]
fn an_unleash_export_is_put_together_from_its_lists() {
    let import = import(Format::Unleash, &unleash_export());
    assert_notes(&import.skipped, &[("old", "archived"), ("segmented", "\"Beta-users\"")]);
    assert_eq!(value(&import, "child.variant", &json!({"plan": "pro"}))["value"], "b");
    assert_eq!(value(&import, "child", &json!({"plan": "free"})), false);
    assert_eq!(import.flags[0].tags, ["team:web"]);
}

#[test]
fn whole_numbers_may_have_a_decimal_point() {
    let flag =
        json!({"on": true, "variations": ["a", "b"], "offVariation": 0.0, "fallthrough": {"variation": 1.0}});
    assert_eq!(value(&import(Format::LaunchDarkly, &json!({"flags": {"f": flag}})), "f", &json!({})), "b");
    let strategy = json!({"name": "flexibleRollout", "parameters": {"rollout": 100.0}, "segments": [7.0],
        "variants": [{"name": "v", "weight": 1000.0}]});
    let file = json!({"features": [{"name": "f", "enabled": true, "strategies": [strategy]}],
        "segments": [{"id": 7.0, "constraints": []}]});
    assert_eq!(value(&import(Format::Unleash, &file), "f", &json!({})), true);
}

fn mutate(value: &mut Value, random: &mut fastrand::Rng, odd: &[Value]) {
    let child = match value {
        _ if random.u8(..40) == 0 => None,
        Value::Array(items) if !items.is_empty() => {
            Some(random.usize(..items.len())).and_then(|at| items.get_mut(at))
        }
        Value::Object(members) if !members.is_empty() => {
            Some(random.usize(..members.len())).and_then(|at| members.values_mut().nth(at))
        }
        _ => None,
    };
    match child {
        Some(child) => mutate(child, random, odd),
        None => *value = odd[random.usize(..odd.len())].clone(),
    }
}

#[test]
fn a_mutated_file_never_panics_and_whatever_is_imported_compiles() {
    let odd = json!([
        null,
        true,
        false,
        0,
        1,
        -1,
        7,
        1e308,
        -0.5,
        u32::MAX,
        u64::MAX,
        i64::MIN,
        "",
        "é",
        "/",
        "/~",
        "(",
        "$now",
        "a b",
        "101",
        "checkout",
        "greeting",
        "testers",
        "segmentMatch",
        "REGEX",
        "NUM_EQ",
        [],
        {},
        [null],
        [[]],
        [{}]
    ]);
    let sample = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    let mut random = fastrand::Rng::with_seed(8);
    for (format, file) in [
        (Format::Unleash, sample(include_str!("../../../tests/transfer/files/unleash.json"))),
        (Format::Unleash, unleash_export()),
        (Format::Unleash, sample(include_str!("../../../tests/transfer/files/unleash-state.json"))),
        (Format::Unleash, sample(include_str!("../../../tests/transfer/files/unleash-admin.json"))),
        (Format::LaunchDarkly, sample(include_str!("../../../tests/transfer/files/launchdarkly-rest.json"))),
        (Format::LaunchDarkly, sample(include_str!("../../../tests/transfer/files/launchdarkly.json"))),
    ] {
        let mut imported = 0;
        for _ in 0..600 {
            let mut file = file.clone();
            for _ in 0..random.u8(1..3) {
                mutate(&mut file, &mut random, odd.as_array().unwrap());
            }
            let read = |environment| {
                translate_with(
                    format,
                    &file.to_string(),
                    Options { environment, client_visible: false },
                    &EmptyProject,
                )
            };
            let Ok(import) = read(None).or_else(|_| read(Some("production"))) else { continue };
            let ruleset = compile(&import);
            assert_eq!(ruleset.flags().iter().find_map(|flag| flag.error()), None, "{file}");
            let mut needed = import.flags.iter().flat_map(|flag| &flag.state.prerequisites);
            assert!(needed.all(|needed| ruleset.find(&needed.key).is_some()), "{file}");
            imported += import.flags.len();
        }
        assert!(imported > 300, "the mutations left only {imported} flags to check");
    }
}
