//! The sizes here exceed the evaluator's inline tables, so that their overflow is tested too.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{flag, halves, segment, with};

const FIELDS: usize = 24;
const SEGMENTS: usize = 20;
const FLAGS: usize = 40;

fn scalar(rng: &mut Rng) -> Value {
    rng.choice([json!(1), json!(2), json!("a"), json!("ab"), json!(true)]).unwrap()
}

fn user(rng: &mut Rng) -> String {
    format!("u{}", rng.u8(..8))
}

fn condition(rng: &mut Rng, depth: u8, segments: usize) -> Value {
    let mut leaf = json!({"field": format!("x{}", rng.usize(..FIELDS))});
    let (operator, literal) = match rng.u8(..if depth == 0 { 7 } else { 12 }) {
        0 if segments > 0 => return json!({"$segment": format!("s{}", rng.usize(..segments))}),
        0 | 1 => ("$equals", scalar(rng)),
        2 => ("$in", json!([scalar(rng), scalar(rng)])),
        3 => ("$notIn", json!([scalar(rng), scalar(rng)])),
        4 => ("$gt", json!(1)),
        5 => ("$endsWith", json!("b")),
        6 => ("$exists", json!(rng.bool())),
        7 => return json!({"$not": condition(rng, depth - 1, segments)}),
        pick => {
            let parts: Value = (0..rng.u8(1..4)).map(|_| condition(rng, depth - 1, segments)).collect();
            return with(json!({}), if pick < 10 { "$and" } else { "$or" }, parts);
        }
    };
    leaf[operator] = literal;
    leaf
}

pub fn rule(rng: &mut Rng) -> Value {
    let rule = json!({"if": condition(rng, 2, SEGMENTS), "enabled": rng.u8(..8) > 0, "rolloutPercent": rng.u8(..200).min(100)});
    if rng.u8(..4) == 0 { with(rule, "split", halves()) } else { with(rule, "value", rng.bool()) }
}

pub fn ruleset(rng: &mut Rng) -> (Vec<Value>, Vec<Value>) {
    let flags = (0..FLAGS).map(|n| {
        let mut state = json!({"enabled": rng.u8(..8) > 0, "rules": (0..rng.u8(..4)).map(|_| rule(rng)).collect::<Value>()});
        for (name, value) in [
            ("defaultValue", json!(true)),
            ("offValue", json!(rng.bool())),
            ("mutexGroup", json!(format!("g{}", rng.u8(..4)))),
            ("prerequisites", (0..n.min(2)).map(|_| json!({"key": format!("f{}", rng.usize(..n))})).collect()),
        ] {
            if rng.u8(..3) == 0 {
                state[name] = value;
            }
        }
        flag(&format!("f{n}"), state)
    });
    let flags = flags.collect();
    let segments = (0..SEGMENTS).map(|n| {
        let state = json!({"rules": [{"if": condition(rng, 1, n)}], "allowList": [user(rng), user(rng)], "denyList": [user(rng)]});
        segment(&format!("s{n}"), state)
    });
    (flags, segments.collect())
}

pub fn context(rng: &mut Rng) -> Value {
    let mut context = if rng.u8(..6) == 0 { json!({}) } else { json!({"key": user(rng)}) };
    for n in 0..FIELDS {
        context[format!("x{n}")] = match rng.u8(..5) {
            0 => Value::Null,
            1 => json!([scalar(rng), scalar(rng)]),
            _ => scalar(rng),
        };
    }
    context
}

/// Replaces or renames one part of `value`.
pub fn mutate(value: &mut Value, rng: &mut Rng) {
    let names = [
        "$in",
        "$matches",
        "$after",
        "$semverLt",
        "$inCidr",
        "$not",
        "as",
        "ignoreCase",
        "bucketBy",
        "field",
    ];
    match value {
        Value::Array(items) if !items.is_empty() && rng.u8(..9) > 0 => {
            mutate(rng.choice(items).unwrap(), rng);
        }
        Value::Object(members) if !members.is_empty() && rng.u8(..9) > 0 => {
            let name = members.keys().nth(rng.usize(..members.len())).unwrap().clone();
            if rng.u8(..6) > 0 {
                return mutate(&mut members[&name], rng);
            }
            let moved = members.remove(&name).unwrap();
            members.insert(rng.choice(names).unwrap().into(), moved);
        }
        _ => {
            let odd = json!([
                null,
                true,
                0,
                -1,
                0.5,
                1e308,
                -1e308,
                i64::MIN,
                u64::MAX,
                "",
                "$now",
                "number",
                "string",
                "İ😀\u{0}",
                "(",
                "f39",
                "s19",
                "9999-12-31T23:59:60Z",
                [],
                [[]],
                {}
            ]);
            *value = rng.choice(odd.as_array().unwrap()).unwrap().clone();
        }
    }
}
