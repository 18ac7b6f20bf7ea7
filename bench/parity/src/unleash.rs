//! Every user has what the variants stick to, since Unleash would otherwise pick at random.

use burgee_importers::Format;
use serde_json::{Value, json};
use unleash_yggdrasil::{Context, EngineState};

use crate::{Fallible, Imported, Tally, USERS, user_id};

fn rollout(percent: u32, stickiness: &str) -> Value {
    json!({"name": "flexibleRollout",
        "parameters": {"rollout": percent.to_string(), "stickiness": stickiness, "groupId": format!("group-{percent}")}})
}

fn variants(weights: &[u32], stickiness: &str) -> Value {
    let each = weights.iter().enumerate().map(|(index, weight)| {
        json!({"name": format!("v{index}"), "weight": weight, "stickiness": stickiness,
            "payload": {"type": "string", "value": format!("{index} of {}", weights.len())}})
    });
    each.collect()
}

fn with(mut object: Value, name: &str, value: Value) -> Value {
    object[name] = value;
    object
}

fn features() -> Vec<Value> {
    let feature = |name: &str, strategies: Value| {
        with(json!({"name": name, "enabled": true}), "strategies", strategies)
    };
    let gradual = |name: &str| json!([{"name": name, "parameters": {"percentage": "37", "groupId": "old"}}]);
    let split = |percent, stickiness, weights: &[u32]| {
        with(rollout(percent, stickiness), "variants", variants(weights, stickiness))
    };
    let child = |name: &str, dependency: Value| {
        with(feature(name, json!([rollout(80, "default")])), "dependencies", json!([dependency]))
    };
    let mut overridden = variants(&[500, 0, 500], "default");
    overridden[1]["overrides"] = json!([{"contextName": "tenant", "values": ["tenant-3", "tenant-4"]}]);
    let layers = json!([
        with(split(30, "default", &[1, 2]), "segments", json!([1])),
        rollout(20, "sessionId"),
        split(60, "tenant", &[250, 250, 250, 250]),
    ]);
    let mut features = vec![
        feature("by-user", gradual("gradualRolloutUserId")),
        feature("by-session", gradual("gradualRolloutSessionId")),
        feature("no-group", json!([{"name": "flexibleRollout", "parameters": {"rollout": "50"}}])),
        feature("thirds", json!([split(100, "default", &[334, 333, 333])])),
        feature("sevenths", json!([split(75, "userId", &[1, 2, 4])])),
        with(feature("layers", layers), "variants", variants(&[10, 990], "default")),
        with(
            feature("other-unit", json!([rollout(50, "userId")])),
            "variants",
            variants(&[1, 1, 1], "tenant"),
        ),
        with(feature("overridden", json!([rollout(70, "default")])), "variants", overridden),
        child("needs-variant", json!({"feature": "sevenths", "variants": ["v0", "v2"]})),
        child("needs-off", json!({"feature": "by-user", "enabled": false})),
    ];
    for stickiness in ["default", "userId", "sessionId", "tenant"] {
        for percent in [1, 25, 50, 99] {
            features.push(feature(&format!("{stickiness}-{percent}"), json!([rollout(percent, stickiness)])));
        }
    }
    features
}

pub fn compare() -> Fallible<Tally> {
    let features = features();
    let pro = json!({"id": 1, "constraints": [{"contextName": "plan", "operator": "IN", "values": ["pro"]}]});
    let file = json!({"version": 2, "features": features, "segments": [pro]});
    let (ours, theirs) = (Imported::new(Format::Unleash, &file)?, EngineState::default());
    if let Some(warnings) = theirs.apply_client_features(serde_json::from_value(file)?) {
        return Err(format!("Unleash's crate refused {warnings:?}").into());
    }
    let mut tally = Tally::default();
    for user in 0..USERS {
        let mut context = json!({"sessionId": format!("session-{user}"), "tenant": format!("tenant-{}", user % 997),
            "plan": if user % 3 == 0 { "pro" } else { "free" }});
        if user % 7 != 0 {
            context["userId"] = user_id(user).into();
        }
        let (results, their_context) =
            (ours.evaluate(&context)?, serde_json::from_value::<Context>(context.clone())?);
        for name in features.iter().filter_map(|feature| feature["name"].as_str()) {
            let variant = theirs.get_variant(name, &their_context, &None);
            let is_enabled = theirs.is_enabled(name, &their_context, &None);
            let expected = json!([is_enabled, variant.enabled.then_some(variant.name), variant.payload]);
            let payload = &results[format!("{name}.variant")]["value"];
            tally.compare(
                name,
                &context,
                &json!([results[name]["value"], results[name]["variant"], payload]),
                &expected,
            );
        }
    }
    Ok(tally)
}
