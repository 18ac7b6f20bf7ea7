//! A context's value as a trace shows it. Every leaf repeats its value, so a long one is cut short.

use serde_json::{Number, Value};

use crate::{condition::Seen, problem::clip, util::Num};

/// Roughly the most characters shown of one value.
const ROOM: usize = 512;
/// What each element or member takes of that, besides its text.
const ITEM_COST: usize = 8;

pub fn of_value(seen: Seen<'_>) -> Value {
    let mut room = ROOM;
    within(seen, &mut room)
}

pub fn of_text(text: &str) -> String {
    let mut room = ROOM;
    text_within(text, &mut room)
}

fn within(seen: Seen<'_>, room: &mut usize) -> Value {
    *room = room.saturating_sub(ITEM_COST);
    match seen {
        Seen::Missing => Value::Null,
        Seen::Bool(truth) => truth.into(),
        Seen::Number(number @ Num::Int(int)) => {
            Number::from_i128(int).map_or(number.to_float().into(), Value::Number)
        }
        Seen::Number(Num::Float(float)) => float.into(),
        Seen::Text(text) => text_within(text, room).into(),
        Seen::List(items) => {
            let mut shown: Vec<_> =
                items.iter().map_while(|item| (*room > 0).then(|| within(item.into(), room))).collect();
            if shown.len() < items.len() {
                shown.push("…".into());
            }
            shown.into()
        }
        Seen::Object(members) => {
            let mut shown = serde_json::Map::new();
            for (name, value) in members {
                if *room == 0 {
                    shown.insert("…".into(), Value::Null);
                    break;
                }
                shown.insert(text_within(name, room), within(value.into(), room));
            }
            shown.into()
        }
    }
}

fn text_within(text: &str, room: &mut usize) -> String {
    let shown = clip(text, *room);
    *room = room.saturating_sub(shown.len());
    [shown, if shown.len() < text.len() { "…" } else { "" }].concat()
}
