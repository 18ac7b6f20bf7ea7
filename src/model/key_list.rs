//! A segment's list of context keys, stored so that no row is large and a small edit adds little.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use twox_hash::XxHash64;

use super::to_json;

const INLINE_KEYS: usize = 100;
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
            let ends = filled >= MAX_CHUNK_BYTES
                || XxHash64::oneshot(0, key.as_bytes()).is_multiple_of(AVERAGE_CHUNK_KEYS);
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

    /// For diffs: a short list whole, a long one as its length and a digest.
    pub fn shown(&self) -> Value {
        match self {
            Self::Inline(keys) => json!(keys),
            Self::Chunked { chunks, count, .. } => {
                let digest = XxHash64::oneshot(0, chunks.concat().as_bytes());
                json!({ "count": count, "digest": format!("{digest:016x}") })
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
}
