//! Random project documents. An item uses only those before it, so there is no cycle.

use fastrand::Rng;
use serde_json::{Value, json};

use super::population::{DEVICES, HOSTS, NAMES, PLANS, ROLES, date, pick, version};
use crate::support::{flag, segment};

pub const SEGMENTS: usize = 3;
pub const FLAGS: usize = 4;

fn some(rng: &mut Rng, items: &[&str]) -> Value {
    (0..rng.usize(1..=3)).map(|_| pick(rng, items)).collect()
}

pub fn keys(rng: &mut Rng) -> Value {
    (0..pick(rng, &[0, 0, 2, 10, 150])).map(|_| format!("user-{}", rng.u16(..1_000))).collect()
}

pub fn leaf(rng: &mut Rng) -> Value {
    let order = pick(rng, &["$gt", "$gte", "$lt", "$lte"]);
    let (field, operator, literal) = match rng.u8(..20) {
        0 | 1 => ("plan", pick(rng, &["$equals", "$notEquals", order]), json!(pick(rng, &PLANS))),
        2 | 3 => ("plan", pick(rng, &["$in", "$notIn"]), some(rng, &PLANS)),
        4 => ("roles", pick(rng, &["$in", "$in", "$notIn"]), some(rng, &ROLES)),
        5 => ("email", "$endsWith", some(rng, &HOSTS)),
        6 => ("email", pick(rng, &["$startsWith", "$contains"]), json!(pick(rng, &NAMES))),
        7 => ("email", "$matches", json!(format!("[a-z.]+[0-9]*{}", pick(rng, &HOSTS).replace('.', r"\.")))),
        8 => {
            ("device", "$matches", json!(format!("({}|tv)-[0-9]{{1,{}}}", pick(rng, &DEVICES), rng.u8(1..4))))
        }
        9 => ("age", order, json!(rng.u8(15..60))),
        10 => ("score", order, json!(f64::from(rng.u8(1..10)) / 10.0)),
        11 => ("company.seats", order, json!(rng.u8(5..150))),
        12 => ("verified", "$equals", json!(rng.bool())),
        13 => {
            let operators = ["$semverEquals", "$semverGt", "$semverGte", "$semverLt", "$semverLte"];
            ("version", pick(rng, &operators), json!(version(rng)))
        }
        14 => (pick(rng, &["joined", "joined", "$now"]), pick(rng, &["$before", "$after"]), json!(date(rng))),
        15 => ("ip", "$inCidr", json!([format!("10.{}.0.0/{}", rng.u8(..4), rng.u8(15..19))])),
        16 => (pick(rng, &["email", "plan", "company", "company.id"]), "$exists", json!(rng.bool())),
        17 => ("key", pick(rng, &["$in", "$notIn"]), keys(rng)),
        18 => ("key", "$endsWith", json!(rng.u8(..10).to_string())),
        _ => ("$request.country", pick(rng, &["$in", "$notIn"]), some(rng, &["DE", "FR", "US", "BR"])),
    };
    json!({ "field": field, operator: literal })
}

/// It may use the first `segments` segments.
pub fn condition(rng: &mut Rng, segments: usize, depth: u8) -> Value {
    let parts =
        |rng: &mut Rng| (0..rng.u8(2..=3)).map(|_| condition(rng, segments, depth + 1)).collect::<Value>();
    match rng.u8(..12) {
        0..=2 if depth < 2 => json!({ "$and": parts(rng) }),
        3 if depth < 2 => json!({ "$or": parts(rng) }),
        4 if depth < 2 => json!({ "$not": condition(rng, segments, depth + 1) }),
        5 | 6 if segments > 0 => json!({ "$segment": format!("s{}", rng.usize(..segments)) }),
        _ => leaf(rng),
    }
}

/// Flags with an even number are boolean, and the others serve strings.
pub fn value(rng: &mut Rng, flag: usize) -> Value {
    if flag.is_multiple_of(2) { json!(rng.u8(..3) > 0) } else { json!(pick(rng, &["red", "green", "blue"])) }
}

pub fn hash(rng: &mut Rng) -> Value {
    let mut hash =
        json!({ "scheme": pick(rng, &["xxh64", "murmur3", "sha1"]), "salt": pick(rng, &["a", "b"]) });
    match rng.u8(..5) {
        0 => hash["by"] = json!(["company.id", "email"]),
        1 => (hash["by"], hash["fallbackBucket"]) = (json!(["email"]), json!(rng.u32(..100_000))),
        _ => {}
    }
    hash
}

pub fn flag_rule(rng: &mut Rng, flag: usize) -> Value {
    let mut rule = json!({});
    if rng.u8(..4) == 0 {
        let first = rng.u8(1..60);
        let arms = ["a", "b", "c"].into_iter().zip([first, 30, 70 - first]);
        let arms = arms
            .map(|(name, weight)| json!({ "variant": name, "value": value(rng, flag), "weight": weight }));
        rule["split"] = arms.collect();
    } else {
        rule["value"] = value(rng, flag);
    }
    let share = rng.u8(..10);
    match share {
        0..=2 => rule["rolloutPercent"] = json!(rng.u8(1..90)),
        3 => {
            rule["ramp"] =
                json!({ "from": 0, "to": rng.u8(1..=100), "start": "2027-01-01", "end": "2027-02-01" });
        }
        _ => {}
    }
    if share > 3 || rng.bool() {
        rule["if"] = condition(rng, SEGMENTS, 0);
    }
    match rng.u8(..8) {
        0 => rule["bucketBy"] = json!(pick(rng, &["company.id", "email"])),
        1 => rule[if share > 3 { "splitHash" } else { "shareHash" }] = hash(rng),
        _ => {}
    }
    rule
}

pub fn segment_rule(rng: &mut Rng, segment: usize) -> Value {
    let mut rule = json!({ "if": condition(rng, segment, 0) });
    if rng.u8(..5) == 0 {
        (rule["rolloutPercent"], rule["shareHash"]) = (json!(rng.u8(1..90)), hash(rng));
    }
    rule
}

pub fn prerequisites(rng: &mut Rng, flag: usize) -> Value {
    let mut listed = Vec::new();
    for earlier in 0..flag {
        if rng.u8(..4) == 0 {
            let variants = if rng.u8(..6) == 0 { json!(["a", null]) } else { json!([]) };
            let (value, negate) = (value(rng, earlier), rng.u8(..6) == 0);
            listed.push(json!({ "key": format!("f{earlier}"), "value": value, "variants": variants, "negate": negate }));
        }
    }
    listed.into()
}

pub fn mutex_group(rng: &mut Rng) -> Value {
    json!(pick(rng, &[None, None, None, Some("g"), Some("g"), Some("h")]))
}

pub fn project(rng: &mut Rng) -> Value {
    let segments = (0..SEGMENTS).map(|number| {
        let rules: Value = (0..rng.u8(..3)).map(|_| segment_rule(rng, number)).collect();
        segment(
            &format!("s{number}"),
            json!({ "rules": rules, "allowList": keys(rng), "denyList": keys(rng) }),
        )
    });
    let segments: Value = segments.collect();
    let flags = (0..FLAGS).map(|number| {
        let state = json!({
            "enabled": rng.u8(..10) > 0,
            "rules": (0..rng.u8(1..6)).map(|_| flag_rule(rng, number)).collect::<Value>(),
            "defaultValue": if number.is_multiple_of(2) { json!(false) } else { value(rng, number) },
            "prerequisites": prerequisites(rng, number),
            "mutexGroup": mutex_group(rng),
        });
        let mut flag = flag(&format!("f{number}"), state);
        flag["type"] = json!(if number.is_multiple_of(2) { "boolean" } else { "string" });
        flag
    });
    json!({ "segments": segments, "flags": flags.collect::<Value>() })
}
