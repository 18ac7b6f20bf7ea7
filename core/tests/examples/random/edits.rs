//! One random edit of a project document. Most are small, since those are the hard ones.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{
    population::{DEVICES, HOSTS, PLANS, ROLES, date, pick, version},
    project::{self, FLAGS, SEGMENTS},
};

pub fn edited(rng: &mut Rng, document: &Value) -> Value {
    let mut edited = document.clone();
    while edited == *document {
        if rng.u8(..3) == 0 {
            let number = rng.usize(..SEGMENTS);
            edit_segment(rng, &mut edited["segments"][number]["environments"]["production"], number);
        } else {
            let number = rng.usize(..FLAGS);
            edit_flag(rng, &mut edited["flags"][number], number);
        }
    }
    edited
}

fn edit_segment(rng: &mut Rng, state: &mut Value, number: usize) {
    if rng.u8(..3) == 0 {
        let key = json!(format!("user-{}", rng.u16(..1_000)));
        let list = state[pick(rng, &["allowList", "denyList"])].as_array_mut().unwrap();
        add_or_remove(rng, list, key);
    } else {
        let new_rule = project::segment_rule(rng, number);
        edit_rules(rng, state["rules"].as_array_mut().unwrap(), new_rule);
    }
}

fn edit_flag(rng: &mut Rng, flag: &mut Value, number: usize) {
    let state = &mut flag["environments"]["production"];
    match rng.u8(..30) {
        0 => state["enabled"] = json!(state["enabled"] == false),
        1 => state[pick(rng, &["defaultValue", "offValue"])] = project::value(rng, number),
        2 | 3 => state["prerequisites"] = project::prerequisites(rng, number),
        4 | 5 => state["mutexGroup"] = project::mutex_group(rng),
        6 | 7 => {
            let rules = state["rules"].as_array_mut().unwrap();
            if let Some(value) = rng.choice(rules).and_then(|rule| rule.get_mut("value")) {
                *value = project::value(rng, number);
            }
        }
        8 => rng.choice(state["rules"].as_array_mut().unwrap()).unwrap()["bucketBy"] = json!("device"),
        9 => {
            let (name, value) = pick(rng, &[("status", "archived"), ("salt", "another")]);
            flag[name] = json!(value);
        }
        10 => flag["enabled"] = json!(false),
        _ => {
            let new_rule = project::flag_rule(rng, number);
            edit_rules(rng, state["rules"].as_array_mut().unwrap(), new_rule);
        }
    }
}

fn add_or_remove(rng: &mut Rng, list: &mut Vec<Value>, new: Value) {
    if list.is_empty() || rng.bool() {
        list.insert(rng.usize(..=list.len()), new);
    } else {
        list.remove(rng.usize(..list.len()));
    }
}

fn edit_rules(rng: &mut Rng, rules: &mut Vec<Value>, new_rule: Value) {
    if rules.is_empty() || rng.u8(..8) == 0 {
        return add_or_remove(rng, rules, new_rule);
    }
    let (place, other) = (rng.usize(..rules.len()), rng.usize(..rules.len()));
    let (rule, step) = (&mut rules[place], pick(rng, &[0.1, 0.5, 1.0, 10.0]));
    let moved = |number: &Value, by: f64| json!(number.as_f64().unwrap() + by);
    match rng.u8(..16) {
        0 => rule["enabled"] = json!(false),
        1 | 2 => rules.swap(place, other),
        3..=5 if rule.get("rolloutPercent").is_some() => {
            rule["rolloutPercent"] = moved(&rule["rolloutPercent"], step);
        }
        3..=5 if rule.get("ramp").is_some() => rule["ramp"]["end"] = json!("2027-02-05"),
        6..=8 if rule.get("split").is_some() => {
            rule["split"][1]["weight"] = moved(&rule["split"][1]["weight"], -step);
            let gainer = &mut rule["split"][pick(rng, &[0, 2])];
            gainer["weight"] = moved(&gainer["weight"], step);
        }
        9 if rule.get("shareHash").is_some() => rule["shareHash"] = project::hash(rng),
        _ => rule.get_mut("if").into_iter().for_each(|condition| edit_condition(rng, condition)),
    }
}

fn edit_condition(rng: &mut Rng, condition: &mut Value) {
    let group = ["$and", "$or"].into_iter().find(|name| condition.get(name).is_some());
    match (rng.u8(..12), group) {
        (0, _) => *condition = json!({ "$not": condition }),
        (1, _) => *condition = json!({ pick(rng, &["$and", "$or"]): [condition, project::leaf(rng)] }),
        (2, Some(name)) => {
            *condition = json!({ if name == "$and" { "$or" } else { "$and" }: condition[name] });
        }
        (3, Some(name)) => drop(condition[name].as_array_mut().unwrap().pop()),
        (_, Some(name)) => {
            let part = rng.choice(condition[name].as_array_mut().unwrap()).unwrap();
            edit_condition(rng, part);
        }
        _ if condition.get("$not").is_some() => edit_condition(rng, &mut condition["$not"]),
        (2, None) => *condition = project::leaf(rng),
        _ if condition.get("field").is_some() => edit_leaf(rng, condition),
        _ => {}
    }
}

fn edit_leaf(rng: &mut Rng, leaf: &mut Value) {
    let field = leaf["field"].as_str().unwrap().to_owned();
    let (operator, literal) =
        leaf.as_object_mut().unwrap().iter_mut().find(|(name, _)| *name != "field").unwrap();
    let item = match field.as_str() {
        "plan" => pick(rng, &PLANS).into(),
        "roles" => pick(rng, &ROLES).into(),
        "email" => pick(rng, &HOSTS).into(),
        "device" => format!("({}|tv)-[0-9]+", pick(rng, &DEVICES)),
        "version" => version(rng),
        "joined" | "$now" => date(rng),
        "ip" => format!("10.{}.128.0/17", rng.u8(..4)),
        "key" => format!("user-{}", rng.u16(..1_000)),
        _ => pick(rng, &["DE", "JP"]).into(),
    };
    match (field.as_str(), literal) {
        (_, Value::Bool(truth)) => *truth = !*truth,
        ("plan" | "email", _) if rng.u8(..4) == 0 => leaf["ignoreCase"] = json!(true),
        ("age", _) if rng.u8(..4) == 0 => leaf["as"] = json!("number"),
        (_, Value::Array(items)) => add_or_remove(rng, items, item.into()),
        (_, Value::String(text)) => *text = item,
        (_, literal) if rng.bool() => {
            *literal = json!(literal.as_f64().unwrap() + if field == "score" { 0.05 } else { 1.0 });
        }
        (_, literal) => {
            let operator = operator.strip_suffix('e').map_or_else(|| format!("{operator}e"), String::from);
            *leaf = json!({ "field": field, operator: literal });
        }
    }
}
