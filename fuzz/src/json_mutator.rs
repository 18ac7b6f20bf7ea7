//! Most edits of bytes break JSON, and then test nothing beyond its syntax. These edits keep it whole.

use fastrand::Rng;
use libfuzzer_sys::fuzzer_mutate;
use serde_json::{Value, json};

/// For `fuzz_mutator!`. One edit in four is still libFuzzer's own.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut rng = Rng::with_seed(seed.into());
    if rng.u8(..4) > 0
        && let Ok(mut json) = serde_json::from_slice(&data[..size])
    {
        edit(&mut json, &mut rng);
        let text = json.to_string();
        if text.len() <= max_size {
            data[..text.len()].copy_from_slice(text.as_bytes());
            return text.len();
        }
    }
    fuzzer_mutate(data, size, max_size)
}

fn edit(json: &mut Value, rng: &mut Rng) {
    let mut pointers = Vec::new();
    list_pointers(json, String::new(), &mut pointers);
    let [donor, target] = [(); 2].map(|()| &pointers[rng.usize(..pointers.len())]);
    let donor = json.pointer(donor).cloned().unwrap_or_default();
    let Some(target) = json.pointer_mut(target) else { return };
    match (rng.u8(..8), target) {
        (0, target) => *target = donor,
        (1, target) => *target = awkward_value(rng),
        (2 | 3, Value::Array(items)) if !items.is_empty() => drop(items.remove(rng.usize(..items.len()))),
        (4..7, Value::Array(items)) if !items.is_empty() => {
            let copy = items[rng.usize(..items.len())].clone();
            items.insert(rng.usize(..=items.len()), copy);
        }
        (_, Value::Array(items)) => items.push(donor),
        (choice, Value::Object(members)) => match (choice, donor, rng.choice(members.keys()).cloned()) {
            (2 | 3, Value::Object(others), _) => members.extend(rng.choice(others)),
            (4 | 5, _, Some(name)) => {
                let member = members.remove(&name).unwrap_or_default();
                members.insert(mutated_text(&name), member);
            }
            (_, _, name) => members.retain(|other, _| Some(other) != name.as_ref()),
        },
        (_, Value::String(text)) => *text = mutated_text(text),
        (_, Value::Bool(truth)) => *truth = !*truth,
        (_, other) => {
            *other = serde_json::from_str(&mutated_text(&other.to_string())).unwrap_or(json!(rng.u8(..)))
        }
    }
}

fn list_pointers(json: &Value, pointer: String, all: &mut Vec<String>) {
    for (index, item) in json.as_array().into_iter().flatten().enumerate() {
        list_pointers(item, format!("{pointer}/{index}"), all);
    }
    for (name, member) in json.as_object().into_iter().flatten() {
        list_pointers(member, format!("{pointer}/{}", name.replace('~', "~0").replace('/', "~1")), all);
    }
    all.push(pointer);
}

/// By libFuzzer, which knows the texts that the target has compared with.
fn mutated_text(text: &str) -> String {
    let (mut bytes, room) = (text.as_bytes().to_vec(), text.len() + 32);
    bytes.resize(room, 0);
    let length = fuzzer_mutate(&mut bytes, text.len(), room);
    String::from_utf8_lossy(&bytes[..length]).into()
}

fn awkward_value(rng: &mut Rng) -> Value {
    let values = json!([
        null,
        true,
        0,
        -1,
        0.001,
        100,
        1e308,
        -1e308,
        i64::MIN,
        i64::MAX,
        u64::MAX,
        9_007_199_254_740_993_u64,
        "",
        " ",
        "\0\n\u{202e}<&>",
        "İß😀",
        "9999-12-31T23:59:59.999Z",
        [],
        [[]],
        {},
    ]);
    values.as_array().and_then(|values| rng.choice(values)).cloned().unwrap_or_default()
}
