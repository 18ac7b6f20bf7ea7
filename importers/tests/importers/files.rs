//! Each kind of file that people have is read, or is named for what it is.

use burgee_importers::{EmptyProject, Format, Import, translate};
use serde_json::{Value, json};

use crate::support::{assert_notes, flag, import, import_environment, sample, value};

fn states(import: &Import) -> Value {
    assert_notes(&import.skipped, &[]);
    import.flags.iter().map(|flag| (flag.key.to_string(), json!(flag.state))).collect()
}

#[test]
fn ordinary_exports_raise_no_noise_and_never_mix_environments() {
    for name in ["unleash-state", "unleash-admin"] {
        let read = |environment| import_environment(Format::Unleash, &sample(name), environment);
        let [production, development] = ["production", "development"].map(|name| read(Some(name)).unwrap());
        for import in [&production, &development] {
            assert!(import.skipped.is_empty() && import.warnings.is_empty(), "{import:#?}");
        }
        let console = |import, user: &str| value(import, "console", &json!({"userId": user}));
        assert_eq!(
            [console(&production, "ada"), console(&production, "bob"), console(&development, "bob")],
            [true, false, true]
        );
        let color = |import| value(import, "console.variant", &json!({"userId": "ada"}))["value"].clone();
        assert_eq!([color(&production), color(&development)], ["navy", "pink"]);
        assert_eq!(production.flags[0].tags, ["team:ops"]);
        assert!(read(None).unwrap_err().contains(r#"several environments: "development", "production""#));
        assert!(
            read(Some("prod"))
                .unwrap_err()
                .contains(r#"no environment "prod". It has "development", "production""#)
        );
    }
    assert!(
        import_environment(Format::Unleash, &sample("unleash"), Some("qa"))
            .unwrap_err()
            .contains("names no environments")
    );
}

#[test]
fn the_rest_listing_is_read_with_its_labels() {
    let read = |file: &Value, environment| {
        import_environment(Format::LaunchDarkly, file, Some(environment)).unwrap()
    };
    let mut file = sample("launchdarkly-rest");
    let (production, test) = (read(&file, "production"), read(&file, "test"));
    assert!(production.skipped.is_empty() && production.warnings.is_empty(), "{production:#?}");
    let flag = &production.flags[1];
    assert_eq!((flag.name.as_deref(), flag.description.as_deref()), (Some("New API"), Some("Serves v2")));
    assert_eq!((&flag.tags[..], flag.client_visible), (&["api".to_owned()][..], true));
    let ada = json!({"key": "ada"});
    assert_eq!([value(&production, "greeting", &ada), value(&test, "greeting", &ada)], ["Hej", "Hello"]);

    file["totalCount"] = 30.into();
    file["items"][1]["environments"]["production"] = json!({"on": true, "_summary": {}});
    let partial = read(&file, "production");
    assert_notes(&partial.skipped, &[("greeting", "summary=0")]);
    assert_notes(&partial.warnings, &[("totalCount", "other pages")]);
}

#[test]
fn launchdarklys_wrappings_read_like_its_payload() {
    let payload = sample("launchdarkly");
    let expected = states(&import(Format::LaunchDarkly, &payload));
    let event = json!({"path": "/", "data": payload});
    for text in [event.to_string(), format!("event: put\r\ndata: {event}\r\n\r\n:\r\n")] {
        assert_eq!(states(&translate(Format::LaunchDarkly, &text, &EmptyProject).unwrap()), expected);
    }
    let segments = &payload["segments"];
    for file in [
        json!({"segments": segments}),
        json!({"path": "/segments/testers", "data": segments["testers"]}),
        json!({"items": [segments["testers"]]}),
    ] {
        assert_eq!(import(Format::LaunchDarkly, &file).segments[0].state.allow_list, ["grace"]);
    }
    let twice = json!({"flags": {"f": flag(&json!({}), &json!({}))}, "flagValues": {"f": true}});
    assert_notes(&import(Format::LaunchDarkly, &twice).skipped, &[("f", "flagValues.f")]);
}

#[test]
fn unleashs_backups_read_like_its_payload() {
    let feature = json!({"name": "f", "enabled": true, "strategies": [{"name": "userWithId", "parameters": {"userIds": "ada"}}]});
    let expected = states(&import(Format::Unleash, &json!({"features": [feature]})));
    let from_go = json!({"name": "f", "description": "", "enabled": true, "createdAt": "0001-01-01T00:00:00Z", "strategy": "",
        "parameters": null, "dependencies": null, "variants": null,
        "strategies": [{"id": 0, "name": "userWithId", "constraints": null, "parameters": {"userIds": "ada"}, "segments": null}]});
    let single =
        json!({"name": "f", "enabled": true, "strategy": "userWithId", "parameters": {"userIds": "ada"}});
    for file in [json!([feature]), json!({"f": from_go}), json!({"features": {"f": single}}), feature] {
        let import = import(Format::Unleash, &file);
        assert_eq!(states(&import), expected, "{file}");
        assert_notes(&import.warnings, &[]);
    }
}

#[test]
fn the_contexts_key_stands_in_for_an_absent_user_id() {
    let with = |name: &str, strategy: Value| json!({"name": name, "enabled": true, "strategies": [strategy]});
    let rollout = |stickiness: &str| json!({"name": "flexibleRollout", "parameters": {"rollout": 50, "stickiness": stickiness}});
    let not_u7 = json!([{"contextName": "userId", "operator": "NOT_IN", "values": ["u7"]}]);
    let features = [
        with("default", rollout("default")),
        with("sticky", rollout("userId")),
        with("listed", json!({"name": "userWithId", "parameters": {"userIds": "u3,u4"}})),
        with("except", json!({"name": "default", "constraints": not_u7})),
    ];
    let import = import(Format::Unleash, &json!({"features": features}));
    for key in ["default", "sticky", "listed", "except"] {
        let results = |context: fn(String) -> Value| {
            (0..50).map(|n| value(&import, key, &context(format!("u{n}")))).collect::<Vec<_>>()
        };
        let by_user_id = results(|id| json!({"userId": id}));
        assert!(by_user_id.contains(&true.into()) && by_user_id.contains(&false.into()));
        assert_eq!(results(|id| json!({"targetingKey": id, "sessionId": "s"})), by_user_id, "{key}");
        assert_eq!(results(|id| json!({"targetingKey": "u3", "userId": id})), by_user_id, "{key}");
    }
}

#[test]
fn yaml_comments_and_fences_read_like_plain_json() {
    let clause = json!({"attribute": "country", "op": "in", "values": ["NO", "007", "// x"]});
    let file = json!({"flags": {"f": flag(&clause, &json!({}))}, "flagValues": {"7": 1.5}});
    let yaml = "# Flags\nflags:\n  f:\n    on: true\n    variations: [true, false]\n    offVariation: &no 1\n    \
        fallthrough: {variation: *no}\n    rules:\n      - variation: 0\n        clauses:\n          - \
        {attribute: country, op: in, values: [NO, 007, // x]}\nflagValues:\n  7: 1.5\n";
    let commented = format!("// The \"flags\n{}", file.to_string().replace("false]", "false, /* off */]"));
    let expected = states(&import(Format::LaunchDarkly, &file));
    for text in [
        yaml.into(),
        format!("```yaml\n{yaml}```"),
        commented,
        format!("Here:\r\n```json\r\n{file:#}\r\n```\r\nEnjoy."),
    ] {
        assert_eq!(
            states(&translate(Format::LaunchDarkly, &text, &EmptyProject).unwrap()),
            expected,
            "{text}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let repeated = format!("a: &a {}\nb: [{}]", "x".repeat(100_000), ["*a"; 90].join(","));
    let nested = format!("a: {}", "[".repeat(100_000));
    for (text, expected) in [
        ("<!doctype html><title>Sign in</title>", "HTML"),
        ("flags:\n  a: [1\n  b: 2", "valid YAML"),
        ("flags: {}\n---\nflags: {}", "valid YAML"),
        (&repeated, "valid YAML"),
        (&nested, "valid YAML"),
        ("```\n{}\n```\n```\n{}\n```", "Markdown"),
        ("event: put\ndata: {}\n\nevent: patch\ndata: {}", "stream of changes"),
        (r#"{"banner": {"value": true, "variation": 0}}"#, "client SDK"),
        (r#"{"code": "unauthorized", "message": "Invalid token"}"#, "Invalid token"),
        ("features:\n  - name: a\n", "format=unleash"),
        (r#"{"items": [{"key": "a", "variations": []}]}"#, "summary=0&env="),
    ] {
        let message = translate(Format::LaunchDarkly, text, &EmptyProject).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_fault_is_named_with_its_member_and_value() {
    let constrained = |operator: &str, value: &str| json!({"name": "default", "constraints": [{"contextName": "a", "operator": operator, "value": value}]});
    for (strategy, expected) in [
        (
            json!({"name": "flexibleRollout", "parameters": {"rollout": "50%"}}),
            r#"strategies[0].parameters.rollout is "50%""#,
        ),
        (
            json!({"name": "gradualRolloutUserId", "parameters": {"percentage": 5}}),
            "parameters.groupId is missing",
        ),
        (
            json!({"name": "default", "disabled": "no"}),
            r#"strategies[0].disabled must be true or false, not "no""#,
        ),
        (json!({"name": "default", "segments": [4]}), "strategies[0] uses segment 4"),
        (
            json!({"name": "default", "constraints": [[]]}),
            "strategies[0].constraints[0] must be an object, not []",
        ),
        (constrained("NUM_GT", "1,5"), r#"strategies[0].constraints[0].value is "1,5""#),
        (constrained("SEMVER_GT", "v1.2.3"), r#"constraints[0].value is "v1.2.3""#),
        (constrained("LIKE", "a"), r#"constraints[0].operator is the unknown operator "LIKE""#),
    ] {
        let import = import(
            Format::Unleash,
            &json!({"features": [{"name": "f", "enabled": true, "strategies": [strategy]}]}),
        );
        assert!(
            import.skipped.iter().chain(&import.warnings).any(|note| note.text.contains(expected)),
            "{import:#?}"
        );
    }
    let twice = translate(
        Format::Unleash,
        r#"{"features": [{"name": "f", "enabled": false, "enabled": true}]}"#,
        &EmptyProject,
    );
    assert_notes(&twice.unwrap().skipped, &[("f", "enabled twice, as false and as true")]);
}
