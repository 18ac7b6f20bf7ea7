//! How a segment's allow list or deny list changed.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{
    Mark,
    remark::Remark,
    syntax::elements,
    text::{self, SHOWN_ITEMS},
    words::{Words, instead, tensed, words},
};
use crate::model::{Difference, KeyListDifference};

/// Of a list that is shown whole, or as `{count, digest}`.
pub fn length(list: &Value) -> usize {
    let count = list["count"].as_u64().and_then(|count| count.try_into().ok());
    count.unwrap_or_else(|| elements(list).len())
}

pub fn remarks(segment: &str, is_allow_list: bool, difference: &Difference) -> Vec<Remark> {
    let list = format!("the {} list of {segment}", if is_allow_list { "allow" } else { "deny" });
    let Some(keys) = difference.keys.clone().or_else(|| compare(&difference.from, &difference.to)) else {
        let (old, new) = (length(&difference.from), length(&difference.to));
        let detail = if old == new {
            words![tensed(", which still has ", ", which would still have "), text::counted(new, "key")]
        } else {
            words![
                tensed(", which now has ", ", which would have "),
                instead(text::counted(new, "key"), text::grouped(old))
            ]
        };
        return vec![Remark::named(words![tensed("Changed ", "Would change "), list]).with_detail(detail)];
    };
    let mut remarks = Vec::new();
    if keys.added_count > 0 {
        let words = words![
            tensed("Added ", "Would add "),
            count(keys.added_count, Mark::Added),
            " to ",
            if is_allow_list { segment } else { &list }
        ];
        remarks.push(Remark::named(words).with_detail(names(&keys.added, keys.added_count, Mark::Added)));
    }
    if keys.removed_count > 0 {
        let words = words![
            tensed("Removed ", "Would remove "),
            count(keys.removed_count, Mark::Removed),
            " from ",
            &list
        ];
        remarks.push(Remark::named(words).with_detail(names(
            &keys.removed,
            keys.removed_count,
            Mark::Removed,
        )));
    }
    if remarks.is_empty() {
        remarks.push(
            Remark::named(words![tensed("Rewrote ", "Would rewrite "), list])
                .with_detail(" with the same keys".into()),
        );
    }
    remarks
}

fn count(keys: usize, mark: Mark) -> Words {
    Words::from(text::counted(keys, "key")).marked(mark)
}

/// Nothing, unless they are few enough to name them all.
fn names(keys: &[String], count: usize, mark: Mark) -> Words {
    if count > SHOWN_ITEMS || count != keys.len() {
        return Words::default();
    }
    words![": ", Words::from(text::listed(keys.iter().map(|key| text::word(key)), "and")).marked(mark)]
}

/// `None` unless both are shown whole.
fn compare(from: &Value, to: &Value) -> Option<KeyListDifference> {
    let [old, new] = [from.as_array()?, to.as_array()?]
        .map(|keys| keys.iter().filter_map(Value::as_str).collect::<BTreeSet<_>>());
    let [added, removed] = [new.difference(&old), old.difference(&new)]
        .map(|keys| keys.map(ToString::to_string).collect::<Vec<_>>());
    Some(KeyListDifference { added_count: added.len(), removed_count: removed.len(), added, removed })
}
