//! JSON compared by value.

use serde_json::{Number, Value};

use crate::util::Num;

/// `1.0` is `1`, and the order of an object's members makes no difference.
pub fn same_value(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => same_number(left, right),
        (Value::Array(left), Value::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(left, right)| same_value(left, right))
        }
        (Value::Object(left), Value::Object(right)) => {
            left.len() == right.len()
                && left
                    .iter()
                    .all(|(name, left)| right.get(name).is_some_and(|right| same_value(left, right)))
        }
        _ => left == right,
    }
}

pub(super) fn same_number(left: &Number, right: &Number) -> bool {
    Num::from(left) == Num::from(right)
}

/// [`same_value`] for compact JSON, which is parsed only if the texts leave the answer open.
pub(super) fn same_json(left: &str, right: &str) -> bool {
    if left == right {
        return true;
    }
    // Without a number such as `1.0` or `1e21`, equal values differ only in order, and so not in length.
    if left.len() != right.len() && !may_hold_a_float(left) && !may_hold_a_float(right) {
        return false;
    }
    match (serde_json::from_str(left), serde_json::from_str(right)) {
        (Ok(left), Ok(right)) => same_value(&left, &right),
        _ => false,
    }
}

fn may_hold_a_float(json: &str) -> bool {
    json.as_bytes().windows(2).any(|pair| matches!(pair, [b'0'..=b'9', b'.' | b'e']))
}
