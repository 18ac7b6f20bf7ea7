//! A segment's list of context keys, stored so that no row is large and a small edit adds little.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
};

use burgee_engine::digest;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{KeyListDifference, to_json};

const INLINE_KEYS: usize = 100;
/// Of the keys added to a long list, and of those removed, that a difference names.
const NAMED_KEYS: usize = 100;
const AVERAGE_CHUNK_KEYS: u64 = 512;
const MAX_CHUNK_BYTES: usize = 128 * 1024;

/// JSON arrays of keys, by the hash of their text.
pub type Chunks = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum KeyList {
    Inline(Vec<String>),
    Chunked { chunks: Vec<String>, count: usize, bytes: usize },
}

/// The keys in one chunk. They are borrowed from its text, since a list can hold 250,000.
pub(crate) fn chunk_keys(text: &str) -> Option<impl Iterator<Item = Cow<'_, str>>> {
    #[derive(Deserialize)]
    struct BorrowedKey<'a>(#[serde(borrow)] Cow<'a, str>);

    let keys: Vec<BorrowedKey<'_>> = serde_json::from_str(text).ok()?;
    Some(keys.into_iter().map(|BorrowedKey(key)| key))
}

impl Default for KeyList {
    fn default() -> Self {
        Self::Inline(Vec::new())
    }
}

impl KeyList {
    pub fn pack(keys: Vec<String>, store: &mut Chunks) -> Self {
        if keys.len() <= INLINE_KEYS {
            return Self::Inline(keys);
        }
        // The keys themselves choose the cuts, so an insertion changes only the chunk that it lands in.
        let mut filled = 0;
        let ends_chunk = |key: &String| {
            filled += key.len() + 3;
            let ends = filled >= MAX_CHUNK_BYTES || digest(0, key).is_multiple_of(AVERAGE_CHUNK_KEYS);
            if ends {
                filled = 0;
            }
            ends
        };
        let (mut chunks, mut bytes) = (Vec::new(), 0);
        for piece in keys.split_inclusive(ends_chunk) {
            let text = to_json(piece);
            let hash = hex::encode(&Sha256::digest(&text)[..16]);
            bytes += text.len();
            chunks.push(hash.clone());
            store.insert(hash, text);
        }
        Self::Chunked { chunks, count: keys.len(), bytes }
    }

    pub fn unpack(&self, store: &Chunks) -> Option<Vec<String>> {
        if let Self::Inline(keys) = self {
            return Some(keys.clone());
        }
        let mut keys = Vec::with_capacity(self.count());
        for hash in self.chunk_hashes() {
            keys.extend(serde_json::from_str::<Vec<String>>(store.get(hash)?).ok()?);
        }
        Some(keys)
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Inline(keys) => keys.len(),
            Self::Chunked { count, .. } => *count,
        }
    }

    pub fn chunk_hashes(&self) -> &[String] {
        match self {
            Self::Inline(_) => &[],
            Self::Chunked { chunks, .. } => chunks,
        }
    }

    pub fn chunked_bytes(&self) -> usize {
        match self {
            Self::Inline(_) => 0,
            Self::Chunked { bytes, .. } => *bytes,
        }
    }

    /// `None` if both lists are short enough to show whole, or `store` lacks a chunk that only one of them has.
    pub fn difference_to(&self, after: &Self, store: &Chunks) -> Option<KeyListDifference> {
        if matches!((self, after), (Self::Inline(_), Self::Inline(_))) {
            return None;
        }
        let [old_chunks, new_chunks] =
            [self, after].map(|list| list.chunk_hashes().iter().collect::<BTreeSet<_>>());
        let (old, new) = (self.keys_outside(&new_chunks, store)?, after.keys_outside(&old_chunks, store)?);
        let [mut added, mut removed] = [(&new, &old), (&old, &new)].map(|(keys, others)| {
            keys.iter()
                .filter(|key| others.binary_search(key).is_err())
                .map(Cow::as_ref)
                .collect::<BTreeSet<&str>>()
        });
        // A list may hold a key twice, and then its other copy can be in a chunk that did not change.
        for text in old_chunks.intersection(&new_chunks).filter_map(|hash| store.get(*hash)) {
            for kept in chunk_keys(text)? {
                added.remove(&*kept);
                removed.remove(&*kept);
            }
        }
        let named = |keys: &BTreeSet<&str>| keys.iter().take(NAMED_KEYS).map(ToString::to_string).collect();
        Some(KeyListDifference {
            added: named(&added),
            removed: named(&removed),
            added_count: added.len(),
            removed_count: removed.len(),
        })
    }

    /// Sorted and without repeats: the keys that are in none of the chunks `shared`.
    fn keys_outside<'a>(
        &'a self,
        shared: &BTreeSet<&String>,
        store: &'a Chunks,
    ) -> Option<Vec<Cow<'a, str>>> {
        let mut keys: Vec<Cow<'a, str>> = match self {
            Self::Inline(keys) => keys.iter().map(Into::into).collect(),
            Self::Chunked { .. } => Vec::new(),
        };
        for hash in self.chunk_hashes().iter().filter(|hash| !shared.contains(hash)) {
            keys.extend(chunk_keys(store.get(hash)?)?);
        }
        keys.sort_unstable();
        keys.dedup();
        Some(keys)
    }

    /// For diffs: a short list whole, a long one as its length and a digest.
    pub fn shown(&self) -> Value {
        match self {
            Self::Inline(keys) => json!(keys),
            Self::Chunked { chunks, count, .. } => {
                json!({ "count": count, "digest": format!("{:016x}", digest(0, &chunks.concat())) })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_reads_back_in_order_and_an_insertion_adds_at_most_two_chunks() {
        let mut keys: Vec<String> = (0..20_000).rev().map(|n| format!("user-{n}")).collect();
        let mut store = Chunks::new();
        assert_eq!(KeyList::pack(keys.clone(), &mut store).unpack(&store), Some(keys.clone()));

        let before = store.len();
        keys.insert(7, "newcomer".into());
        assert_eq!(KeyList::pack(keys.clone(), &mut store).unpack(&store), Some(keys));
        assert!(before > 20 && store.len() <= before + 2);
    }

    #[test]
    fn listing_every_key_a_second_time_adds_none() {
        let keys: Vec<String> = (0..5_000).map(|n| format!("user-{n}")).collect();
        let twice = keys.iter().chain(keys.iter().rev()).cloned().collect();
        let mut store = Chunks::new();
        let (before, after) = (KeyList::pack(keys, &mut store), KeyList::pack(twice, &mut store));
        assert_eq!(before.difference_to(&after, &store), Some(KeyListDifference::default()));
    }

    #[test]
    fn a_difference_names_the_first_keys_added_and_removed_and_counts_them_all() {
        let users =
            |numbers: std::ops::Range<u32>| numbers.map(|n| format!("user-{n:05}")).collect::<Vec<_>>();
        let mut store = Chunks::new();
        let before = KeyList::pack(users(0..5_000), &mut store);
        let after = KeyList::pack([users(2..5_300), users(7..8)].concat(), &mut store);
        let expected = KeyListDifference {
            added: users(5_000..5_100),
            removed: users(0..2),
            added_count: 300,
            removed_count: 2,
        };
        assert_eq!(before.difference_to(&after, &store), Some(expected));
        assert_eq!(KeyList::default().difference_to(&before, &store).unwrap().added_count, 5_000);
    }
}
