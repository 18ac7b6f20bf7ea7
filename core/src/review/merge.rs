//! Lays an edit over a later version of what it edited, keeping what others changed meanwhile.

use burgee_engine::same_value;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

/// Both sides changed this field in ways that cannot be joined.
pub(super) struct Clash(pub String);

/// `now` with the fields that differ between `before` and `after` as they are in `after`.
pub(super) fn merge<T>(before: &T, after: &T, now: &T) -> Result<T, Clash>
where
    T: Clone + PartialEq + Serialize + DeserializeOwned,
{
    if now == before {
        return Ok(after.clone());
    }
    let mut merged = json!(now);
    merge_fields(&json!(before), &json!(after), &mut merged)?;
    serde_json::from_value(merged).map_err(|_| Clash("state".into()))
}

fn merge_fields(before: &Value, after: &Value, merged: &mut Value) -> Result<(), Clash> {
    let (Some(before), Some(after), Some(merged)) =
        (before.as_object(), after.as_object(), merged.as_object_mut())
    else {
        return Ok(());
    };
    for field in after.keys().chain(before.keys().filter(|field| !after.contains_key(*field))) {
        let (old, new, now) = (before.get(field), after.get(field), merged.get(field));
        let same = |a: Option<&Value>, b: Option<&Value>| a.zip(b).map_or(a == b, |(a, b)| same_value(a, b));
        let joined = match field.as_str() {
            _ if same(old, new) || same(now, new) => continue,
            _ if same(now, old) => new.cloned(),
            "state" => {
                let mut state = now.cloned().unwrap_or_default();
                merge_fields(&before[field], &after[field], &mut state)?;
                Some(state)
            }
            "rules" | "prerequisites" | "tags" | "allowList" | "denyList" => {
                let lists = list(old).zip(list(new)).zip(list(now));
                let joined = lists.and_then(|((old, new), now)| merge_lists(old, new, now));
                Some(joined.ok_or_else(|| Clash(field.clone()))?.into())
            }
            _ => new.cloned(),
        };
        match joined {
            Some(value) => merged.insert(field.clone(), value),
            None => merged.shift_remove(field),
        };
    }
    Ok(())
}

/// An empty list may be left out. A long key list is not an array.
fn list(field: Option<&Value>) -> Option<&[Value]> {
    field.map_or(Some(&[]), |value| value.as_array().map(Vec::as_slice))
}

fn position(list: &[Value], wanted: &Value) -> Option<usize> {
    list.iter().position(|item| same_value(item, wanted))
}

/// Whether someone has made the same edit. A removed item that is missing may instead have been edited.
fn is_done(before: &[Value], after: &[Value], now: &[Value]) -> bool {
    let missing_from = |list: &[Value], other: &[Value]| -> Vec<Value> {
        other.iter().filter(|item| position(list, item).is_none()).cloned().collect()
    };
    let (added, removed) = (missing_from(before, after), missing_from(after, before));
    missing_from(now, &added).is_empty()
        && removed.iter().all(|item| position(now, item).is_none())
        && (!added.is_empty() || missing_from(before, now).is_empty())
}

/// `None` if the edit reorders items, or changes one that has changed since.
fn merge_lists(before: &[Value], after: &[Value], now: &[Value]) -> Option<Vec<Value>> {
    if !after.iter().filter_map(|item| position(before, item)).is_sorted() {
        return None;
    }
    let is_removed = |item: &Value| position(before, item).is_some() && position(after, item).is_none();
    if is_done(before, after, now) {
        return Some(now.to_vec());
    }
    if before.iter().any(|item| is_removed(item) && position(now, item).is_none()) {
        return None;
    }
    let mut merged = now.to_vec();
    let mut next = 0;
    for item in after {
        if let Some(found) = position(&merged, item) {
            next = found + 1;
        } else if position(before, item).is_none() {
            // An edited item takes the place of its old self, behind whatever others have put in front of that.
            let others = merged.iter().skip(next).take_while(|held| position(before, held).is_none()).count();
            if merged.get(next + others).is_some_and(is_removed) {
                next += others;
                merged.remove(next);
            }
            merged.insert(next, item.clone());
            next += 1;
        }
    }
    merged.retain(|item| !is_removed(item));
    Some(merged)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(before: &str, after: &str, now: &str) -> Option<String> {
        let list = |text: &str| text.chars().map(|c| json!(c)).collect::<Vec<_>>();
        let merged = merge_lists(&list(before), &list(after), &list(now))?;
        Some(merged.iter().filter_map(Value::as_str).collect())
    }

    #[test]
    fn an_edit_keeps_what_others_added_edited_and_removed() {
        assert_eq!(merged("abc", "aBc", "xabC").as_deref(), Some("xaBC"));
        assert_eq!(merged("abc", "Abc", "xac").as_deref(), Some("xAc"));
        assert_eq!(merged("abc", "acd", "abxc").as_deref(), Some("axcd"));
        assert_eq!(merged("", "a", "x").as_deref(), Some("ax"));
        assert_eq!(merged("ab", "Ab", "AX").as_deref(), Some("AX"));
    }

    #[test]
    fn a_reordering_or_two_edits_of_one_item_clash() {
        assert_eq!(merged("ab", "ba", "abx"), None);
        assert_eq!(merged("ab", "aB", "aX"), None);
        assert_eq!(merged("ab", "a", "aX"), None);
    }
}
