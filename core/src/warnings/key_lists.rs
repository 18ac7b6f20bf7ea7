//! A segment's lists of keys.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
};

use super::{WarningCode, collection::Warnings, proofreading::has_stray_whitespace};
use crate::{
    change::Change,
    model::{Chunks, KeyList, chunk_keys},
    summary::text,
};

/// The keys with stray whitespace in each chunk that was read. Environments often share chunks.
type StrayKeys<'a> = BTreeMap<&'a str, Vec<Cow<'a, str>>>;

pub fn check(change: &Change, warnings: &mut Warnings<'_>) {
    let (mut stray_keys, no_keys) = (StrayKeys::new(), KeyList::default());
    for edit in &change.segments {
        for setting in edit.settings() {
            let Some(after) = setting.after else { continue };
            let subject = warnings.subject(edit.latest(), Some(setting.env_id));
            let [old_allowed, old_denied] =
                setting.before.map_or([&no_keys; 2], |before| [&before.allow_list, &before.deny_list]);
            if old_allowed.count() > 0 && after.allow_list.count() == 0 && after.rules.is_empty() {
                let message = format_args!(
                    "This empties the allow list of {subject}, which had {}, and leaves nobody in the segment. \
                     Check that you sent the list that you meant to.",
                    text::counted(old_allowed.count(), "key")
                );
                warnings.add(WarningCode::EmptyList, subject, message);
            }
            for (name, old, new) in
                [("allow", old_allowed, &after.allow_list), ("deny", old_denied, &after.deny_list)]
            {
                let strays = new_strays(old, new, &change.chunks, &mut stray_keys);
                let Some(first) = strays.first() else { continue };
                let more =
                    (strays.len() > 1).then(|| format!(" So do {} more.", text::grouped(strays.len() - 1)));
                let message = format_args!(
                    "The key {} in the {name} list of {subject} begins or ends with a space or an invisible \
                     character.{} Remove that, or the person will not be recognised.",
                    text::quoted(first),
                    more.unwrap_or_default()
                );
                warnings.add(WarningCode::StrayWhitespace, subject, message);
            }
        }
    }
}

/// A long list's old chunks are not at hand, so an old key counts as new if its chunk changed.
fn new_strays<'a: 'found, 'found>(
    old: &KeyList,
    new: &'a KeyList,
    chunks: &'a Chunks,
    stray_keys: &'found mut StrayKeys<'a>,
) -> Vec<&'found str> {
    let old_keys = if let KeyList::Inline(keys) = old { keys.as_slice() } else { &[] };
    let is_new = |key: &&str| !old_keys.iter().any(|old| old == key);
    if let KeyList::Inline(keys) = new {
        return keys
            .iter()
            .map(String::as_str)
            .filter(|key| has_stray_whitespace(key))
            .filter(is_new)
            .collect();
    }
    let old_hashes: BTreeSet<_> = old.chunk_hashes().iter().collect();
    let hashes: Vec<_> = new.chunk_hashes().iter().filter(|hash| !old_hashes.contains(hash)).collect();
    for &hash in &hashes {
        stray_keys.entry(hash).or_insert_with(|| {
            let keys = chunks.get(hash).and_then(|text| chunk_keys(text));
            keys.into_iter().flatten().filter(|key| has_stray_whitespace(key)).collect()
        });
    }
    let stray_keys = &*stray_keys;
    hashes
        .iter()
        .filter_map(|hash| stray_keys.get(hash.as_str()))
        .flatten()
        .map(Cow::as_ref)
        .filter(is_new)
        .collect()
}
