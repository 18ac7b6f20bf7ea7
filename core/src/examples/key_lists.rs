//! Looks keys up in allow and deny lists, without unpacking the long ones.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
};

use burgee_engine::digest;

use super::budget::{Budget, cost};
use crate::model::{Chunks, KeyList, chunk_keys};

/// In all the long lists of one search. An edited list counts twice.
const MAX_KEYS: usize = 750_000;
/// In their different pieces.
const MAX_BYTES: usize = 20 << 20;
/// Of a list's keys, and of those that its other version lacks, that are tried as examples.
const SAMPLE_KEYS: usize = 100;

/// The long lists that one search has taken on. Only the whole of a list shows that a key is not in it.
#[derive(Clone, Default)]
pub struct ListAllowance<'a> {
    lists: BTreeSet<&'a [String]>,
    chunk_hashes: BTreeSet<&'a String>,
    keys: usize,
    bytes: usize,
}

impl<'a> ListAllowance<'a> {
    /// Takes on all of them or none.
    pub fn admit(&mut self, lists: &[&'a KeyList]) -> bool {
        let is_known =
            |list: &&KeyList| list.chunk_hashes().is_empty() || self.lists.contains(list.chunk_hashes());
        if lists.iter().all(is_known) {
            return true;
        }
        let mut grown = self.clone();
        for list in lists {
            let hashes = list.chunk_hashes();
            if !hashes.is_empty() && grown.lists.insert(hashes) {
                let new_chunks = hashes.iter().filter(|hash| grown.chunk_hashes.insert(hash)).count();
                grown.keys = grown.keys.saturating_add(list.count());
                grown.bytes = grown.bytes.saturating_add(list.chunked_bytes() / hashes.len() * new_chunks);
            }
            if grown.keys > MAX_KEYS || grown.bytes > MAX_BYTES {
                return false;
            }
        }
        *self = grown;
        true
    }

    pub fn chunk_hashes(&self) -> impl Iterator<Item = &'a String> {
        self.chunk_hashes.iter().copied()
    }
}

/// A key's hash in the high half, and the number of its chunk in the low half.
type IndexEntry = u64;
const CHUNK_BITS: u64 = 0xffff_ffff;

fn fingerprint(key: &str) -> u64 {
    digest(0, key) & !CHUNK_BITS
}

pub struct KeyLists<'a> {
    stores: [&'a Chunks; 2],
    allowance: ListAllowance<'a>,
    /// Sorted, for each long list.
    indexes: BTreeMap<&'a [String], Vec<IndexEntry>>,
}

impl<'a> KeyLists<'a> {
    pub fn new(stores: [&'a Chunks; 2]) -> Self {
        Self { stores, allowance: ListAllowance::default(), indexes: BTreeMap::new() }
    }

    /// `None` if they are too long, or a piece is missing.
    pub fn index(&mut self, lists: &[&'a KeyList], budget: &mut Budget) -> Option<()> {
        let mut unindexed = Vec::new();
        for &list in lists {
            match list {
                KeyList::Inline(keys) => budget.spend(keys.len() * cost::LISTED_KEY)?,
                KeyList::Chunked { chunks, .. } if self.indexes.contains_key(chunks.as_slice()) => {}
                KeyList::Chunked { chunks, .. } => {
                    budget.spend(chunks.len() * cost::KEY)?;
                    chunks.iter().try_for_each(|hash| self.text(hash).map(drop))?;
                    unindexed.push(list);
                }
            }
        }
        self.allowance.admit(&unindexed).then_some(())?;
        for list in unindexed {
            if self.indexes.contains_key(list.chunk_hashes()) {
                continue;
            }
            budget.spend(list.count() * cost::LISTED_KEY)?;
            let mut entries = Vec::with_capacity(list.count());
            for (number, hash) in (0..).zip(list.chunk_hashes()) {
                entries.extend(self.chunk(hash)?.map(|key| fingerprint(&key) | number));
            }
            entries.sort_unstable();
            self.indexes.insert(list.chunk_hashes(), entries);
        }
        Some(())
    }

    fn text(&self, hash: &str) -> Option<&'a String> {
        self.stores.iter().find_map(|store| store.get(hash))
    }

    fn chunk(&self, hash: &str) -> Option<impl Iterator<Item = Cow<'a, str>> + use<'a>> {
        chunk_keys(self.text(hash)?)
    }

    /// For a list that was [indexed](Self::index).
    pub fn open(&'a self, list: &'a KeyList) -> OpenList<'a> {
        OpenList {
            lists: self,
            list,
            index: self.indexes.get(list.chunk_hashes()).map_or(&[], Vec::as_slice),
        }
    }
}

#[derive(Clone, Copy)]
pub struct OpenList<'a> {
    lists: &'a KeyLists<'a>,
    list: &'a KeyList,
    index: &'a [IndexEntry],
}

impl<'a> OpenList<'a> {
    fn inline_keys(self) -> &'a [String] {
        if let KeyList::Inline(keys) = self.list { keys } else { &[] }
    }

    fn chunks_that_may_hold(self, key: &str) -> impl Iterator<Item = &'a String> {
        let wanted = fingerprint(key);
        let from = self.index.get(self.index.partition_point(|&entry| entry < wanted)..).unwrap_or_default();
        let entries = from.iter().take_while(move |&entry| entry & !CHUNK_BITS == wanted);
        entries
            .filter_map(move |entry| self.list.chunk_hashes().get(usize::try_from(entry & CHUNK_BITS).ok()?))
    }

    /// Quick, and now and then true of a key that is not there.
    pub fn may_contain(self, key: &str) -> bool {
        self.inline_keys().iter().any(|listed| listed == key)
            || self.chunks_that_may_hold(key).next().is_some()
    }

    /// `None` if the budget is too small to tell.
    pub fn contains(self, key: &str, budget: &mut Budget) -> Option<bool> {
        for hash in self.chunks_that_may_hold(key) {
            budget.spend(cost::CHUNK)?;
            if self.lists.chunk(hash)?.any(|listed| listed == key) {
                return Some(true);
            }
        }
        Some(self.inline_keys().iter().any(|listed| listed == key))
    }

    pub fn keys(self) -> impl Iterator<Item = Cow<'a, str>> {
        self.keys_outside(BTreeSet::new())
    }

    fn keys_outside(self, skipped_chunks: BTreeSet<&'a String>) -> impl Iterator<Item = Cow<'a, str>> {
        let hashes = self.list.chunk_hashes().iter().filter(move |hash| !skipped_chunks.contains(hash));
        let chunked = hashes.filter_map(move |hash| self.lists.chunk(hash)).flatten();
        self.inline_keys().iter().map(Cow::from).chain(chunked)
    }

    /// Some keys that its other version lacks, and then its first keys.
    pub fn sample(self, other_version: Option<Self>, budget: &mut Budget) -> Vec<Cow<'a, str>> {
        let mut sample = Vec::new();
        if let Some(other) = other_version.filter(|other| other.list != self.list) {
            let keys = self.keys_outside(other.list.chunk_hashes().iter().collect());
            let affordable = keys.take_while(|_| budget.spend(cost::LISTED_KEY).is_some());
            sample.extend(affordable.filter(|key| !other.may_contain(key)).take(SAMPLE_KEYS));
        }
        if budget.spend(cost::CHUNK).is_some() {
            sample.extend(self.keys().take(SAMPLE_KEYS));
        }
        sample
    }
}
