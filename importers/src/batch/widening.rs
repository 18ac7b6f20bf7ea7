//! Whether an item reaches more people when something that it uses reaches fewer.

use burgee_engine::{FlagState, Packed, ValueType};
use serde_json::Value;

use super::{ItemName, Translated};
use crate::Subject;

pub fn widens_if_narrower(item: &Translated, used: &ItemName) -> bool {
    match item {
        Translated::Flag(flag) if used.subject == Subject::Flag => needs_it_off(&flag.state, &used.key),
        Translated::Flag(flag) => flag.state.rules.unpack().iter().any(|rule| {
            // Whoever such a rule misses goes on to later rules, which may serve true.
            let holds_back = flag.value_type == ValueType::Boolean && rule["value"] != true;
            uses_segment(&rule["if"], &used.key, false, &|is_negated| is_negated || holds_back)
        }),
        Translated::Segment(segment) => (segment.state.rules.unpack().iter())
            .any(|rule| uses_segment(&rule["if"], &used.key, false, &|is_negated| is_negated)),
    }
}

fn needs_it_off(state: &FlagState, key: &str) -> bool {
    let is_true = |value: &Packed| value.json() == "true";
    // A flag whose prerequisite fails serves its off value.
    state.off_value.as_ref().is_some_and(is_true)
        || (state.prerequisites.iter().filter(|needed| *needed.key == *key))
            .any(|needed| needed.negate || !needed.value.as_ref().is_none_or(is_true))
}

/// Whether the condition names the segment at a place that `counts`, which is told whether a `$not` applies there.
fn uses_segment(condition: &Value, key: &str, is_negated: bool, counts: &dyn Fn(bool) -> bool) -> bool {
    if let Some(inner) = condition.get("$not") {
        return uses_segment(inner, key, !is_negated, counts);
    }
    match condition.get("$and").or(condition.get("$or")).and_then(Value::as_array) {
        Some(parts) => parts.iter().any(|part| uses_segment(part, key, is_negated, counts)),
        None => condition["$segment"] == key && counts(is_negated),
    }
}
