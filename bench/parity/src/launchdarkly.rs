//! Some users lack the kind or the attribute that a rollout buckets by.

use std::collections::BTreeMap;

use burgee_importers::Format;
use launchdarkly_server_sdk_evaluation::{Context, Flag, Segment, Store, evaluate};
use serde_json::{Value, json};

use crate::{Fallible, Imported, Tally, USERS, user_id};

struct Data {
    flags: BTreeMap<String, Flag>,
    segments: BTreeMap<String, Segment>,
}

impl Store for Data {
    fn flag(&self, key: &str) -> Option<Flag> {
        self.flags.get(key).cloned()
    }

    fn segment(&self, key: &str) -> Option<Segment> {
        self.segments.get(key).cloned()
    }
}

fn rollout(weights: &[u32], mut options: Value) -> Value {
    let arms =
        weights.iter().enumerate().map(|(index, weight)| json!({"variation": index, "weight": weight}));
    options["variations"] = arms.collect();
    json!({"rollout": options})
}

fn file() -> Value {
    let (plain, thirds) = (|weights: &[u32]| rollout(weights, json!({})), [33_333, 33_333, 33_334]);
    let mut file = json!({"flags": {}, "segments": {}});
    for (key, fallthrough) in [
        ("halves", plain(&[50_000, 50_000])),
        ("sliver", plain(&[125, 99_875])),
        ("thirds", plain(&thirds)),
        ("empty-first", plain(&[0, 10_000, 90_000])),
        ("under-total", plain(&[20_000, 20_000, 20_000])),
        ("over-total", plain(&[70_000, 70_000, 70_000])),
        ("seeded", rollout(&thirds, json!({"seed": 61}))),
        ("experiment", rollout(&thirds, json!({"kind": "experiment", "seed": -7, "bucketBy": "email"}))),
        ("by-email", rollout(&thirds, json!({"bucketBy": "email"}))),
        ("by-number", rollout(&thirds, json!({"bucketBy": "account"}))),
        ("by-org", rollout(&[0, 40_000, 60_000], json!({"contextKind": "org"}))),
        ("by-path", rollout(&thirds, json!({"contextKind": "org", "bucketBy": "/address/city"}))),
        ("layers", plain(&[90_000, 10_000])),
        ("dependent", plain(&thirds)),
    ] {
        file["flags"][key] = json!({"key": key, "on": true, "salt": format!("salt-{}", key.len()),
            "variations": ["a", "b", "c", "off"], "offVariation": 3, "targets": [], "rules": [], "prerequisites": [],
            "fallthrough": fallthrough});
    }
    let pro = json!([{"attribute": "plan", "op": "in", "values": ["pro"]}]);
    let rules = json!([{"clauses": pro, "weight": 30_000}, {"clauses": [], "weight": 12_345, "rolloutContextKind": "org"}]);
    file["segments"]["some"] = json!({"key": "some", "salt": "pepper", "version": 1, "included": ["4"], "excluded": ["4", "12"], "rules": rules});
    let mut rule = plain(&[0, 25_000, 75_000]);
    rule["id"] = "rule".into();
    rule["trackEvents"] = false.into();
    rule["clauses"] = json!([{"attribute": "", "op": "segmentMatch", "values": ["some"]}]);
    file["flags"]["layers"]["rules"] = json!([rule]);
    file["flags"]["dependent"]["prerequisites"] = json!([{"key": "halves", "variation": 1}]);
    file
}

pub fn compare() -> Fallible<Tally> {
    let file = file();
    let ours = Imported::new(Format::LaunchDarkly, &file)?;
    let theirs = Data {
        flags: serde_json::from_str(&file["flags"].to_string())?,
        segments: serde_json::from_str(&file["segments"].to_string())?,
    };
    let mut tally = Tally::default();
    for user in 0..USERS {
        let mut context = json!({"key": user_id(user), "account": user * 31, "plan": if user % 3 == 0 { "pro" } else { "free" }});
        if user % 5 != 0 {
            context["email"] = format!("{user}@example.org").into();
        }
        let mut multi = json!({"kind": "multi", "user": context});
        context["kind"] = json!(["user"]);
        if user % 7 != 0 {
            let org = json!({"key": format!("org-{}", user % 997), "address": {"city": format!("city-{}", user % 89)}});
            (multi["org"], context["org"], context["kind"]) = (org.clone(), org, json!(["user", "org"]));
        }
        let (results, their_context) = (ours.evaluate(&context)?, serde_json::from_value::<Context>(multi)?);
        for (key, flag) in &theirs.flags {
            let expected = json!(evaluate(&theirs, flag, &their_context, None).value);
            tally.compare(key, &context, &results[key]["value"], &expected);
        }
    }
    Ok(tally)
}
