//! An import never widens an audience, and passes over nothing in silence.

use burgee_importers::{Format, Target, translate};
use serde_json::{Value, json};

use crate::support::{
    assert_notes, flag, import, import_environment, in_segment, sample, switched_off, value,
};

/// Members whose insides decide no result, or are data of the user's own.
const OPAQUE: [&str; 12] = [
    "query",
    "meta",
    "projects",
    "tagTypes",
    "_links",
    "_site",
    "_summary",
    "_maintainer",
    "defaults",
    "experiments",
    "customProperties",
    "experimentAllocation",
];
/// Objects whose members are keys that the user chose.
const BY_KEY: [&str; 3] = ["flags", "segments", "environments"];

/// The JSON Pointer of every object that has members of the vendor's choosing, outside other environments.
fn places(value: &Value, pointer: &str, found: &mut Vec<String>) {
    let name = pointer.rsplit('/').next().unwrap();
    let is_other_environment =
        name == "test" || value["environment"] == "development" || value["name"] == "development";
    if OPAQUE.contains(&name) || ["/strategies", "/environments"].contains(&pointer) || is_other_environment {
        return;
    }
    if let Value::Object(members) = value {
        found.extend((!BY_KEY.contains(&name)).then(|| pointer.into()));
        for (name, member) in members {
            places(member, &format!("{pointer}/{name}"), found);
        }
    }
    for (index, item) in value.as_array().into_iter().flatten().enumerate() {
        places(item, &format!("{pointer}/{index}"), found);
    }
}

#[test]
fn an_unknown_member_is_reported_at_every_place_and_lets_nobody_new_in() {
    let mut random = fastrand::Rng::with_seed(14);
    let odd = json!([null, true, 7, "eu", [], ["ada"], {"plan": "pro"}]);
    let mut tried = 0;
    for (format, name, environment) in [
        (Format::Unleash, "unleash", None),
        (Format::Unleash, "unleash-state", Some("production")),
        (Format::Unleash, "unleash-admin", Some("production")),
        (Format::LaunchDarkly, "launchdarkly", None),
        (Format::LaunchDarkly, "launchdarkly-rest", Some("production")),
    ] {
        let (clean, mut pointers) = (sample(name), Vec::new());
        let before = import_environment(format, &clean, environment).unwrap();
        places(&clean, "", &mut pointers);
        for pointer in pointers.iter().flat_map(|pointer| [pointer; 4]) {
            let member: String = std::iter::repeat_with(|| random.lowercase()).take(12).collect();
            let mut file = clean.clone();
            let added = random.choice(odd.as_array().unwrap()).unwrap();
            file.pointer_mut(pointer).unwrap()[&member] = added.clone();
            let after = import_environment(format, &file, environment).unwrap();
            let reported = format!("{member} = {added}");
            assert!(
                after.warnings.iter().any(|note| note.text.contains(&reported)),
                "{name}{pointer}: {after:#?}"
            );

            let is_lone_value_at_top = pointer.is_empty() && *added != odd[5] && *added != odd[6];
            let only_describes = ["/payload", "ags/", "/clientSideAvailability"]
                .iter()
                .any(|part| pointer.replace("/flags/", "/").contains(part));
            assert_eq!(
                after.switched_off.is_empty(),
                is_lone_value_at_top || only_describes,
                "{name}{pointer}"
            );
            for flag in after.flags.iter().filter(|flag| flag.value_type.zero() == false) {
                let context = json!({"key": format!("user-{}", random.u8(..)), "plan": "free", "remoteAddress": "192.0.2.1"});
                let [was, is] = [&before, &after].map(|import| value(import, &flag.key, &context));
                assert!(was == true || is == false, "{name}{pointer} lets {context} into {}", flag.key);
            }
            tried += 1;
        }
    }
    assert!(tried > 300, "only {tried} files were tried");
}

#[test]
fn a_feature_that_needs_its_parent_off_is_switched_off_with_a_narrowed_parent() {
    let child = |name: &str, parent: &str, enabled: bool| json!({"name": name, "enabled": true, "dependencies": [{"feature": parent, "enabled": enabled}]});
    let features = [
        json!({"name": "unknown", "enabled": true, "regions": ["eu"]}),
        json!({"name": "custom", "enabled": true, "strategies": [{"name": "byTenant"}]}),
        json!({"name": "off", "enabled": false, "regions": ["eu"]}),
        child("unless-unknown", "unknown", false),
        child("unless-custom", "custom", false),
        child("unless-off", "off", false),
        child("with-unknown", "unknown", true),
    ];
    let import = import(Format::Unleash, &json!({"features": features}));
    assert_eq!(switched_off(&import), ["unknown", "unless-custom", "unless-unknown"]);
    let on = import.flags.iter().filter(|flag| value(&import, &flag.key, &json!({})) == true);
    assert_eq!(on.map(|flag| flag.key.to_string()).collect::<Vec<_>>(), ["unless-off"]);
}

#[test]
fn a_flag_that_holds_back_people_who_cannot_be_imported_is_switched_off() {
    let look_ahead = json!({"attribute": "email", "op": "matches", "values": ["^(?!staff)"]});
    let negated = |clause: &Value| {
        let mut clause = clause.clone();
        clause["negate"] = true.into();
        flag(&clause, &json!({}))
    };
    let blocking = |clause: &Value| flag(clause, &json!({"variations": [false, true], "offVariation": 0}));
    let file = json!({
        "flags": {
            "for-big": flag(&in_segment("big"), &json!({})), "for-regex": flag(&look_ahead, &json!({})),
            "not-big": negated(&in_segment("big")), "not-regex": negated(&look_ahead),
            "blocks-big": blocking(&in_segment("via")), "blocks-regex": blocking(&look_ahead),
        },
        "segments": {"big": {"unbounded": true}, "via": {"rules": [{"clauses": [in_segment("big")]}]}},
    });
    let import = import(Format::LaunchDarkly, &file);
    assert_eq!(switched_off(&import), ["blocks-big", "blocks-regex", "not-big", "not-regex"]);
}

#[test]
fn a_boolean_flag_that_the_import_switches_off_serves_false() {
    let with = |on: bool| json!({"on": on, "variations": [true, false], "offVariation": 0, "fallthrough": {"variation": 1}, "odd": 1});
    let import = import(Format::LaunchDarkly, &json!({"flags": {"on": with(true), "off": with(false)}}));
    assert_eq!(["on", "off"].map(|key| value(&import, key, &json!({}))), [false, true]);
    assert_notes(&import.warnings, &[("on", "off value is false"), ("off", "as the file has it")]);
}

#[test]
fn a_prerequisite_on_another_page_never_leaves_a_flag_true_for_everyone() {
    let needy = flag(
        &in_segment("s"),
        &json!({"offVariation": 0, "prerequisites": [{"key": "elsewhere", "variation": 0}]}),
    );
    let files = [json!({"flags": {"f": needy}}), json!({"flags": {"f": needy}, "segments": {}})];
    assert_eq!(files.map(|file| value(&import(Format::LaunchDarkly, &file), "f", &json!({}))), [false, true]);
}

struct WithSegment;

impl Target for WithSegment {
    fn has_segment(&self, key: &str) -> bool {
        key == "staff"
    }
}

#[test]
fn a_segment_that_might_be_too_wide_never_replaces_the_projects_own() {
    let file = json!({"flags": {"f": flag(&in_segment("staff"), &json!({}))},
        "segments": {"staff": {"rules": [{"clause": []}]}}});
    let import = translate(Format::LaunchDarkly, &file.to_string(), &WithSegment).unwrap();
    assert_notes(&import.skipped, &[("staff", "rules[0].clause = []")]);
    assert_eq!((import.segments.len(), switched_off(&import)), (0, vec!["f".to_owned()]));
}

#[test]
fn a_listing_without_segments_uses_the_projects_or_reaches_nobody_new() {
    let mut file = sample("launchdarkly-rest");
    let clause = json!({"op": "segmentMatch", "values": ["staff"], "negate": true});
    file["items"][0]["environments"]["production"]["rules"][0]["clauses"] = json!([clause]);
    for item in file["items"].as_array_mut().unwrap() {
        item["environments"].as_object_mut().unwrap().remove("test");
    }
    assert_eq!(switched_off(&import(Format::LaunchDarkly, &file))[..1], ["new-api"]);
    let import = translate(Format::LaunchDarkly, &file.to_string(), &WithSegment).unwrap();
    assert!(
        import.switched_off.is_empty()
            && import.flags[1].state.rules.json().contains(r#"{"$not":{"$segment":"staff"}}"#)
    );
}

#[test]
fn a_part_that_cannot_be_placed_never_leaves_a_feature_on_for_everyone() {
    for (pointer, member) in [
        ("/featureStrategies/1", "featureName"),
        ("/featureStrategies/1", "environment"),
        ("/featureStrategies/1", "id"),
        ("/featureStrategySegments/0", "featureStrategyId"),
        ("/featureStrategySegments/0", "segmentId"),
        ("/segments/0", "id"),
        ("/segments/0", "constraints"),
    ] {
        let mut file = sample("unleash-state");
        file.pointer_mut(pointer).unwrap().as_object_mut().unwrap().remove(member).unwrap();
        let import = import_environment(Format::Unleash, &file, Some("production")).unwrap();
        let is_skipped = import.skipped.iter().any(|note| note.key == "console");
        assert!(is_skipped || switched_off(&import).contains(&"console".into()), "{pointer}/{member}");
    }
    let mut file = sample("unleash-state");
    file.as_object_mut().unwrap().remove("featureStrategies");
    assert_eq!(
        switched_off(&import_environment(Format::Unleash, &file, Some("production")).unwrap()),
        ["console"]
    );

    let mut file = sample("unleash-state");
    file["featureStrategies"][1]["featureName"] = "Console".into();
    assert_eq!(
        switched_off(&import_environment(Format::Unleash, &file, Some("production")).unwrap()),
        ["console"]
    );

    let overview =
        json!({"features": [{"name": "f", "environments": [{"name": "production", "enabled": true}]}]});
    let import = import(Format::Unleash, &overview);
    assert_notes(&import.warnings, &[("f", "environments[0].strategies is missing")]);
    assert!(!import.flags[0].state.enabled && import.flags[0].state.rules.is_empty());
}
